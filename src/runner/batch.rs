//! One batch on its way: advanced in slices, audited, saved, and handed on in blocks.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::audit::Auditor;
use super::job::{BLOCK_NODES, Job};
use super::load::Stage;
use super::output::{Checkpoint, Cursor, Delivery, Outcome, OutputBlock, Part, history_bytes};
use super::saving::Saving;
use super::watcher::Watcher;
use crate::engine::{self, Batch, Engine, NEVER, Record};
use crate::statistics::{Leaving, Totals};
use crate::{Error, Result};

/// How long an engine runs before the driver looks up. It bounds the wait after Ctrl-C.
const SLICE_TIME: Duration = Duration::from_millis(400);
/// Steps in a slice, at most, which bounds the memory of the audit's traces.
const LONGEST_SLICE: u32 = 1 << 16;

/// A batch to do, from its start or from a checkpoint.
pub(crate) type Task = (u64, Option<Checkpoint>);

/// What the batches of one job share.
pub(super) struct Shared<'a> {
    pub job: &'a Job<'a>,
    pub watcher: Watcher<'a>,
    /// Absent if the state is never saved.
    pub saving: Option<Saving>,
    /// Set once a batch has been too large for its device.
    pub has_swapped: AtomicBool,
    /// Set once a batch's state could not be copied.
    pub has_missed_save: AtomicBool,
    /// Set when a device or the sink fails.
    pub failed: AtomicBool,
    /// In realisation steps.
    pub done: AtomicU64,
}

impl Shared<'_> {
    /// Takes the tasks through one engine, in turn.
    pub fn work(
        &self,
        engine: &dyn Engine,
        mut tasks: impl Iterator<Item = Task>,
        send: &mut dyn FnMut(Delivery) -> Result<()>,
    ) -> Result<()> {
        let mut slice = 1;
        let outcome = tasks
            .try_for_each(|task| RunningBatch::begin(self, engine, task, send)?.finish(&mut slice));
        self.failed.fetch_or(outcome.is_err(), Relaxed);
        outcome
    }
}

struct RunningBatch<'a> {
    shared: &'a Shared<'a>,
    send: &'a mut dyn FnMut(Delivery) -> Result<()>,
    index: u64,
    realisations: Range<u64>,
    batch: Box<dyn Batch + 'a>,
    auditor: Auditor<'a>,
    cursor: Cursor,
    /// Output past the cursor's frames and snapshots.
    record: Record,
    fields: Vec<f32>,
    /// The sums that the batch has handed over.
    totals: Totals,
}

impl<'a> RunningBatch<'a> {
    fn begin(
        shared: &'a Shared<'a>,
        engine: &'a dyn Engine,
        (index, checkpoint): Task,
        send: &'a mut dyn FnMut(Delivery) -> Result<()>,
    ) -> Result<Self> {
        let realisations = shared.job.batch(index);
        let mut auditor = Auditor::new(&shared.job.run, &shared.job.audit, &realisations);
        let (mut batch, mut cursor) =
            (engine.start(realisations.clone(), &auditor.traced)?, Cursor::default());
        let mut totals = Totals::default();
        if let Some(saved) = checkpoint.filter(|saved| saved.sums.len() == auditor.sums.len()) {
            match batch.restore(saved.cursor.step, &saved.engine) {
                Ok(()) => {
                    (cursor, auditor.sums, auditor.histories, totals) =
                        (saved.cursor, saved.sums, saved.histories, saved.totals)
                }
                // A state that does not fit is as good as a damaged one: the batch starts again.
                Err(Error::Input(_)) => {}
                Err(failure) => return Err(failure),
            }
        }
        let record = Record::new(
            &shared.job.run,
            (realisations.end - realisations.start) as usize,
            auditor.traced.len(),
        );
        Ok(Self {
            shared,
            send,
            index,
            realisations,
            batch,
            auditor,
            cursor,
            record,
            fields: Vec::new(),
            totals,
        })
    }

