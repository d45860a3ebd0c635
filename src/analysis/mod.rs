//! Estimators over tracks from any source. Nothing here reads or writes a file.
//!
//! Tracks are summed into batches ([`tally`]), the pooled sums are fitted ([`ranges`], [`fit`]),
//! and the batches are resampled for the errors ([`summary`]). Inside the module, a value that the
//! data does not give is NaN.

mod abp_ocf;
mod caging;
mod control;
mod ensemble;
mod estimates;
mod fit;
mod quantity;
mod ranges;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
mod track;

pub(crate) use caging::{CROSSING_MEMORY, CageRule, CageSpread, caged_stretches};
pub(crate) use control::Swimmer;
pub(crate) use ensemble::{Ensemble, measure_ensemble};
pub use quantity::Estimate;
pub(crate) use quantity::Quantity;
pub(crate) use summary::{Curve, Summary};
pub(crate) use tally::MsdKind;
pub(crate) use track::{Point, Track, measure_tracks};

/// The first and the last lag of a fit, as times.
pub(crate) type Span = [f64; 2];

/// The choices that a user can make. Times are in the unit of the lags.
#[derive(Debug, Clone, Default)]
pub(crate) struct Method {
    pub msd: MsdKind,
    pub speed_range: Option<Span>,
    pub ocf_range: Option<Span>,
    pub msd_range: Option<Span>,
    pub chord: Option<f64>,
    pub cage_window: Option<f64>,
    pub cage_threshold: Option<f64>,
}

/// What is known of the motion before it is measured.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Known {
    /// Time between frames.
    pub interval: f64,
    /// V and ε of a lone droplet on the open plane. Without them the ABP takes the fitted ones.
    pub speed_and_noise: Option<(f64, f64)>,
    /// The edge of a box with reflecting walls.
    pub confinement: Option<f64>,
    /// Whether the positions carry a tracker's error.
    pub measured: bool,
}
