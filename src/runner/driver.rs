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
        has_missed_save: AtomicBool::new(false),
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

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::Settings;
    use crate::config::Run;
    use crate::engine::{Batch, Capacity, Engine, Record};
    use crate::runner::{AuditDepth, Runner};
    use crate::statistics::Tally;

    /// An engine, or its batch, with no room to copy its state.
    struct Cramped<T>(T);

    impl Engine for Cramped<Box<dyn Engine>> {
        fn capacity(&self) -> Capacity {
            self.0.capacity()
        }

        fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
            Ok(Box::new(Cramped(self.0.start(realisations, traced)?)))
        }
    }

    impl Batch for Cramped<Box<dyn Batch + '_>> {
        fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
            self.0.advance(steps, record)
        }

        fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
            self.0.fields(values)
        }

        fn take_sums(&mut self) -> Result<Tally> {
            self.0.take_sums()
        }

        fn save(&mut self) -> Result<Vec<u8>> {
            Err(Error::failure("out of memory"))
        }

        fn saved_bytes(&mut self) -> u64 {
            self.0.saved_bytes()
        }

        fn restore(&mut self, step: u32, state: &[u8]) -> Result<()> {
            self.0.restore(step, state)
        }
    }

    #[test]
    fn a_run_that_cannot_save_its_state_goes_on_and_warns_once() {
        let config = "model = 'grid'\ntrajectories = 1\nduration = 0.2\nsave_field = 0.05";
        let run = Run::resolve(&Settings::from_toml(config).unwrap()).unwrap();
        let runner = Runner::on_host(Backend::Cpu);
        let mut job = Job::new(&runner, run, AuditDepth::Proportional).unwrap();
        job.engines = vec![Box::new(Cramped(job.engines.remove(0)))];
        let warnings = Mutex::new(Vec::new());
        let warn = |warning: &str| warnings.lock().unwrap().push(warning.to_owned());
        let watcher = Watcher { warn: &warn, ..Watcher::silent() };
        drive(&job, [(0, None)].into_iter(), 0, Some(Duration::ZERO), watcher, |_| Ok(())).unwrap();
        let warnings = warnings.into_inner().unwrap();
        assert!(matches!(&warnings[..], [only] if only.ends_with("out of memory")), "{warnings:?}");
    }
}
