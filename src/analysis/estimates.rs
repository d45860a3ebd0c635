//! Every estimate as a function of pooled sums, and the conditions under which it means something.

use super::caging::{CageRule, CageSums};
use super::control::Abp;
use super::fits;
use super::mean::Sum;
use super::options::Known;
use super::quantity::Quantity;
use super::ranges::{Lags, Ranges};
use super::sums::{LagSums, TrackSums};
use crate::number_format::short;

/// τ from the MSD needs lags of this many τ.
const LEAST_TAUS: f64 = 3.0;
/// The diffusivity may be extrapolated this far beyond the measured slope.
const MOST_EXTRAPOLATION: f64 = 1.15;
/// The MSD's exponent on the long-time range, for it to count as diffusion.
const DIFFUSIVE: [f64; 2] = [0.7, 1.25];
const NO_ABP: Abp =
    Abp { speed: f64::NAN, tau: f64::NAN, epsilon: f64::NAN, tracking_variance: f64::NAN };

/// The fits on ranges that were chosen once, to be repeated on each resample.
pub(super) struct Estimator<'a> {
    pub times: &'a [f64],
    pub ranges: &'a Ranges,
    pub known: Known,
    pub rule: CageRule,
}

/// One set of results.
pub(super) struct Values {
    /// In the order of [`Quantity::ALL`].
    pub all: Vec<f64>,
    /// The ABP with the calibrated τ.
    pub abp: Abp,
    /// MSD/4 for each unit of time on the long-time range, and the exponent there.
    slope: f64,
    exponent: f64,
}

impl Values {
    pub fn of(&self, quantity: Quantity) -> f64 {
        self.all[quantity as usize]
    }
}

/// The measures of [`Quantity::CAGING`], for tracks of `chords` chords each.
pub(super) fn caging_values(cages: &CageSums, chords: f64) -> [f64; 5] {
    [
        cages.straightness.mean(),
        cages.caged.mean(),
        cages.duration.mean(),
        cages.crossings_per_length.mean(),
        cages.crossings_per_chord.mean() * chords,
    ]
}

pub(super) fn chords_per_track(batch_sums: &TrackSums) -> f64 {
    batch_sums.cages.crossings_per_chord.count / batch_sums.tracks as f64
}

