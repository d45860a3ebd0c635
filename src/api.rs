//! The library's public functions: the tasks, with nobody watching.

use std::path::Path;

use crate::runner::Watcher;
use crate::tasks::{self, RunRequest};
use crate::{Analysis, AnalysisRequest, Fit, FitRequest, Paths, Result, Settings, Summary, Tracks};

/// Runs an ensemble and returns its frames, with the same numbers that [`run`](crate::run) stores.
///
/// ```
/// let settings = dropwake::Settings::new().trajectories(32).duration(2.0).seed(1);
/// let paths = dropwake::simulate(&settings)?;
/// let last_frame = &paths.positions()[(paths.times().len() - 1) * paths.droplets()..];
/// let mean_distance = last_frame.iter().map(|[x, y]| x.hypot(*y)).sum::<f64>() / 32.0;
/// assert!((9.0..12.0).contains(&mean_distance)); // Nearly V·t, after a slow start.
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn simulate(settings: &Settings) -> Result<Paths> {
    tasks::simulate(settings, Watcher::silent())
}

/// Runs an ensemble into an HDF5 file, as `dropwake run` does.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("run.h5");
/// let settings = dropwake::Settings::new().trajectories(64);
/// let summary = dropwake::run(&settings, &path)?;
/// assert!(summary.force_error.unwrap() < 1e-3);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn run(settings: &Settings, output: impl AsRef<Path>) -> Result<Summary> {
    let output = output.as_ref();
    RunRequest::new(settings.clone(), Some(output))?.write(output, Watcher::silent())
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
    analyze_with(Tracks::from_files([path]), &AnalysisRequest::default())
}

/// Analyses tracks in memory or on file, as `dropwake analyze` does with these flags.
///
/// ```
/// use dropwake::{AnalysisRequest, Tracks, choices::MsdKind};
///
/// // Two tracks that move by one and by two pixels in each frame.
/// let positions: Vec<[f64; 2]> = (0..50).map(f64::from).flat_map(|t| [[t, 0.0], [0.0, 2.0 * t]]).collect();
/// let mut request = AnalysisRequest::default();
/// request.tracks.frame_time = Some(0.1);
/// request.tracks.pixel_size = Some(2.0);
/// request.msd = MsdKind::Origin;
///
/// let analysis = dropwake::analyze_with(Tracks::from_positions(&positions, 2)?, &request)?;
/// let group = &analysis.groups()[0];
/// assert_eq!((group.lag()[0], group.msd()[0]), (0.1, (4.0 + 16.0) / 2.0));
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn analyze_with(tracks: impl Into<Tracks>, request: &AnalysisRequest) -> Result<Analysis> {
    request.perform(tracks.into().0, Watcher::silent())
}

/// Tests tracks for memory and fits the model to them, as `dropwake fit` does with these flags.
///
/// A run must have one parameter point. The [crate's first page](crate) has an example.
pub fn fit(tracks: impl Into<Tracks>, request: &FitRequest) -> Result<Fit> {
    request.perform(tracks.into().0, Watcher::silent())
}
