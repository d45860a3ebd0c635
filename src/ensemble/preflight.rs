//! What a run will take, and the refusal of one that cannot fit.

use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::Job;
use super::audit::AuditPlan;
use crate::config::{Memory, Settings};
use crate::engine::{self, Record};
use crate::error::refuse;
use crate::text::bytes;
use crate::{Result, store};

const TRIAL_TIME: Duration = Duration::from_millis(300);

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
    /// While it runs, with the parts that let it resume.
    pub disk_bytes: u64,
    pub memory_bytes: u64,
    pub state_bytes_per_trajectory: u64,
    pub estimated_seconds: f64,
    pub warnings: Vec<String>,
}

pub(crate) fn forecast(settings: &Settings) -> Result<Forecast> {
    let job = Job::new(settings)?;
    check_memory(&job, 0.0)?;
    let (run, mut warnings) = (&*job.run, job.selection.warnings.clone());
    let folder = job.launch.output.as_deref().map_or(Path::new("."), super::workspace::folder_of);
    warnings.extend(check_disk(folder, disk_needed(&job)).err().map(|refusal| refusal.to_string()));
    Ok(Forecast {
        backend: job.selection.backend.name(),
        device: job.selection.device(),
        points: run.points.len(),
        droplets: run.droplet_count(),
        steps: run.steps,
        frames: run.frames(),
        output_bytes: store::expected_bytes(run) as u64,
        disk_bytes: disk_needed(&job) as u64,
        memory_bytes: memory_needed(&job) as u64,
        state_bytes_per_trajectory: job.selection.engines[0].appetite().state_bytes,
        estimated_seconds: job.on_threads(|| estimate_seconds(&job))?,
        warnings,
    })
}

/// Times the start of up to three batches spread over the sweep, and scales up.
fn estimate_seconds(job: &Job) -> Result<f64> {
    let (run, trials) =
        (&*job.run, if job.run.points.len() > 1 { job.batches().min(3) } else { 1 });
    // The work of the first n steps: a plain sum's grows with the history until the window is full.
    let work = |steps: u32| match run.trail().map(|trail| trail.memory) {
        Some(Memory::Window(window)) => {
            let filled = f64::from(steps.min(window));
            f64::from(steps) * (300.0 + filled) - filled * filled / 2.0
        }
        _ => f64::from(steps),
    };
    let mut seconds_each = 0.0;
    for trial in 0..trials {
        let realisations = job.batch((2 * trial + 1) * job.batches() / (2 * trials));
        let count = (realisations.end - realisations.start) as usize;
        let mut batch = job.selection.engines[0].start(realisations, &[])?;
        let (began, mut done, mut rate) = (Instant::now(), 0, 0.0);
        while done <= run.steps && began.elapsed() < TRIAL_TIME {
            let longest = (job.block_frames() as u32).saturating_mul(run.stride);
            let end = (done + done.clamp(1, longest).next_multiple_of(engine::granule(run)))
                .min(run.steps + 1);
            let timer = Instant::now();
            batch.advance(done..end, &mut Record::new(count, 0))?;
            // The last and longest stretch is free of the start's one-off costs.
            if 4 * u64::from(end - done) > u64::from(done) {
                rate = timer.elapsed().as_secs_f64() / (work(end) - work(done));
            }
            done = end;
        }
        seconds_each += rate * work(run.steps + 1) / (count as f64 * trials as f64);
    }
    Ok(seconds_each * run.realisation_count() as f64 / job.selection.engines.len() as f64)
}

/// What a checkpoint of every device holds.
fn state_bytes(job: &Job) -> f64 {
    let each = job.selection.engines[0].appetite().state_bytes as f64;
    each * job.batch_size as f64 * job.selection.engines.len() as f64
        + AuditPlan::new(&job.run).history_bytes() as f64
}

fn memory_needed(job: &Job) -> f64 {
    let run = &job.run;
    let frames =
        (job.block_frames() + (engine::granule(run) / run.stride) as usize).min(run.frames());
    let samples = job.batch_size as f64 * run.droplets_per_box() as f64 * frames as f64;
    // A sample is held in f64 by its unit and by the driver, and in two blocks on their way out.
    let buffers =
        samples * if run.save_force { 128.0 } else { 64.0 } * job.selection.engines.len() as f64;
    // A checkpoint is a second copy of the state.
    2.0 * state_bytes(job) + buffers + 64.0 * run.points.len() as f64 + 48e6
}

/// The file, the parts that can rebuild it, and a checkpoint with its successor.
pub(super) fn disk_needed(job: &Job) -> f64 {
    let f16_parts = job.run.grid().is_some_and(|grid| grid.field_f16);
    store::expected_bytes(&job.run) * if f16_parts { 3.0 } else { 2.0 } + 2.0 * state_bytes(job)
}

/// `extra` is what the caller needs beside the job.
pub(super) fn check_memory(job: &Job, extra: f64) -> Result<()> {
    let needed = memory_needed(job) + extra;
    match available_memory() {
        Some(available) if needed > available as f64 => refuse!(
            "this run needs {} of memory, but {} is available: lower duration, trajectories, threads or the grid's size",
            bytes(needed),
            bytes(available as f64)
        ),
        _ => Ok(()),
    }
}

/// The least of what the system, a container and `ulimit -v` allow.
fn available_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let address_space = limits.lines().find_map(|line| {
        line.strip_prefix("Max address space")?.split_whitespace().next()?.parse().ok()
    });
    // sysinfo panics here if it could not read the system's memory, as where /proc is not mounted.
    let cgroup = (system.total_memory() > 0).then(|| system.cgroup_limits()).flatten();
    let container = cgroup.map(|limits| limits.total_memory);
    [Some(system.available_memory()), container, address_space]
        .into_iter()
        .flatten()
        .filter(|&amount| amount > 0)
        .min()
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
