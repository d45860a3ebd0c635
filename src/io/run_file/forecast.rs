//! What a run will take, and the refusal of one that cannot fit.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::config::Launch;
use crate::config::Run;
use crate::error::refuse;
use crate::io::destination::{Content, Destination, IfPresent};
use crate::io::hdf5;
use crate::io::settings::{input_files, resolve};
use crate::io::temporary::Temporary;
use crate::number_format::bytes;
use crate::runner::{
    AuditDepth, Chosen, Job, SLOW_DISK, check_memory, choose_runner, memory_needed, state_bytes,
    time_trial,
};
use crate::{Result, Settings};

/// For one probe of the trial.
const PATIENCE: Duration = Duration::from_millis(250);
/// Seconds to start a process, and to make and sync an empty file.
const LEAST_RUN: f64 = 0.025;
/// Bytes a second that the host lays out, checksums and hands to the system.
const HOST_RATE: f64 = 1.5e9;
/// What is written to time a disk.
const DISK_TRIAL_BYTES: usize = 16 << 20;
/// A part's record takes one block of a file system.
const RECORD_BYTES: f64 = 4096.0;

/// From this size on, a run is told of `--keep`.
const MANY_BYTES: f64 = 2e9;

/// The plan that `--dry-run` prints.
#[derive(Debug, Serialize)]
pub(crate) struct Forecast {
    pub backend: &'static str,
    pub device: String,
    /// Why `auto` takes this backend.
    pub backend_reason: Option<String>,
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
    let began = Instant::now();
    let mut run = resolve(settings)?;
    let Chosen { runner, reason } = choose_runner(&mut run, &launch.hardware)?;
    let job = Job::new(&runner, run, AuditDepth::Thorough)?;
    check_memory(&job, None)?;
    let starting = LEAST_RUN + began.elapsed().as_secs_f64();
    let (run, mut warnings) = (&*job.run, job.warnings().collect::<Vec<_>>());
    let if_present = IfPresent::new(launch.overwrite, launch.resume);
    let check = |path| Destination::check(path, Content::Run, if_present, &input_files(settings));
    let destination = launch
        .output
        .as_deref()
        .map(check)
        .and_then(|checked| checked.map_err(|refusal| warnings.push(refusal.to_string())).ok());
    let folder = destination.as_ref().map_or(Path::new("."), Destination::folder);
    warnings.extend(
        check_room(&job, folder, [0; 2]).unwrap_or_else(|refusal| Some(refusal.to_string())),
    );
    warnings.extend(keep_advice(run));
    let trial = time_trial(&job, PATIENCE)?;
    let output_bytes = hdf5::expected_bytes(run);
    let working = trial.stepping + job.audit_seconds() + host_seconds(run);
    // The disk works meanwhile. It is timed only if a slow one would hold the run up.
    let may_wait = output_bytes > DISK_TRIAL_BYTES as f64 && output_bytes / SLOW_DISK > working;
    let writing =
        may_wait.then(|| disk_rate(folder)).flatten().map_or(0.0, |rate| output_bytes / rate);
    let seconds = starting + trial.once + working.max(writing);
    // Each save ends a part, if a frame is waiting. The time may be three times the estimate.
    let saves = (3.0 * seconds * job.engines.len() as f64 / launch.checkpoint_every.as_secs_f64())
        .min((run.frames() + run.snapshots()) as f64 * job.batches() as f64);
    Ok(Forecast {
        backend: runner.backend.name(),
        device: runner.devices().join(" + "),
        backend_reason: reason,
        points: run.points.len(),
        droplets: run.droplet_count(),
        steps: run.steps,
        frames: run.frames(),
        output_bytes: output_bytes as u64,
        disk_bytes: (draft_bytes(&job) + saves_bytes(&job) + saves.floor() * RECORD_BYTES) as u64,
        memory_bytes: memory_needed(&job) as u64,
        state_bytes_per_trajectory: job.engines[0].capacity().state_bytes,
        estimated_seconds: seconds,
        warnings,
    })
}

/// For a run whose file is large only because every path is in it.
pub(super) fn keep_advice(run: &Run) -> Option<String> {
    let size = hdf5::expected_bytes(run);
    (size >= MANY_BYTES && run.keep.is_none() && run.trajectories > 64).then(|| {
        format!("note: this run writes {}. If you need only its statistics, --keep 16 stores 16 paths at each point and the statistics of all", bytes(size))
    })
}

/// The host's part in writing a run's file.
pub(super) fn host_seconds(run: &Run) -> f64 {
    hdf5::expected_bytes(run) / HOST_RATE
}

/// Bytes a second, or `None` if nothing can be written there.
fn disk_rate(folder: &Path) -> Option<f64> {
    // Some file systems compress.
    let mut bytes = vec![0u8; DISK_TRIAL_BYTES];
    rand::fill(&mut bytes[..]);
    let (_name, mut file) = Temporary::file_in(folder).ok()?;
    let began = Instant::now();
    file.write_all(&bytes).and_then(|()| file.sync_all()).ok()?;
    Some(bytes.len() as f64 / began.elapsed().as_secs_f64())
}

/// The file, the plan, and the record of each block.
fn draft_bytes(job: &Job) -> f64 {
    hdf5::most_bytes(&job.run) + RECORD_BYTES * (2.0 + job.blocks())
}

/// Each device's state at its largest, and the one that is being written.
fn saves_bytes(job: &Job) -> f64 {
    2.0 * (state_bytes(job)
        + RECORD_BYTES
        + job.run.keep.map_or(0.0, |_| job.layout.packed_bytes(&job.run)))
}

/// Refuses a run whose output does not fit. If only its state does not, this returns a warning, and the
/// state must not be saved. `held` is what an earlier attempt has there already, in drafts and in states.
pub(super) fn check_room(job: &Job, folder: &Path, held: [u64; 2]) -> Result<Option<String>> {
    let draft = draft_bytes(job) - held[0] as f64;
    check_disk(folder, draft)?;
    Ok(check_disk(folder, draft + saves_bytes(job) - held[1] as f64).is_err().then(|| {
        format!(
            "{} has no room for {} of state beside the output, so --resume would keep only finished batches",
            folder.display(),
            bytes(saves_bytes(job))
        )
    }))
}

pub(super) fn check_disk(folder: &Path, needed: f64) -> Result<()> {
    match fs4::available_space(folder) {
        Ok(free) if needed > free as f64 => refuse!(
            "this needs {} of disk space, but {} has {} free: store fewer paths with --keep, raise save_every, lower trajectories or duration, or write elsewhere",
            bytes(needed),
            folder.display(),
            bytes(free as f64)
        ),
        _ => Ok(()),
    }
}
