//! A run into memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::config::{Hardware, Launch, Run};
use crate::error::refuse;
use crate::io;
use crate::runner::{
    AuditDepth, Frames, Job, Paths, Runner, Watcher, choose_runner, choose_runner_with,
    outlook_note, sooner_note,
};
use crate::{Result, Settings};

pub(crate) fn resolve_in_memory(settings: &Settings) -> Result<Run> {
    if let Some(key) = Launch::FILE_KEYS.into_iter().find(|key| settings.has(key)) {
        refuse!("{key} applies to a run into a file: remove it, or call `run`");
    }
    io::resolve(settings)
}

pub(crate) fn simulate(settings: &Settings, watcher: Watcher) -> Result<Paths> {
    let mut run = resolve_in_memory(settings)?;
    let runner = choose_runner(&mut run, &Launch::resolve(settings)?.hardware)?.runner;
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
    let mut run = resolve_in_memory(settings)?;
    let runner = choose_runner_with(&mut run, &Hardware::resolve(settings)?, &runner_for)?.runner;
    let job = Job::new(&runner, run, AuditDepth::Proportional)?;
    let announce = |result_bytes| {
        let notes =
            [outlook_note(&job, settings, result_bytes, 0.0), sooner_note(&job, settings, |_| 0.0)];
        notes.iter().flatten().for_each(|note| (watcher.note)(note));
    };
    match job.run.store_f64 {
        true => job.gather(watcher, streaming, announce).map(StoredFrames::F64),
        false => job.gather(watcher, streaming, announce).map(StoredFrames::F32),
    }
}

/// Runners stay open, so that a call in a loop opens no device and compiles no shader. Each has the
/// process that opened it: a forked one can neither use nor drop its parent's.
fn runners() -> MutexGuard<'static, Vec<(u32, Hardware, Arc<Runner>)>> {
    static OPEN: Mutex<Vec<(u32, Hardware, Arc<Runner>)>> = Mutex::new(Vec::new());
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn runner_for(hardware: &Hardware) -> Result<Arc<Runner>> {
    let process = std::process::id();
    // A device that failed stays failed, so it is opened afresh.
    runners().retain(|(owner, _, open)| {
        *owner != process || !open.gpus.iter().any(|gpu| gpu.current().has_failed())
    });
    if let Some((.., runner)) =
        runners().iter().find(|open| (open.0, &open.1) == (process, hardware))
    {
        return Ok(Arc::clone(runner));
    }
    let runner = Arc::new(Runner::open(hardware)?);
    runners().push((process, hardware.clone(), Arc::clone(&runner)));
    Ok(runner)
}
