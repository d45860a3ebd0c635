//! What a fit found, in the table's units.

use super::curves::Band;
use super::fitted::Fitted;
use super::memory::MemoryTest;
use crate::analysis::{Experiment, UnitNames};

/// A quantity's best value and its 95% interval.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// What was estimated.
    pub quantity: Fitted,
    /// `None` if either end is, if the model is rejected, or if the tracks must be mended first.
    pub value: Option<f64>,
    /// `None` if the tracks give no lower bound.
    pub low: Option<f64>,
    /// `None` if they give no upper bound.
    pub high: Option<f64>,
    /// Whether it was held at its value, and so not fitted.
    pub is_fixed: bool,
}

impl Interval {
    /// A value that the user gave stays.
    pub(super) fn withhold(&mut self) {
        if !self.is_fixed {
            *self = Self { value: None, low: None, high: None, ..*self };
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Fits,
    /// The model's own data fit this badly one time in 20.
    Doubtful,
    /// And this badly one time in 100. The parameters are withheld.
    Rejected,
}

impl Verdict {
    pub(super) fn of(p_value: f64) -> Self {
        match p_value {
            ..=0.01 => Self::Rejected,
            ..=0.05 => Self::Doubtful,
            _ => Self::Fits,
        }
    }
}

/// What [`fit`](crate::fit) found.
pub struct Fit {
    pub(crate) name: String,
    pub(crate) units: UnitNames,
    pub(crate) experiment: Experiment,
    pub(crate) memory: MemoryTest,
    pub(crate) p_value: f64,
    pub(crate) verdict: Verdict,
    /// What the tracks have that no replica has. The verdict then says nothing, and the parameters are withheld.
    pub(crate) spoilt_by: Option<String>,
    /// What the model gets most wrong, the worst first.
    pub(crate) misfits: Vec<&'static str>,
    /// In radii, and in the table's unit of length.
    pub(crate) parameters: Vec<Interval>,
    pub(crate) physical: Vec<Interval>,
    /// Pairs that the data cannot tell apart.
    pub(crate) entangled: Vec<[&'static str; 2]>,
    /// The MSD, the orientation correlation, and the share of encounters that turn back.
    pub(crate) bands: [Vec<Band>; 3],
    /// Settings that simulate the best-fitting model.
    pub(crate) config: String,
    pub(crate) seed: u64,
    pub(crate) replicas: usize,
    pub(crate) backend: &'static str,
    pub(crate) warnings: Vec<String>,
}

impl Fit {
    /// For the hypothesis that old trail has no effect.
    pub fn memory_p_value(&self) -> f64 {
        self.memory.p_value
    }

    /// For the hypothesis that the fitted model made these tracks. At 0.01 or less, no parameter is given.
    pub fn fit_p_value(&self) -> f64 {
        self.p_value
    }

    /// In radii and the tracks' unit of time. `None` if the fitted model has no such term.
    pub fn parameter(&self, quantity: Fitted) -> Option<&Interval> {
        self.parameters.iter().find(|interval| interval.quantity == quantity)
    }

    /// In the tracks' units of length and time. `None` if the fitted model has no such term.
    pub fn physical(&self, quantity: Fitted) -> Option<&Interval> {
        // A quantity with no length in it is the same in both.
        self.physical.iter().chain(&self.parameters).find(|interval| interval.quantity == quantity)
    }

    /// The text of a config file that simulates the best-fitting model.
    pub fn config(&self) -> &str {
        &self.config
    }
}
