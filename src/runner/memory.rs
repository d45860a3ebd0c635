//! The memory that a job takes, and the refusal of one that cannot fit.

use super::job::Job;
use super::memory_limit::available_memory;
use crate::Result;
use crate::config::Backend;
use crate::engine;
use crate::error::refuse;
use crate::model::Parameters;
use crate::number_format::bytes;

/// What a checkpoint of every device holds.
pub(crate) fn state_bytes(job: &Job) -> f64 {
    let each = job.engines[0].capacity().state_bytes as f64;
    each * job.batch_size as f64 * job.engines.len() as f64 + job.audit.history_bytes() as f64
}

/// Small deliveries may queue up to this, so that the engines go on while the sink waits for the disk.
const QUEUE_BYTES: f64 = 16e6;

/// The positions and forces that one device hands on at a time.
fn block_bytes(job: &Job) -> f64 {
    let run = &job.run;
    let frames =
        (job.block_frames() + (engine::step_multiple(run) / run.stride) as usize).min(run.frames());
    let samples = job.batch_columns() as f64 * run.droplets_per_box() as f64 * frames as f64;
    let series = run.numbers_a_sample().div_ceil(2) as f64;
    samples * series * if run.store_f64 || job.runner.backend == Backend::Gpu { 16.0 } else { 8.0 }
}

pub(super) fn queue_length(job: &Job) -> usize {
    if job.run.snapshots() > 0 {
        0
    } else {
        ((QUEUE_BYTES / block_bytes(job).max(state_bytes(job))) as usize).min(4)
    }
}

/// A batch's open sums, and the run's packed ones with their copy.
fn sum_bytes(job: &Job) -> f64 {
    let layout = &job.layout;
    let open = (layout.group_of(job.batch_size) + 2) as f64 * 8.0 * layout.words() as f64;
    job.run
        .keep
        .map_or(0.0, |_| 2.0 * (open * job.engines.len() as f64 + layout.packed_bytes(&job.run)))
}

pub(crate) fn memory_needed(job: &Job) -> f64 {
    // A sample is held by its stepper and by the driver, and in two blocks on their way out.
    let buffers = 4.0 * block_bytes(job) * job.engines.len() as f64
        + queue_length(job) as f64 * block_bytes(job).max(state_bytes(job));
    // A checkpoint is a copy of the state, and the host's only one if the GPU has memory of its own.
    let is_on_card = job.runner.gpus.first().is_some_and(|gpu| !gpu.adapter.shares_host_memory());
    // A resumed batch that is too large for the GPU lives on the host too.
    let is_swapped = job.batch_size > job.engines[0].capacity().most as u64;
    state_bytes(job) * if is_on_card && !is_swapped { 1.0 } else { 2.0 }
        + buffers
        + sum_bytes(job)
        + (size_of::<Parameters>() * job.run.points.len()) as f64
        + 48e6
}

/// `kept` is the size of a result that stays in memory, and the function that would stream it to a file.
pub(crate) fn check_memory(job: &Job, kept: Option<(f64, &str)>) -> Result<()> {
    let Some(available) = available_memory().map(|amount| amount as f64) else { return Ok(()) };
    let (working, (result, streaming)) = (memory_needed(job), kept.unwrap_or_default());
    if working > available {
        refuse!(
            "this run needs {} of memory, but {} is available: lower duration, trajectories, threads or the grid's size",
            bytes(working),
            bytes(available)
        );
    }
    if working + result > available {
        refuse!(
            "this run's result needs {} of memory, but {} is available: stream it to a file with {streaming}, raise save_every, or store fewer paths with keep",
            bytes(working + result),
            bytes(available)
        );
    }
    Ok(())
}
