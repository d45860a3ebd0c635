//! What a fit found, in the table's units.

use super::curves::Band;
use super::memory::MemoryTest;
use crate::analysis::{Experiment, UnitNames};
use crate::model::Dimension;

/// A quantity and its 95% interval. An end that the data do not fix is `None`, and then so is the value.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimated {
    pub key: &'static str,
    pub name: &'static str,
    pub dimension: Dimension,
    pub value: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub is_fixed: bool,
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

pub(crate) struct Fit {
    pub name: String,
    pub units: UnitNames,
    pub experiment: Experiment,
    pub memory: MemoryTest,
    pub p_value: f64,
    pub verdict: Verdict,
    /// What the model gets most wrong, the worst first.
    pub misfits: Vec<&'static str>,
    /// In radii, and in the table's unit of length.
    pub parameters: Vec<Estimated>,
    pub physical: Vec<Estimated>,
    /// Pairs that the data cannot tell apart.
    pub entangled: Vec<[&'static str; 2]>,
    /// The MSD, the orientation correlation, and the share of encounters that turn back.
    pub bands: [Vec<Band>; 3],
    /// Settings that simulate the best-fitting model.
    pub config: String,
    pub seed: u64,
    pub replicas: usize,
    pub backend: &'static str,
    pub warnings: Vec<String>,
}
