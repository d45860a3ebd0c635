//! The door to the library: each task as a typed request and a typed result.
//!
//! A task checks its request, joins the core to the files at its edges, and reports to a
//! [`Watcher`](crate::runner::Watcher). The public functions, the command line and Python all come through here.

mod analyze;
mod export;
mod fit;
mod merge;
mod movie;
mod report_options;
mod run;
mod scene;
mod simulate;
mod track_options;
mod tracks;
mod verify;

pub use analyze::AnalysisRequest;
pub(crate) use export::{ExportRequest, is_standard_output};
pub use fit::FitRequest;
pub(crate) use merge::MergeRequest;
pub(crate) use movie::MovieRequest;
pub use report_options::ReportOptions;
pub(crate) use run::{RunOutcome, RunRequest, with_config};
pub(crate) use scene::{FieldAt, FieldRequest, PlotRequest};
pub(crate) use simulate::{StoredFrames, resolve_in_memory, simulate, simulate_as_stored};
pub use track_options::TrackOptions;
pub(crate) use tracks::TrackSource;
pub use tracks::Tracks;
pub(crate) use verify::VerifyRequest;
