//! The library's public functions, which join the core to the files at its edges.

use std::path::Path;

use crate::analysis::Analysis;
use crate::config::{Launch, Run};
use crate::error::refuse;
use crate::io::{self, AnalysisRequest, Tracks};
use crate::runner::{AuditDepth, Job, Paths, Runner, Summary, Watcher, hardware_for};
use crate::{Result, Settings};

/// Runs an ensemble and returns its frames, with the same numbers that [`run`](crate::run) stores.
///
/// ```
/// let settings = dropwake::Settings::new().set("trajectories", 32).set("duration", 2).set("seed", 1);
/// let paths = dropwake::simulate(&settings)?;
/// let last_frame = &paths.positions()[(paths.times().len() - 1) * paths.droplets()..];
/// let mean_distance = last_frame.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>() / 32.0;
/// assert!((9.0..12.0).contains(&mean_distance)); // Nearly V·t, after a slow start.
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn simulate(settings: &Settings) -> Result<Paths> {
    let run = resolve_in_memory(settings)?;
    let runner = Runner::open(&hardware_for(&run, &Launch::resolve(settings)?.hardware))?;
    Job::new(&runner, run, AuditDepth::Thorough)?.simulate(Watcher::silent())
}

pub(crate) fn resolve_in_memory(settings: &Settings) -> Result<Run> {
    if let Some(key) = Launch::FILE_KEYS.into_iter().find(|key| settings.has(key)) {
        refuse!("{key} applies to a run into a file: remove it, or call `run`");
    }
    io::resolve(settings)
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
    io::run_file::run_to_file(
        settings,
        &Launch::resolve(settings)?,
        output.as_ref(),
        Watcher::silent(),
    )
}

/// Analyses a run file, a table of tracks or a folder of tables, as `dropwake analyze` does with no flags.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("abp.h5");
/// let settings = dropwake::Settings::from_toml("model = 'abp'\ntau = 1\ndt = 0.01\nseed = 1")?;
/// dropwake::run(&settings.set("trajectories", 200).set("backend", "cpu"), &path)?;
///
/// let analysis = dropwake::analyze(&path)?;
/// let tau = analysis.groups()[0].estimate("tau_calibrated").unwrap();
/// assert!((tau.value.unwrap() - 1.0).abs() < 4.0 * tau.error.unwrap());
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn analyze(path: impl AsRef<Path>) -> Result<Analysis> {
    io::analyze(
        Tracks::Files(vec![path.as_ref().to_owned()]),
        &AnalysisRequest::default(),
        Watcher::silent(),
    )
}
