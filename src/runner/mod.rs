//! Whole runs: an open set of devices, batches over them, the audit, and checkpoints.
//!
//! The output goes to a sink. [`in_memory`] is one, and the file is another, in `io::run_file`.

mod audit;
mod batch;
mod devices;
mod driver;
mod in_memory;
mod job;
mod load;
mod memory;
mod memory_limit;
mod output;
mod summary;
mod tiling;
mod timing;
mod watcher;

pub(crate) use audit::{AuditDepth, ErrorSums, larger_errors};
pub(crate) use devices::{Runner, hardware_for, is_small};
pub(crate) use driver::drive;
pub use in_memory::Paths;
pub(crate) use in_memory::{Frames, Stored};
pub(crate) use job::Job;
pub(crate) use load::Stage;
pub(crate) use memory::{check_memory, memory_needed, state_bytes};
pub(crate) use output::{Checkpoint, Cursor, Delivery, Outcome, OutputBlock, Provenance};
pub(crate) use summary::RunLog;
pub use summary::Summary;
pub(crate) use tiling::{MOST_PADDING, fitting_piece};
pub(crate) use timing::{estimate_seconds, throughputs};
pub use watcher::Watcher;
