//! Every estimate as a function of pooled sums.

use super::abp::Abp;
use super::chords::ChordRule;
use super::fits::{self, Camera};
use super::mean::Sum;
use super::options::Known;
use super::quantity::Quantity;
use super::ranges::{Lags, Ranges};
use super::sums::{Increments, LagSums, TrackSums};
use crate::tracks::Smoothing;

/// A free constant needs a lag more.
const UNBOUNDED_LAGS: usize = 6;
/// A light filter bends the MSD at these first lags, where a shutter only lowers it.
const BLURRED_LAGS: usize = 2;
const MORE_LAGS: usize = 10;

pub(super) struct Estimator<'a> {
    pub times: &'a [f64],
    pub ranges: &'a Ranges,
    pub known: Known,
    pub rule: ChordRule,
}

/// One set of results.
pub(super) struct Values {
    /// In the order of [`Quantity::ALL`].
    pub all: Vec<f64>,
    /// The measures of the paths' shape, as the control lists them.
    pub shape: Vec<f64>,
    /// The ABP with the calibrated τ.
    pub abp: Abp,
    /// The τ that the fit of the speed found.
    pub fitted_tau: f64,
    /// MSD/4 for each unit of time on the diffusivity's range, and the exponent there.
    pub slope: f64,
    pub exponent: f64,
    /// The ABP's law on the first lags alone, which gives the noise, and its noise on a few more.
    pub first_lags: Abp,
    pub noise_on_more_lags: f64,
    /// The noise that would make the whole MSD at the first fitted lag.
    pub noise_of_whole_step: f64,
    /// A power series on the first lags, which owes nothing to that law.
    pub series: Abp,
    /// For measured tracks, the law on the first lags with a constant of either sign.
    pub unbounded: Abp,
    /// For tracks that look blurred, the noise of such a fit that leaves out the first lags.
    pub noise_past_blur: f64,
}

impl Values {
    pub fn of(&self, quantity: Quantity) -> f64 {
        self.all[quantity as usize]
    }
}

/// The steady part of the tracks, or one half of it.
type Period = fn(&LagSums) -> Increments;

