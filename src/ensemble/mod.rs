//! Whole runs: batches over devices, the audit, checkpoints, shards, and the way to a file.

mod audit;
mod driver;
mod in_memory;
mod job;
mod journal;
mod merge;
mod preflight;
mod sealed;
mod summary;
mod throughput;
mod to_file;
mod workspace;

use std::path::Path;
use std::sync::atomic::AtomicBool;

pub(crate) use in_memory::collect;
pub use in_memory::{Paths, simulate};
pub(crate) use job::{Job, load_settings, resolve};
pub(crate) use merge::merge;
pub(crate) use preflight::forecast;
pub use summary::Summary;
pub(crate) use throughput::engine_throughput;
pub(crate) use to_file::run_to_file;

use crate::{Result, Settings};

/// How a caller follows and stops a run. The library itself never prints.
#[derive(Clone, Copy)]
pub(crate) struct Watcher<'a> {
    /// Gets the share done, from 0 to 1.
    pub progress: &'a (dyn Fn(f64) + Sync),
    /// Gets each warning as it arises. The summary has them all again.
    pub warn: &'a (dyn Fn(&str) + Sync),
    /// Gets news that needs no action, such as the seed.
    pub note: &'a (dyn Fn(&str) + Sync),
    /// Set it to have the run save its state and return.
    pub stop: &'a AtomicBool,
}

impl Watcher<'static> {
    pub fn silent() -> Self {
        static NEVER_SET: AtomicBool = AtomicBool::new(false);
        Self { progress: &|_| (), warn: &|_| (), note: &|_| (), stop: &NEVER_SET }
    }
}

/// Runs an ensemble into an HDF5 file, as `dropwake run` does.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("run.h5");
/// let settings = dropwake::Settings::new().set("mu", 0.01).set("speed", 6).set("trajectories", 64);
/// let summary = dropwake::run(&settings, &path)?;
/// assert!(summary.force_error.unwrap() < 1e-3);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn run(settings: &Settings, output: impl AsRef<Path>) -> Result<Summary> {
    run_to_file(settings, output.as_ref(), Watcher::silent())
}
