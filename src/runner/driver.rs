//! Drives batches through the engines, a thread to a device, and hands their output to one sink.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use super::batch::{Shared, Task};
use super::job::Job;
use super::load::Stage;
use super::memory::queue_length;
use super::output::{Delivery, history_bytes};
use super::saving::Saving;
use super::watcher::Watcher;
use crate::config::Backend;
use crate::{Error, Result};

/// Does the tasks, and saves their state at most this often, if at all. `sink` works while the engines go on.
pub(crate) fn drive(
    job: &Job,
    tasks: impl Iterator<Item = Task> + Send,
    steps_done: u64,
    checkpoint_every: Option<Duration>,
    watcher: Watcher,
    mut sink: impl FnMut(Delivery) -> Result<()> + Send,
) -> Result<()> {
    let shared = Shared {
        job,
        watcher,
        saving: checkpoint_every.map(|every| Saving::new(every, job.engines.len())),
        has_swapped: AtomicBool::new(false),
        failed: AtomicBool::new(false),
        done: AtomicU64::new(steps_done),
    };
    // A GPU's thread mostly waits, so it takes no place among the runner's threads.
    let on_its_thread = |work: &mut (dyn FnMut() -> Result<()> + Send)| match job.runner.backend {
        Backend::Gpu => work(),
        _ => job.runner.on_threads(work),
    };
    let mut sink = |mut delivery| {
        job.load.time(Stage::Sink, || {
            match &mut delivery {
                // The other backends' threads are busy, and their numbers need no converting.
                Delivery::Part(part) if job.runner.backend == Backend::Gpu => {
                    job.runner.on_threads(|| part.finish(&job.run))
                }
                Delivery::Part(part) => part.finish(&job.run),
                Delivery::Checkpoint(state, began) => {
                    let bytes = state.engine.len() as u64 + history_bytes(&state.histories);
                    let began = *began;
                    sink(delivery)?;
                    shared.saving.iter().for_each(|saving| saving.end(bytes, began.elapsed()));
                    return Ok(());
                }
            }
            sink(delivery)
        })
    };
    let tasks = Mutex::new(tasks);
    let remaining =
        || std::iter::from_fn(|| tasks.lock().unwrap_or_else(PoisonError::into_inner).next());
    // With a single block the sink has nothing to overlap, and waking threads would slow a small run.
    if job.batches() == 1 && job.run.frames() <= job.block_frames() && job.run.snapshots() == 0 {
        return on_its_thread(&mut || shared.work(&*job.engines[0], remaining(), &mut sink));
    }
    let (sender, deliveries) = mpsc::sync_channel(queue_length(job));
    std::thread::scope(|scope| {
        let mut devices = Vec::new();
        for engine in &job.engines {
            let (shared, sender, remaining) = (&shared, sender.clone(), &remaining);
            let mut send = move |delivery| sender.send(delivery).map_err(|_| Error::interrupted());
            devices.push(scope.spawn(move || {
                on_its_thread(&mut || shared.work(&**engine, remaining(), &mut send))
            }));
        }
        drop(sender);
        let stored = deliveries.into_iter().try_for_each(&mut sink);
        shared.failed.fetch_or(stored.is_err(), Relaxed);
        let join = |device: std::thread::ScopedJoinHandle<Result<()>>| {
            device.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        // A device that only stopped for another's failure must not hide that failure.
        let failures = devices.into_iter().filter_map(|device| join(device).err());
        stored.and(
            failures.min_by_key(|error| matches!(error, Error::Interrupted(_))).map_or(Ok(()), Err),
        )
    })
}
