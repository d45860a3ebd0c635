//! Whole runs: an open set of devices, batches over them, the audit, and checkpoints.
//!
//! The output goes to a sink. [`in_memory`] is one, and the file is another, in `io::run_file`.

mod audit;
mod auto;
mod batch;
mod devices;
mod driver;
mod in_memory;
mod job;
mod load;
mod memory;
mod memory_limit;
mod outlook;
mod output;
mod saving;
mod sooner;
mod summary;
mod throughput;
mod tiling;
mod trial;
mod watcher;

pub(crate) use audit::{AuditDepth, ErrorSums, larger_errors};
pub(crate) use auto::{Chosen, choose_runner, choose_runner_with};
pub(crate) use devices::Runner;
pub(crate) use driver::drive;
pub use in_memory::Paths;
pub(crate) use in_memory::{Frames, Stored};
pub(crate) use job::Job;
pub(crate) use load::Stage;
pub(crate) use memory::{check_memory, memory_needed, state_bytes};
pub(crate) use outlook::outlook_note;
pub(crate) use output::{
    Checkpoint, Cursor, Delivery, Outcome, OutputBlock, Provenance, kept_among,
};
pub(crate) use saving::SLOW_DISK;
pub(crate) use sooner::sooner_note;
pub(crate) use summary::RunLog;
pub use summary::Summary;
pub(crate) use throughput::throughputs;
pub(crate) use tiling::{MOST_PADDING, fitting_piece};
pub(crate) use trial::time_trial;
pub use watcher::Watcher;
