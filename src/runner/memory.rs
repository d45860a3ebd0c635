//! The memory that a job takes, and the refusal of one that cannot fit.

use super::job::Job;
use super::memory_limit::available_memory;
use crate::Result;
use crate::engine;
use crate::error::refuse;
use crate::number_format::bytes;

/// What a checkpoint of every device holds.
pub(crate) fn state_bytes(job: &Job) -> f64 {
    let each = job.engines[0].capacity().state_bytes as f64;
    each * job.batch_size as f64 * job.engines.len() as f64 + job.audit.history_bytes() as f64
}

pub(crate) fn memory_needed(job: &Job) -> f64 {
    let run = &job.run;
    let frames =
        (job.block_frames() + (engine::step_multiple(run) / run.stride) as usize).min(run.frames());
    let samples = job.batch_size as f64 * run.droplets_per_box() as f64 * frames as f64;
    // A sample is held in f64 by its unit and by the driver, and in two blocks on their way out.
    let buffers =
        samples * if run.saved_force.is_some() { 128.0 } else { 64.0 } * job.engines.len() as f64;
    // A checkpoint is a second copy of the state.
    2.0 * state_bytes(job) + buffers + 64.0 * run.points.len() as f64 + 48e6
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
            "this run's result needs {} of memory, but {} is available: stream it to a file with {streaming}, or raise save_every",
            bytes(working + result),
            bytes(available)
        );
    }
    Ok(())
}