    /// `slice` is the number of steps between looks at the clock. It carries over to the next batch,
    /// except in a sweep, where that batch may be slower by any factor.
    fn finish(mut self, slice: &mut u32) -> Result<()> {
        let Shared { job, watcher, ref saving, .. } = *self.shared;
        let end = job.run.steps + 1;
        let mut unsaved = Duration::ZERO;
        self.report(self.cursor.step);
        if job.run.points.len() > 1 {
            *slice = 1;
        }
        while self.cursor.step < end {
            let stopping = watcher.stop.load(Relaxed) || self.shared.failed.load(Relaxed);
            if let Some(saving) = saving
                && !unsaved.is_zero()
                && match stopping {
                    true => saving.is_worth_stopping_for(unsaved, self.state_bytes()),
                    false => saving.is_due(unsaved, || self.state_bytes()),
                }
            {
                self.save_state(saving)?;
                unsaved = Duration::ZERO;
            }
            if stopping {
                return Err(Error::interrupted());
            }
            let (began, steps) = (Instant::now(), self.cursor.step..self.slice_end(*slice)?);
            job.load.time(Stage::Device, || self.batch.advance(steps.clone(), &mut self.record))?;
            self.record.settle(job.run.droplets_per_box());
            if !self.auditor.traced.is_empty() {
                job.load.time(Stage::Audit, || {
                    job.runner.on_threads(|| self.auditor.absorb(&mut self.record))
                });
            }
            self.cursor.step = steps.end;
            self.report(steps.len() as u32);
            unsaved += began.elapsed();
            let on_time = steps.len() as f64 * self.growth_of_slice(began.elapsed());
            *slice =
                (on_time as u32).clamp(1, LONGEST_SLICE).min((*slice).max(8 * steps.len() as u32));
            self.deliver_whole_blocks()?;
        }
        let outcome = Outcome {
            diverged: self.diverged(),
            errors: self.auditor.by_point(&self.record.diverged_at),
            guarded: self.guarded(),
            left: self.kept_leavings(),
            spared_steps: self
                .record
                .left
                .iter()
                .flatten()
                .map(|left| u64::from(job.run.steps - left.step - 1))
                .sum(),
        };
        self.close_sums()?;
        self.deliver(self.frames_waiting(), Some(outcome))
    }

    /// Takes the last of the sums, and counts every droplet and its exit.
    fn close_sums(&mut self) -> Result<()> {
        let (job, Record { diverged_at, left, .. }) = (self.shared.job, &self.record);
        if job.run.keep.is_none() {
            return Ok(());
        }
        let (mut tally, per_box) = (self.batch.take_sums()?, job.run.droplets_per_box());
        for (member, number) in self.realisations.clone().enumerate() {
            let (group, has_diverged) = (job.layout.group_of(number), diverged_at[member] != NEVER);
            for droplet in member * per_box..(member + 1) * per_box {
                tally.count(&job.layout, group, has_diverged, left.get(droplet).copied().flatten());
            }
        }
        job.runner.on_threads(|| self.totals.add(&job.layout, tally));
        Ok(())
    }

    fn kept_leavings(&self) -> Vec<Option<Leaving>> {
        let run = &self.shared.job.run;
        let boxes = self.realisations.clone().zip(self.record.left.chunks(run.droplets_per_box()));
        boxes
            .filter(|(number, _)| run.is_kept(*number))
            .flat_map(|(_, left)| left)
            .copied()
            .collect()
    }

    /// The factor by which a slice that took this long should grow.
    fn growth_of_slice(&self, taken: Duration) -> f64 {
        let Some(swapping) = self.batch.swap_time() else {
            return SLICE_TIME.div_duration_f64(taken);
        };
        if !self.shared.has_swapped.swap(true, Relaxed) {
            (self.shared.watcher.note)(
                "note: the GPU has no room for a whole batch, so it takes one in pieces. That is slower, and gives the same bits",
            );
        }
        // Swapping takes as long for a slice of any length.
        SLICE_TIME.max(4 * swapping).div_duration_f64(taken.saturating_sub(swapping))
    }

    /// Takes a snapshot if one is due, and returns where the next slice must end.
    fn slice_end(&mut self, slice: u32) -> Result<u32> {
        let (job, step) = (self.shared.job, self.cursor.step);
        let to_block_end = match self.width() {
            0 => u64::MAX,
            _ => (self.block_end() as u64 * u64::from(job.run.stride)).saturating_sub(step.into()),
        };
        // With no droplet left, steps cost nothing.
        let is_over = self.record.have_all_left() && job.run.snapshots() == 0;
        let slice = if is_over { job.run.steps } else { slice };
        let mut length = u64::from(slice)
            .min(to_block_end)
            .max(1)
            .next_multiple_of(engine::step_multiple(&job.run).into())
            as u32;
        if let Some(stride) = job.run.grid().and_then(|grid| grid.field_stride) {
            if step % stride == 0 && self.width() > 0 {
                self.batch.fields(&mut self.fields)?;
            }
            length = length.min(stride - step % stride);
        }
        Ok(step.saturating_add(length).min(job.run.steps + 1))
    }

