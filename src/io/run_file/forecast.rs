//! What a run will take, and the refusal of one that cannot fit.

use std::path::Path;

use serde::Serialize;

use crate::config::Launch;
use crate::error::refuse;
use crate::io::destination::{Content, Destination, IfPresent};
use crate::io::hdf5;
use crate::io::settings::{input_files, resolve};
use crate::number_format::bytes;
use crate::runner::{
    AuditDepth, Job, Runner, check_memory, estimate_seconds, hardware_for, memory_needed,
    state_bytes,
};
use crate::{Result, Settings};

/// The plan that `--dry-run` prints.
#[derive(Debug, Serialize)]
pub(crate) struct Forecast {
    pub backend: &'static str,
    pub device: String,
    pub points: usize,
    pub droplets: u64,
    pub steps: u32,
    pub frames: usize,
    pub output_bytes: u64,
    /// While it runs, with the state that lets it resume.
    pub disk_bytes: u64,
    pub memory_bytes: u64,
    pub state_bytes_per_trajectory: u64,
    pub estimated_seconds: f64,
    pub warnings: Vec<String>,
}

pub(crate) fn forecast(settings: &Settings, launch: &Launch) -> Result<Forecast> {
    let run = resolve(settings)?;
    let runner = Runner::open(&hardware_for(&run, &launch.hardware))?;
    let job = Job::new(&runner, run, AuditDepth::Thorough)?;
    check_memory(&job, None)?;
    let (run, mut warnings) = (&*job.run, job.warnings().collect::<Vec<_>>());
    let if_present = IfPresent::new(launch.overwrite, launch.resume);
    let check = |path| Destination::check(path, Content::Run, if_present, &input_files(settings));
    let destination = launch
        .output
        .as_deref()
        .map(check)
        .and_then(|checked| checked.map_err(|refusal| warnings.push(refusal.to_string())).ok());
    let folder = destination.as_ref().map_or(Path::new("."), Destination::folder);
    warnings.extend(check_disk(folder, disk_needed(&job)).err().map(|refusal| refusal.to_string()));
    Ok(Forecast {
        backend: runner.backend.name(),
        device: runner.devices().join(" + "),
        points: run.points.len(),
        droplets: run.droplet_count(),
        steps: run.steps,
        frames: run.frames(),
        output_bytes: hdf5::expected_bytes(run) as u64,
        disk_bytes: disk_needed(&job) as u64,
        memory_bytes: memory_needed(&job) as u64,
        state_bytes_per_trajectory: job.engines[0].capacity().state_bytes,
        estimated_seconds: runner.on_threads(|| estimate_seconds(&job))?,
        warnings,
    })
}

/// The file, and a checkpoint with its successor.
pub(super) fn disk_needed(job: &Job) -> f64 {
    hdf5::most_bytes(&job.run) + 2.0 * state_bytes(job)
}

pub(super) fn check_disk(folder: &Path, needed: f64) -> Result<()> {
    match fs4::available_space(folder) {
        Ok(free) if needed > free as f64 => refuse!(
            "this needs {} of disk space, but {} has {} free: raise save_every, lower trajectories or duration, or write elsewhere",
            bytes(needed),
            folder.display(),
            bytes(free as f64)
        ),
        _ => Ok(()),
    }
}
