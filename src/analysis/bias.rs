//! The errors that resampling cannot show: those of a law that is only nearly true, and of a boundary.

use super::estimates::Values;
use super::options::Known;
use super::quantity::{Estimate, Quantity};
use super::ranges::{Lags, Ranges};
use super::sums::TrackSums;

/// Two fits differ only by what is beyond this many standard errors, so a true law keeps its own error.
const SIGNIFICANT: f64 = 2.5;
/// Halving the lags removes about 40% of the noise's bias where the trail answers within a frame, so this many such changes are left.
const CHANGES_LEFT: f64 = 1.5;
/// The ABP's law alone errs by less than this share of the noise, wherever the frames resolve it.
const LEAST_OVERSHOOT: f64 = 0.15;
/// If it is the noise that turns a swimmer, as it does through a trail, the MSD's speed is 0.35√(ε/τ) above
/// the drift's. If not, they are equal. Tracks cannot tell which, so this is the root mean square of that range.
const MAY_ANSWER_NOISE: f64 = 0.2;
/// A tracker's error has to be fitted too, and it takes up a misfit of about this share of a step's square.
const UNSEEN_MISFIT: f64 = 0.01;
/// The trail answers a kick one time step late, which takes up to this share off the noise that the frames show.
const ANSWER_IN_A_STEP: f64 = 0.015;
/// Near a wall the MSD's slope is low by (P/A)√(Dt/π), for a perimeter P and an area A. That is
/// 0.28 times the share of the points within √MSD of it. Turns at the wall lower τ by as much.
const WALL_BIAS: f64 = 0.3;

/// Gives any function of the fits with its resampled error.
type Resampler<'a> = dyn Fn(&dyn Fn(&Values) -> f64) -> Estimate + 'a;

/// What the misfit of the ABP's law and the boundary may add to each estimate.
pub(super) struct Bias {
    /// In the order of [`Quantity::ALL`], and in each quantity's unit.
    sizes: Vec<f64>,
    /// How much faster the fit swims than its own first lags allow.
    pub excess_speed: f64,
    pub noise_misfit: f64,
    /// Whether the first lags show more noise than the next, as a Kalman filter makes them and a shutter does not.
    pub overshoots: bool,
}

impl Bias {
    pub fn of(
        estimate: &Resampler,
        values: &Values,
        pooled: &TrackSums,
        ranges: &Ranges,
        known: &Known,
    ) -> Self {
        let sure_part = |difference: &dyn Fn(&Values) -> f64| {
            let (value, error) = estimate(difference).or_nan();
            // With no error, chance cannot be told from misfit, and nothing is added.
            let size = (value * value - (SIGNIFICANT * error).powi(2)).max(0.0).sqrt();
            if size > 0.0 { size.copysign(value) } else { 0.0 }
        };
        let speeds = [
            sure_part(&|fits| fits.of(Quantity::Speed) - fits.first_lags.speed),
            sure_part(&|fits| fits.of(Quantity::Speed) - fits.series.speed),
        ];
        // First lags that are faster show a drift that jitters. Its root mean square lies between the two fits.
        let speed_misfit =
            speeds.map(|excess| excess.max(-excess / 2.0)).into_iter().fold(0.0, f64::max);
        let noise_less = |other: fn(&Values) -> f64| {
            sure_part(&|fits| fits.of(Quantity::Noise) - other(fits)).abs()
        };
        // A tracking error that is held at zero hides a misfit, and lies about halfway to the free fit.
        let held_at_zero = if known.exposure.is_some() {
            0.0
        } else {
            noise_less(|fits| fits.unbounded.epsilon) / 2.0
        };
        let noise_misfit = (CHANGES_LEFT * noise_less(|fits| fits.noise_on_more_lags))
            .max(noise_less(|fits| fits.series.epsilon))
            .max(held_at_zero);
        let overshoot = sure_part(&|fits| 1.0 - fits.noise_past_blur / fits.unbounded.epsilon);
        let least_noise_bias = if known.measured {
            // Where the tracking error is held at zero the resamples agree too well, and half of all data sets would free it.
            let scatter = |noise: fn(&Values) -> f64| estimate(&noise).or_nan().1.powi(2);
            let hidden =
                scatter(|fits| fits.unbounded.epsilon) - scatter(|fits| fits.of(Quantity::Noise));
            (hidden.max(0.0) / 2.0).sqrt().hypot(UNSEEN_MISFIT * values.noise_of_whole_step)
        } else if known.memory_time.is_some() {
            ANSWER_IN_A_STEP * values.of(Quantity::Noise)
        } else {
            0.0
        };
        let tau = [values.abp.tau, values.fitted_tau].into_iter().find(|tau| *tau > 0.0);
        let speed_ambiguity = match tau {
            Some(tau) if known.measured => MAY_ANSWER_NOISE * (values.abp.epsilon / tau).sqrt(),
            _ => known.speed_ambiguity,
        };
        let near_walls = |lags: &Lags| {
            known.nearness.map_or(0.0, |nearness| {
                WALL_BIAS * nearness.share_within(pooled.widest_msd(lags.as_deref().ok()).sqrt())
            })
        };
        let size = |quantity: Quantity| {
            let (share, own) = match quantity {
                Quantity::Speed => (known.drift_loss / 2.0, speed_misfit.max(speed_ambiguity)),
                Quantity::Noise => (known.drift_loss, noise_misfit.max(least_noise_bias)),
                Quantity::TauOcf | Quantity::TauCalibrated => (near_walls(&ranges.ocf), 0.0),
                Quantity::Diffusivity => (near_walls(&ranges.msd) + known.drift_loss, 0.0),
                Quantity::TauMsd | Quantity::PaperRatio | Quantity::CalibratedRatio => {
                    (near_walls(&ranges.msd), 0.0)
                }
                Quantity::DiffusivityLagRatio => (near_walls(&ranges.beyond_msd), 0.0),
                _ => (0.0, 0.0),
            };
            if share > 0.0 { (share * values.of(quantity)).hypot(own) } else { own }
        };
        Self {
            sizes: Quantity::ALL.map(size).to_vec(),
            excess_speed: speeds[0].max(speeds[1]),
            noise_misfit,
            overshoots: overshoot > LEAST_OVERSHOOT,
        }
    }

    pub fn added_to(&self, quantity: Quantity, estimate: Estimate) -> Estimate {
        Estimate {
            error: estimate.error.map(|error| error.hypot(self.sizes[quantity as usize])),
            ..estimate
        }
    }

    /// Moves one resample's estimates up or down by their bias, so that what is derived from them
    /// has it too. Points of a sweep move together, so a bias that they share leaves their difference.
    pub fn shake(&self, resample: usize, estimates: &mut [f64]) {
        for (index, (estimate, size)) in estimates.iter_mut().zip(&self.sizes).enumerate() {
            let is_up = (resample >> index.min(2)) & 1 == 0;
            *estimate += if is_up { *size } else { -size };
        }
    }
}
