//! Timing of an engine on its own, for `dropwake bench`.

use std::time::Instant;

use super::Job;
use crate::Result;
use crate::engine::Record;

const LONG_ENOUGH: f64 = 1.0;

/// Grows a batch until it fills the device or takes a second. Returns its size and its steps a second.
pub(crate) fn engine_throughput(job: &Job) -> Result<(u64, f64)> {
    let (engine, end) = (&job.selection.engines[0], job.run.steps + 1);
    let time = |count: u64, end: u32| -> Result<f64> {
        let began = Instant::now();
        engine.start(0..count, &[])?.advance(0..end, &mut Record::new(count as usize, 0))?;
        Ok(began.elapsed().as_secs_f64())
    };
    // Some drivers compile a shader at its first use.
    time(1, 1)?;
    let mut count = 2;
    loop {
        let seconds = time(count, end)?;
        if count == job.batch_size || (seconds >= LONG_ENOUGH && count >= 32) {
            return Ok((count, count as f64 * f64::from(end) / seconds));
        }
        count = (4 * count).min(job.batch_size);
    }
}