impl Estimator<'_> {
    pub fn values(&self, batch_sums: &TrackSums) -> Values {
        let curve = |lags: &Lags, sum: fn(&LagSums) -> Sum| {
            let point = |&lag: &usize| (self.times[lag], sum(&batch_sums.lags[lag]).mean());
            let points: Vec<(f64, f64)> = lags.as_ref().ok()?.iter().map(point).collect();
            points.iter().all(|point| point.1.is_finite()).then_some(points)
        };
        let short = curve(&self.ranges.speed, |sums| sums.overlapping);
        let fitted = short.map_or(NO_ABP, |msd| fits::swimmer(&msd, self.known.measured));
        let swimmer = self.known.speed_and_noise.map_or(fitted, |(speed, epsilon)| Abp {
            speed,
            epsilon,
            tau: f64::NAN,
            tracking_variance: 0.0,
        });
        let (tau_ocf, tau) =
            curve(&self.ranges.ocf, |sums| sums.cosine).map_or((f64::NAN, f64::NAN), |ocf| {
                let tau_ocf = fits::tau_ocf(&ocf);
                (tau_ocf, fits::tau_calibrated(&ocf, tau_ocf, swimmer))
            });
        let long = curve(&self.ranges.msd, |sums| sums.overlapping);
        let [(from, low), (to, high)] =
            long.map_or([(f64::NAN, f64::NAN); 2], |msd| [msd[0], msd[msd.len() - 1]]);
        let slope = (high - low) / (4.0 * (to - from));
        let (tau_msd, diffusivity) = if self.swims() {
            // D = V²τ + ε/2 is the slope, plus what the ABP has still to gain beyond this range.
            let tau = fits::tau_msd([from, to], high - low, swimmer);
            (tau, swimmer.speed.powi(2) * tau + swimmer.epsilon / 2.0)
        } else {
            (f64::NAN, slope)
        };
        let [paper, calibrated] = [tau_ocf, tau].map(|tau| Abp { tau, ..swimmer }.msd(to) / high);
        let mut all = vec![
            fitted.speed,
            fitted.epsilon,
            tau_ocf,
            tau,
            tau_msd,
            diffusivity,
            paper,
            calibrated,
        ];
        all.extend(caging_values(&batch_sums.cages, chords_per_track(batch_sums)));
        let exponent = (high / low).ln() / (to / from).ln();
        Values { all, abp: Abp { tau, ..swimmer }, slope, exponent }
    }

    /// Whether there is a ballistic range, and a speed to describe it with.
    fn swims(&self) -> bool {
        let known = self.known.speed_and_noise.is_some();
        self.ranges.speed.is_ok() || (known && self.ranges.ocf.is_ok())
    }

    /// `Err` with the reason if the data do not support `quantity`.
    pub fn support(
        &self,
        quantity: Quantity,
        pooled: &TrackSums,
        values: &Values,
    ) -> Result<(), String> {
        let range = |lags: &Lags| lags.as_ref().map(|_| ()).map_err(String::clone);
        let require =
            |holds: bool, reason: &str| if holds { Ok(()) } else { Err(reason.to_owned()) };
        let cages = &pooled.cages;
        let windows = || {
            let window = short(self.rule.window());
            let reason = format!("too little data: under 10 windows of length {window}");
            require(cages.caged.count >= 10.0, &reason)
        };
        match quantity {
            Quantity::Speed | Quantity::Noise => range(&self.ranges.speed)?,
            Quantity::TauOcf => range(&self.ranges.ocf)?,
            Quantity::TauCalibrated => {
                range(&self.ranges.ocf)?;
                if self.known.speed_and_noise.is_none() {
                    range(&self.ranges.speed)?;
                }
                let reason = "no ABP with this speed and noise keeps its direction so well";
                require(values.of(quantity).is_finite(), reason)?;
            }
            Quantity::TauMsd => {
                if !self.swims() {
                    range(&self.ranges.speed)?;
                }
                let end = self.diffusive_range(pooled, values)?;
                let reason = format!("τ is beyond the tracks: lag {} is under 3τ", short(end));
                require(end >= LEAST_TAUS * values.of(quantity), &reason)?;
            }
            Quantity::Diffusivity => {
                let end = short(self.diffusive_range(pooled, values)?);
                let settled = match self.swims() {
                    true => values.of(quantity) <= MOST_EXTRAPOLATION * values.slope,
                    false => values.exponent <= DIFFUSIVE[1],
                };
                let exponent = values.exponent;
                require(
                    settled,
                    &format!("not diffusive by lag {end}: the MSD's exponent is {exponent:.2}"),
                )?;
            }
            Quantity::PaperRatio | Quantity::CalibratedRatio => {
                self.support(Quantity::TauCalibrated, pooled, values)?;
                self.open_range(pooled)?;
            }
            Quantity::Straightness | Quantity::CagedShare => windows()?,
            Quantity::CageDuration => {
                windows()?;
                require(cages.duration.count >= 5.0, "under 5 cages were seen to end")?;
            }
            Quantity::CrossingsPerLength | Quantity::CrossingsPerTrack => {
                windows()?;
                require(cages.crossings_per_length.count > 0.0, "no droplet moves")?;
            }
        }
        require(values.of(quantity).is_finite(), "the fit has no solution on its range")
    }

    /// The last lag of the long-time range, unless walls hold the droplets back there.
    fn open_range(&self, pooled: &TrackSums) -> Result<f64, String> {
        let lags = self.ranges.msd.as_ref().map_err(String::clone)?;
        let last = lags[lags.len() - 1];
        // In a box of edge L the MSD levels off at L²/3.
        let msd = pooled.lags[last].overlapping.mean();
        if self.known.confinement.is_some_and(|edge| msd > edge * edge / 30.0) {
            return Err("the walls of the box limit the MSD".into());
        }
        Ok(self.times[last])
    }

    /// As [`Self::open_range`], unless the MSD levels off.
    fn diffusive_range(&self, pooled: &TrackSums, values: &Values) -> Result<f64, String> {
        let end = self.open_range(pooled)?;
        if values.exponent < DIFFUSIVE[0] {
            let exponent = values.exponent;
            return Err(format!("not diffusive: the MSD levels off, with exponent {exponent:.2}"));
        }
        Ok(end)
    }
}
