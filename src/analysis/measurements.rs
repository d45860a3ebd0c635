//! All that is measured on one set of tracks.

use super::abp::Abp;
use super::bootstrap::with_error;
use super::chords::{ChordRule, ChordSpread};
use super::displacements::Displacements;
use super::mean::Curve;
use super::occupancy::Occupancy;
use super::options::{LagRange, MsdKind};
use super::quantity::{Estimate, Quantity};
use super::steadiness::Steadiness;

/// Encounters in one bin of angle or of age.
#[derive(Debug, Clone)]
pub(crate) struct EncounterBin {
    /// Degrees, or time.
    pub edges: [f64; 2],
    /// Each is the tracks' and then the control's.
    pub rate: [Estimate; 2],
    pub turn_back_share: [Estimate; 2],
}

/// `msd`, `ocf` and the first non-Gaussian parameter describe the whole tracks. All else describes their steady part.
#[derive(Debug, Clone)]
pub(crate) struct Measurements {
    pub tracks: usize,
    /// Those behind the measures that need whole paths.
    pub kept: usize,
    /// The batches that were resampled: one for each trajectory or box, unless there are many.
    pub independent: usize,
    pub interval: f64,
    pub lag: Vec<f64>,
    pub msd_kind: MsdKind,
    pub msd: Curve,
    /// Increments behind each MSD.
    pub pairs: Vec<u64>,
    /// d ln MSD / d ln lag.
    pub exponent: Curve,
    /// A quarter of d MSD / d lag.
    pub diffusivity_by_lag: Curve,
    pub ocf: Curve,
    pub steady_msd: Curve,
    /// The steady MSD over all pairs, whichever kind is reported.
    pub fitted_msd: Curve,
    pub steady_ocf: Curve,
    pub displacements: Displacements,
    /// Present in a box.
    pub occupancy: Option<Occupancy>,
    /// What the test found, which an explicit `discard` overrules.
    pub steadiness: Steadiness,
    /// Present if the first lags look blurred.
    pub implied_exposure: Option<f64>,
    /// Whether they look filtered instead.
    pub overshoots: bool,
    /// Why walls or gravity rule out all of [`Quantity::OPEN_PLANE`], if they do.
    pub confinement: Option<String>,
    /// The ages that the estimates describe, counted from the start of each track.
    pub age_range: [f64; 2],
    /// `Err` with the reason, unless the data show that the diffusivity has stopped changing.
    pub diffusivity_settled: Result<(), String>,
    pub encounters_by_angle: Vec<EncounterBin>,
    pub encounters_by_age: Vec<EncounterBin>,
    pub speed_range: Option<LagRange>,
    pub noise_range: Option<LagRange>,
    pub ocf_range: Option<LagRange>,
    pub msd_range: Option<LagRange>,
    pub rule: ChordRule,
    pub spread: ChordSpread,
    /// The ABP with the calibrated τ, and its distributions.
    pub abp: Option<Abp>,
    pub abp_spread: ChordSpread,
    /// The speed of the ballistic line: the theory's if the ABP uses it, else the fitted one.
    pub abp_speed: f64,
    pub(super) estimates: Vec<Estimate>,
    pub(super) controls: Vec<Estimate>,
    /// The estimates of each resample, for the errors of what is derived from them.
    pub(super) resampled: Vec<Vec<f64>>,
}

impl Measurements {
    pub fn get(&self, quantity: Quantity) -> &Estimate {
        &self.estimates[quantity as usize]
    }

    /// The same measure of the control.
    pub fn control(&self, quantity: Quantity) -> Option<&Estimate> {
        let index = Quantity::CONTROLLED.iter().position(|&known| known == quantity)?;
        Some(&self.controls[index])
    }

    /// The ABP as the paper builds it, with the τ of the OCF fit.
    pub fn paper_abp(&self) -> Option<Abp> {
        Some(Abp { tau: self.get(Quantity::TauOcf).value?, ..self.abp? })
    }

    /// This estimate less that of `earlier`. Noise that the two share drops out of the error.
    pub fn change_from(&self, earlier: &Self, quantity: Quantity) -> Estimate {
        let Some((from, to)) = earlier.get(quantity).value.zip(self.get(quantity).value) else {
            return Estimate::missing("one of the two is withheld");
        };
        let pairs = earlier.resampled.iter().zip(&self.resampled);
        with_error(
            to - from,
            pairs.map(|(from, to)| to[quantity as usize] - from[quantity as usize]),
        )
    }

    /// A function of some estimates, with an error that respects their correlation.
    pub fn derive<const N: usize>(
        &self,
        inputs: [Quantity; N],
        function: impl Fn([f64; N]) -> f64,
    ) -> Estimate {
        let estimates = inputs.map(|input| self.get(input));
        if let Some(&missing) = estimates.iter().find(|estimate| estimate.value.is_none()) {
            return missing.clone();
        }
        let resampled = self.resampled.iter().map(|all| function(inputs.map(|i| all[i as usize])));
        with_error(function(estimates.map(|estimate| estimate.or_nan().0)), resampled)
    }
}
