//! The list of estimates: their keys, names and units.

use crate::model::Dimension;

/// A measured value with its standard error, or the reason that there is none.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// `None` where the data cannot support the estimate.
    pub value: Option<f64>,
    /// The standard deviation over resamples of whole trajectories.
    pub error: Option<f64>,
    /// Why the value or its error is missing.
    pub reason: Option<String>,
}

impl Estimate {
    pub(crate) fn missing(reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::default() }
    }

    /// The difference, with the error that it has if the two are independent.
    pub(crate) fn less_independent(&self, other: &Self) -> Self {
        let value = self.value.zip(other.value).map(|(own, other)| own - other);
        let error = self.error.zip(other.error).map(|(own, other)| own.hypot(other));
        Self { value, error: value.and(error), reason: None }
    }

    /// The value and its error, with NaN for what is missing.
    pub(crate) fn or_nan(&self) -> (f64, f64) {
        (self.value.unwrap_or(f64::NAN), self.error.unwrap_or(f64::NAN))
    }
}

macro_rules! quantities {
    ($($name:ident $key:literal $label:literal $dimension:expr,)*) => {
        /// What an analysis estimates.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Quantity { $(#[doc = concat!("`", $key, "`: ", $label, ".")] $name),* }

        impl Quantity {
            pub(crate) const ALL: [Self; [$($key),*].len()] = [$(Self::$name),*];

            /// The name in JSON and CSV.
            pub(crate) fn key(self) -> &'static str {
                [$($key),*][self as usize]
            }

            pub(crate) const fn label(self) -> &'static str {
                [$($label),*][self as usize]
            }

            /// The powers of length and of time in the unit.
            pub(crate) fn dimension(self) -> Dimension {
                [$($dimension),*][self as usize]
            }
        }
    };
}

quantities! {
    Speed "speed_fit" "speed, fitted" (1, -1),
    Noise "epsilon_fit" "noise ε, fitted" (2, -1),
    TauOcf "tau_ocf" "τ, the paper's OCF fit" (0, 1),
    TauCalibrated "tau_calibrated" "τ, calibrated on ABP" (0, 1),
    TauMsd "tau_msd" "τ, from the MSD" (0, 1),
    Diffusivity "diffusivity" "diffusivity" (2, -1),
    DiffusivityLagRatio "diffusivity_lag_ratio" "diffusivity, at longer lags / at these" (0, 0),
    DiffusivityAgeRatio "diffusivity_age_ratio" "diffusivity, late half / early half" (0, 0),
    TauAgeRatio "tau_age_ratio" "τ, late half / early half" (0, 0),
    PaperRatio "abp_ratio_paper" "ABP MSD / measured, the paper's τ" (0, 0),
    CalibratedRatio "abp_ratio_calibrated" "ABP MSD / measured, calibrated τ" (0, 0),
    Straightness "straightness" "straightness" (0, 0),
    WindingShare "caged_share" "share of time winding" (0, 0),
    WindingDuration "cage_duration" "mean duration of winding" (0, 1),
    CrossingsPerLength "crossings_per_length" "self-crossings per length" (-1, 0),
    CrossingsPerTrack "crossings_per_track" "self-crossings per track" (0, 0),
    EncounterRate "encounter_rate" "encounters with old trail" (0, -1),
    TurnBackShare "turn_back_share" "share of them that turn back" (0, 0),
}

impl Quantity {
    /// The measures that the control is put through too.
    pub(crate) const CONTROLLED: [Self; 7] = [
        Self::Straightness,
        Self::WindingShare,
        Self::WindingDuration,
        Self::CrossingsPerLength,
        Self::CrossingsPerTrack,
        Self::EncounterRate,
        Self::TurnBackShare,
    ];

    /// The estimates that mean something only on the open plane.
    pub(crate) const OPEN_PLANE: [Self; 9] = [
        Self::TauOcf,
        Self::TauCalibrated,
        Self::TauMsd,
        Self::Diffusivity,
        Self::DiffusivityLagRatio,
        Self::DiffusivityAgeRatio,
        Self::TauAgeRatio,
        Self::PaperRatio,
        Self::CalibratedRatio,
    ];

    /// Whether it uses the fit of the speed and the noise, or the OCF from its peak.
    pub(crate) fn rests_on_first_lags(self) -> bool {
        let is_slope = matches!(
            self,
            Self::Diffusivity | Self::DiffusivityLagRatio | Self::DiffusivityAgeRatio
        );
        !is_slope && !Self::CONTROLLED.contains(&self)
    }

    /// The estimates whose changes along a sweep are reported.
    pub(crate) const COMPARED: [Self; 7] = [
        Self::Speed,
        Self::TauOcf,
        Self::TauCalibrated,
        Self::TauMsd,
        Self::Diffusivity,
        Self::EncounterRate,
        Self::TurnBackShare,
    ];
}
