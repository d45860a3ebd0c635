//! Estimates from tracks of any source. Nothing here reads or writes a file.
//!
//! Tracks are summed in batches ([`sums`], [`steps`], [`chords`]) from the age at which they are steady
//! ([`steadiness`]), the pooled sums are fitted ([`ranges`],
//! [`fits`], [`estimates`]), the batches are resampled for the errors ([`bootstrap`], [`bias`]), and each
//! estimate is tested ([`support`]). [`measure`] joins those steps for [`of_run`] and [`of_table`].
//! A run that kept few paths brings its own sums ([`stored_sums`]).
//! Inside the sums and fits, a value that the data do not give is NaN.

mod abp;
mod abp_ocf;
mod bias;
mod bootstrap;
mod chords;
mod cleaning;
mod control;
mod crowd;
mod displacements;
mod distances;
mod encounters;
mod estimates;
mod exit_times;
mod fits;
mod heights;
mod interior;
mod mean;
mod measure;
mod measurements;
mod nearness;
mod occupancy;
mod of_run;
mod of_table;
mod options;
mod plan;
mod quantity;
mod ranges;
mod results;
mod run_ensemble;
mod run_point;
mod scan;
pub(crate) mod scene;
mod steadiness;
mod steps;
mod stored_sums;
mod summarise;
mod sums;
mod support;
#[cfg(test)]
mod tests;

pub(crate) use abp::{Abp, generator, normals};
pub(crate) use chords::{ChordRule, ChordSpread, encounters_along};
pub(crate) use cleaning::{Cleaned, clean, measure_table};
pub(crate) use crowd::{Crowd, Function};
pub(crate) use distances::VanHove;
pub(crate) use encounters::{OLD_DISTANCES, TRAIL_CHORDS};
pub(crate) use exit_times::ExitTimes;
pub(crate) use mean::Curve;
pub(crate) use measurements::{EncounterBin, Measurements};
pub(crate) use occupancy::Occupancy;
pub(crate) use of_run::{ENCOUNTER_RADII, of_run};
pub(crate) use of_table::of_table;
pub(crate) use options::{LagRange, Method, Options, check_size};
pub use options::{MsdKind, UnitNames};
pub use quantity::{Estimate, Quantity};
pub use results::{Analysis, Group};
pub(crate) use results::{Experiment, ModelUnits, Source};
pub(crate) use scan::before_exit;
pub(crate) use steadiness::Steadiness;
