//! Estimates from tracks of any source. Nothing here reads or writes a file.
//!
//! Tracks are summed in batches ([`sums`], [`caging`]), the pooled sums are fitted ([`ranges`],
//! [`fits`], [`estimates`]), and the batches are resampled for the errors ([`measurements`]).
//! [`measure`] joins those steps, and [`of_run`] and [`of_table`] apply them to a source. Inside the
//! sums and fits, a value that the data do not give is NaN.

mod abp_ocf;
mod caging;
mod control;
mod estimates;
mod fits;
mod mean;
mod measure;
mod measurements;
mod of_run;
mod of_table;
mod options;
mod quantity;
mod ranges;
mod results;
mod scan;
mod sums;
#[cfg(test)]
mod tests;

pub(crate) use caging::{CROSSING_MEMORY, CageRule, CageSpread, caged_stretches};
pub(crate) use control::Abp;
pub(crate) use measurements::{Curve, Measurements};
pub(crate) use of_run::of_run;
pub(crate) use of_table::of_table;
pub(crate) use options::{LagRange, Method, MsdKind, Options, UnitNames, check_size};
pub use quantity::Estimate;
pub(crate) use quantity::Quantity;
pub use results::{Analysis, Group};
pub(crate) use results::{Experiment, ModelUnits, Source};