impl Estimator<'_> {
    pub fn values(&self, summed: &TrackSums) -> Values {
        let curve = |lags: &Lags, period: Period, sum: fn(Increments) -> Sum| {
            let point = |&lag: &usize| (self.times[lag], sum(period(&summed.lags[lag])).mean());
            let points: Vec<(f64, f64)> = lags.as_ref().ok()?.iter().map(point).collect();
            points.iter().all(|point| point.1.is_finite()).then_some(points)
        };
        let msd = |lags: &Lags, period| curve(lags, period, |sums| sums.overlapping);
        let ocf = |period| curve(&self.ranges.ocf, period, |sums| sums.cosine);
        let ends = |lags: &Lags, period| {
            msd(lags, period).map_or([(f64::NAN, f64::NAN); 2], |msd| [msd[0], msd[msd.len() - 1]])
        };

        let known = &self.known;
        let camera = match known.measured {
            true if known.is_filtered() => Camera::Unknown,
            true => Camera::Exposed(known.exposure.unwrap_or(0.0)),
            false => Camera::None,
        };
        let ballistic = self.first_msd(summed);
        let in_range = self.ranges.speed.as_ref().map_or(0, Vec::len);
        let fit = |lags: usize, camera| match ballistic.get(..lags.min(in_range)) {
            Some(msd @ [_, ..]) => fits::swimmer(msd, camera),
            _ => Abp::UNKNOWN,
        };
        let fitted = fit(in_range, camera);
        let first_lags = fit(known.fewest_lags(), camera);
        let unbounded =
            if known.measured { fit(UNBOUNDED_LAGS, Camera::Unknown) } else { Abp::UNKNOWN };
        let past_blur = ballistic.get(BLURRED_LAGS..in_range.min(BLURRED_LAGS + MORE_LAGS));
        let noise_past_blur = past_blur
            .filter(|msd| known.smoothing == Smoothing::Blur && msd.len() >= UNBOUNDED_LAGS)
            .map_or(f64::NAN, |msd| fits::swimmer(msd, Camera::Unknown).epsilon);
        let swimmer = self.known.speed_and_noise.map_or(fitted, |(speed, epsilon)| Abp {
            speed,
            epsilon,
            tau: f64::NAN,
            tracking_variance: 0.0,
        });
        let (tau_ocf, tau) = ocf(LagSums::steady).map_or((f64::NAN, f64::NAN), |ocf| {
            let tau_ocf = fits::tau_ocf(&ocf);
            (tau_ocf, fits::tau_calibrated(&ocf, tau_ocf, swimmer))
        });

        let slope = |[(from, low), (to, high)]: [(f64, f64); 2]| (high - low) / (4.0 * (to - from));
        let long @ [(from, low), (to, high)] = ends(&self.ranges.msd, LagSums::steady);
        let (tau_msd, diffusivity) = if self.swims() {
            // D = V²τ + ε/2 is the slope, plus what the ABP has still to gain beyond this range.
            let tau = fits::tau_msd([from, to], high - low, swimmer);
            (tau, swimmer.speed.powi(2) * tau + swimmer.epsilon / 2.0)
        } else {
            (f64::NAN, slope(long))
        };
        let [paper, calibrated] = [tau_ocf, tau].map(|tau| Abp { tau, ..swimmer }.msd(to) / high);

        let [early_tau, late_tau] = [LagSums::early as Period, LagSums::late]
            .map(|period| ocf(period).map_or(f64::NAN, |ocf| fits::tau_ocf(&ocf)));
        let [early, late] = [LagSums::early as Period, LagSums::late]
            .map(|period| slope(ends(&self.ranges.msd, period)));
        let further = slope(ends(&self.ranges.beyond_msd, LagSums::steady));

        let shape = summed.chords.measures(&self.rule, summed.chords_per_track());
        let value = |quantity| match quantity {
            Quantity::Speed => fitted.speed,
            Quantity::Noise => first_lags.epsilon,
            Quantity::TauOcf => tau_ocf,
            Quantity::TauCalibrated => tau,
            Quantity::TauMsd => tau_msd,
            Quantity::Diffusivity => diffusivity,
            Quantity::DiffusivityLagRatio => further / diffusivity,
            Quantity::DiffusivityAgeRatio => late / early,
            Quantity::TauAgeRatio => late_tau / early_tau,
            Quantity::PaperRatio => paper,
            Quantity::CalibratedRatio => calibrated,
            Quantity::Straightness => shape[0],
            Quantity::WindingShare => shape[1],
            Quantity::WindingDuration => shape[2],
            Quantity::CrossingsPerLength => shape[3],
            Quantity::CrossingsPerTrack => shape[4],
            Quantity::EncounterRate => shape[5],
            Quantity::TurnBackShare => shape[6],
        };
        Values {
            all: Quantity::ALL.map(value).to_vec(),
            shape,
            abp: Abp { tau, ..swimmer },
            fitted_tau: fitted.tau,
            slope: slope(long),
            exponent: (high / low).ln() / (to / from).ln(),
            noise_of_whole_step: ballistic.first().map_or(f64::NAN, |(lag, msd)| msd / (2.0 * lag)),
            unbounded,
            noise_past_blur,
            first_lags,
            noise_on_more_lags: fit(MORE_LAGS, camera).epsilon,
            series: fits::power_series(&ballistic, camera),
        }
    }

    /// The MSD on the speed's range and at one lag more, as far as it is known.
    fn first_msd(&self, summed: &TrackSums) -> Vec<(f64, f64)> {
        let Ok(lags) = &self.ranges.speed else { return Vec::new() };
        let point = |lag: usize| {
            let sums = summed.lags.get(lag)?;
            let is_bounded = self.known.interior_lags.is_some();
            let msd = if is_bounded { sums.interior } else { sums.steady().overlapping }.mean();
            (msd > 0.0).then(|| (self.times[lag], msd))
        };
        lags.iter().copied().chain([lags[lags.len() - 1] + 1]).map_while(point).collect()
    }

    /// Whether there is a ballistic range, and a speed to describe it with.
    pub fn swims(&self) -> bool {
        let known = self.known.speed_and_noise.is_some();
        self.ranges.speed.is_ok() || (known && self.ranges.ocf.is_ok())
    }
}
