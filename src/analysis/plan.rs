//! How the tracks were summed.

use super::chords::ChordRule;
use super::options::{Known, Method};
use super::steadiness::Steadiness;
use crate::number_format::tidy;

pub(super) struct Plan<'a> {
    pub lags: &'a [u64],
    pub rule: ChordRule,
    pub known: Known,
    pub method: &'a Method,
    pub steadiness: Steadiness,
    /// The frames of the longest track, less one.
    pub span: u64,
    /// The frames of one step.
    pub stride: u64,
}

impl Plan<'_> {
    pub fn times(&self) -> Vec<f64> {
        self.lags.iter().map(|&lag| tidy(lag as f64 * self.known.interval)).collect()
    }

    /// The frames that are left out of the estimates.
    pub fn steady_from(&self) -> u64 {
        match (self.known.discarded, self.steadiness) {
            (None, Steadiness::From(frames)) => frames,
            _ => 0,
        }
    }
}
