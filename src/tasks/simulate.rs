//! A run into memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::config::{Hardware, Launch, Run};
use crate::error::refuse;
use crate::io;
use crate::runner::{AuditDepth, Frames, Job, Paths, Runner, Watcher, hardware_for};
use crate::{Error, Result, Settings};

pub(crate) fn resolve_in_memory(settings: &Settings) -> Result<Run> {
    if let Some(key) = Launch::FILE_KEYS.into_iter().find(|key| settings.has(key)) {
        refuse!("{key} applies to a run into a file: remove it, or call `run`");
    }
    io::resolve(settings)
}

pub(crate) fn simulate(settings: &Settings, watcher: Watcher) -> Result<Paths> {
    let run = resolve_in_memory(settings)?;
    let runner = Runner::open(&hardware_for(&run, &Launch::resolve(settings)?.hardware))?;
    Job::new(&runner, run, AuditDepth::Thorough)?.simulate(watcher)
}

/// A run's frames, in the type that its file would have.
pub(crate) enum StoredFrames {
    F32(Frames<f32>),
    F64(Frames<f64>),
}

/// For a caller that makes many runs, so the hardware stays open and the audit is in proportion to the run.
/// `streaming` is that caller's name for the function that writes a file.
pub(crate) fn simulate_as_stored(
    settings: &Settings,
    streaming: &str,
    watcher: Watcher,
) -> Result<StoredFrames> {
    let run = resolve_in_memory(settings)?;
    let runner = runner_for(hardware_for(&run, &Hardware::resolve(settings)?))?;
    let made =
        Job::new(&runner, run, AuditDepth::Proportional).and_then(|job| match job.run.store_f64 {
            true => job.gather(watcher, streaming).map(StoredFrames::F64),
            false => job.gather(watcher, streaming).map(StoredFrames::F32),
        });
    // A device that failed stays failed, so the next call opens it afresh.
    if let Err(Error::Failure(_)) = made {
        runners().retain(|(.., open)| !Arc::ptr_eq(open, &runner));
    }
    made
}

/// Runners stay open, so that a call in a loop opens no device and compiles no shader. Each has the
/// process that opened it: a forked one can neither use nor drop its parent's.
fn runners() -> MutexGuard<'static, Vec<(u32, Hardware, Arc<Runner>)>> {
    static OPEN: Mutex<Vec<(u32, Hardware, Arc<Runner>)>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn runner_for(hardware: Hardware) -> Result<Arc<Runner>> {
    let process = std::process::id();
    if let Some((.., runner)) =
        runners().iter().find(|open| (open.0, &open.1) == (process, &hardware))
    {
        return Ok(Arc::clone(runner));
    }
    let runner = Arc::new(Runner::open(&hardware)?);
    runners().push((process, hardware, Arc::clone(&runner)));
    Ok(runner)
}
