//! The runner's file sink: a run's way to disk, resuming it, and merging its shards.

mod forecast;
mod journal;
mod ledger;
mod merge;
mod recover;
mod resume;
mod sealed;
mod workspace;
mod write;

pub(crate) use forecast::{Forecast, forecast};
pub(crate) use merge::merge;
pub(crate) use write::{run_to_file, run_to_scratch};