    fn report(&self, steps: u32) {
        let (run, added) =
            (&self.shared.job.run, u64::from(steps) * self.record.diverged_at.len() as u64);
        let done = self.shared.done.fetch_add(added, Relaxed) + added;
        (self.shared.watcher.progress)(
            done as f64 / (run.realisation_count() as f64 * f64::from(run.steps + 1)),
        );
    }

    /// The droplets that are kept.
    fn width(&self) -> usize {
        let run = &self.shared.job.run;
        run.columns(&self.realisations).len() * run.droplets_per_box()
    }

    fn frames_waiting(&self) -> usize {
        self.record.positions.len() / self.width().max(1)
    }

    /// Blocks end where the file's chunks do.
    fn block_end(&self) -> usize {
        (self.cursor.frames + 1).next_multiple_of(self.shared.job.block_frames())
    }

    fn deliver_whole_blocks(&mut self) -> Result<()> {
        while self.cursor.frames + self.frames_waiting() >= self.block_end() {
            self.deliver(self.block_end() - self.cursor.frames, None)?;
        }
        if self.fields.len() >= BLOCK_NODES { self.deliver(0, None) } else { Ok(()) }
    }

    /// Hands on the first waiting frames and every waiting snapshot.
    fn deliver(&mut self, frames: usize, outcome: Option<Outcome>) -> Result<()> {
        let run = &self.shared.job.run;
        let (samples, snapshot_size) = (
            frames * self.width(),
            run.grid().map_or(1, |grid| grid.lattice.count())
                * run.columns(&self.realisations).len().max(1),
        );
        let block = OutputBlock {
            realisations: self.realisations.clone(),
            frames: self.cursor.frames..self.cursor.frames + frames,
            positions: self.record.positions.take_first(samples),
            forces: self.record.forces.take_first(samples),
            headings: self.record.headings.take_first(samples),
            snapshots: self.cursor.snapshots
                ..self.cursor.snapshots + self.fields.len() / snapshot_size,
            fields: std::mem::take(&mut self.fields),
        };
        let number = self.cursor.parts;
        self.cursor = Cursor {
            parts: number + 1,
            frames: block.frames.end,
            snapshots: block.snapshots.end,
            ..self.cursor
        };
        let diverged = self.diverged();
        let sums =
            if outcome.is_some() { std::mem::take(&mut self.totals) } else { Totals::default() };
        let left = self.kept_leavings();
        let part = Part { batch: self.index, number, block, diverged, left, outcome, sums };
        (self.send)(Delivery::Part(Box::new(part)))
    }

    fn diverged(&self) -> BTreeMap<usize, u32> {
        self.record
            .diverged_at
            .iter()
            .copied()
            .enumerate()
            .filter(|(_, step)| *step != NEVER)
            .collect()
    }

    /// By parameter point, leaving out trajectories that diverged.
    fn guarded(&self) -> BTreeMap<usize, u64> {
        let mut points = BTreeMap::new();
        let members = self.record.guarded_steps.iter().zip(&self.record.diverged_at);
        for (number, (&steps, &diverged_at)) in self.realisations.clone().zip(members) {
            if steps > 0 && diverged_at == NEVER {
                *points.entry(self.shared.job.run.point_index(number)).or_default() +=
                    u64::from(steps);
            }
        }
        points
    }

    fn state_bytes(&mut self) -> u64 {
        self.batch.saved_bytes() + history_bytes(&self.auditor.histories)
    }

    fn save_state(&mut self, saving: &Saving) -> Result<()> {
        if self.frames_waiting() > 0 || !self.fields.is_empty() {
            self.deliver(self.frames_waiting(), None)?;
        }
        let began = Instant::now();
        // With no memory for the copy the run can still go on, and a lost device fails its next step.
        let engine = match self.batch.save() {
            Ok(engine) => engine,
            Err(cause) => {
                if !self.shared.has_missed_save.swap(true, Relaxed) {
                    (self.shared.watcher.warn)(&format!(
                        "a batch's state could not be saved, so --resume would repeat its steps since the last save: {cause}"
                    ));
                }
                return Ok(());
            }
        };
        self.totals.add(&self.shared.job.layout, self.batch.take_sums()?);
        saving.begin();
        let checkpoint = Checkpoint {
            batch: self.index,
            cursor: self.cursor,
            engine,
            sums: self.auditor.sums.clone(),
            histories: self.auditor.histories.clone(),
            totals: self.totals.clone(),
        };
        (self.send)(Delivery::Checkpoint(checkpoint, began))
    }
}
