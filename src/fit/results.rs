//! What a fit found, in the table's units.

use super::allowances::Allowance;
use super::curves::Band;
use super::estimates::{Interval, Verdict};
use super::fitted::Fitted;
use super::misfit::Misfit;
use super::options::Term;
use super::response::Response;
use crate::analysis::{Experiment, UnitNames};
use crate::model::theory::MemoryKernel;

/// What the simulations found.
pub(crate) struct ModelFit {
    pub p_value: f64,
    pub verdict: Verdict,
    /// What the model gets most wrong, the worst first, and the terms that may mend that.
    pub misfits: Vec<Misfit>,
    pub remedies: Vec<Term>,
    pub allowances: Vec<Allowance>,
    /// In radii, and in the table's unit of length.
    pub parameters: Vec<Interval>,
    pub physical: Vec<Interval>,
    /// Pairs that the data cannot tell apart.
    pub entangled: Vec<[&'static str; 2]>,
    /// The MSD, the orientation correlation, and the share of encounters that turn back.
    pub bands: [Vec<Band>; 3],
    /// Settings that simulate the best-fitting model.
    pub config: String,
    pub seed: u64,
    pub replicas: usize,
    pub backend: &'static str,
}

fn find(all: &[Interval], quantity: Fitted) -> Option<&Interval> {
    all.iter().find(|interval| interval.quantity == quantity)
}

impl ModelFit {
    /// In frames of this time. `None` if μ has no value.
    pub(super) fn believed_chemical(&self, interval: f64) -> Option<MemoryKernel> {
        let rate = |quantity| Some(find(&self.parameters, quantity)?.value? * interval);
        Some(MemoryKernel {
            mu: rate(Fitted::Mu)?,
            decay: rate(Fitted::Decay).unwrap_or(0.0),
            is_3d: false,
        })
    }
}

/// What [`fit`](crate::fit) found.
pub struct Fit {
    pub(crate) name: String,
    pub(crate) units: UnitNames,
    pub(crate) experiment: Experiment,
    pub(crate) response: Response,
    /// `None` if only the response was asked for.
    pub(crate) model: Option<ModelFit>,
    /// What the tracks have that no replica has. The verdict then says nothing, and the parameters are withheld.
    pub(crate) spoilt_by: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Fit {
    /// For the hypothesis that old trail has no effect, be it the droplet's own or its neighbours'.
    pub fn memory_p_value(&self) -> f64 {
        self.response.p_value
    }

    /// μ or the strength, as the response to old trail gives them, in radii and the tracks' unit of time. `None` for
    /// any other quantity.
    pub fn response(&self, quantity: Fitted) -> Option<&Interval> {
        [&self.response.mu, &self.response.strength]
            .into_iter()
            .find(|found| found.quantity == quantity)
    }

    /// For the hypothesis that the fitted model made these tracks. At 0.01 or less, none of its parameters is given.
    /// It is NaN if only the response was asked for.
    pub fn fit_p_value(&self) -> f64 {
        self.model.as_ref().map_or(f64::NAN, |model| model.p_value)
    }

    /// In radii and the tracks' unit of time. `None` if the fitted model has no such term.
    pub fn parameter(&self, quantity: Fitted) -> Option<&Interval> {
        find(&self.model.as_ref()?.parameters, quantity)
    }

    /// In the tracks' units of length and time. `None` if the fitted model has no such term.
    pub fn physical(&self, quantity: Fitted) -> Option<&Interval> {
        // A quantity with no length in it is the same in both.
        find(&self.model.as_ref()?.physical, quantity).or(self.parameter(quantity))
    }

    /// The text of a config file that simulates the best-fitting model. It is empty if only the response was asked for.
    pub fn config(&self) -> &str {
        self.model.as_ref().map_or("", |model| &model.config)
    }
}
