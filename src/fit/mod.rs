//! Whether tracks feel their own trail, the model's parameters, and whether the model fits. No file is touched here.
//!
//! A frame's step has no usable likelihood, because the force answers a kick within a frame. So the fit
//! simulates: [`simulator`] makes replicas of the data set over a cloud of parameters, each is reduced to the
//! same [`summaries`] and [`checks`] as the data, and an [`emulator`] learns how those depend on the
//! parameters. [`search`] narrows the cloud, [`profile`] finds the intervals, and [`calibration`] tries both on
//! the replicas, whose truth is known. [`allowances`] fits again where the tracks call for more than the plain model.
//! [`response`] and [`memory`] need no model.
//!
//! Inside, lengths are in the given radius and times in frames.

mod allowances;
mod attempt;
mod calibration;
mod checks;
mod conclusion;
mod crossings;
mod current;
mod curves;
mod eddies;
mod emulator;
mod estimates;
mod fitted;
mod habits;
mod hull;
mod intervals;
mod landscape;
mod memory;
mod misfit;
mod of_model;
mod of_table;
mod old_trail;
mod options;
mod paces;
mod paths;
mod profile;
mod profiles;
mod quantities;
mod regression;
mod remedies;
mod response;
mod results;
mod rivals;
mod scales;
mod search;
mod seen_trail;
mod simulator;
mod space;
mod summaries;
mod surprises;

pub(crate) use allowances::Allowance;
pub(crate) use curves::Band;
pub use estimates::Interval;
pub(crate) use estimates::Verdict;
pub use fitted::Fitted;
pub(crate) use of_table::{memory_p_value, of_run, of_table};
pub(crate) use options::FitOptions;
pub use options::{FitPart, Term};
pub(crate) use profiles::{Profiles, ResponseBin};
pub use results::Fit;
pub(crate) use results::ModelFit;
