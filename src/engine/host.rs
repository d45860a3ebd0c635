//! The batch of both host backends: independent steppers, shared among threads.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::observer::{Observer, Tallies};
use super::recorder::{Recorder, Stepper};
use super::schedule::LONGEST_EPOCH;
use super::{
    Batch, Capacity, NEVER, PairFormat, Pairs, Record, check_fits, frames_in, is_observed,
};
use crate::Result;
use crate::config::Run;
use crate::statistics::{Layout, Tally};

/// A batch's state stays under this, unless it takes more to give each thread one stepper.
const STATE_BUDGET: u64 = 256 << 20;

/// A stepper, and the realisations in it.
pub(super) type Assignment<'a> = (Box<dyn Stepper + 'a>, Vec<usize>);

/// A stepper, and what takes its output.
struct Worker<'a> {
    stepper: Box<dyn Stepper + 'a>,
    recorder: Recorder,
    observer: Option<Observer<'a>>,
    /// Of its kept realisations, counted from the batch's first.
    columns: Vec<usize>,
}

impl Worker<'_> {
    fn advance(&mut self, run: &Run, steps: Range<u32>, tallies: &Tallies) {
        let Self { stepper, recorder, observer, .. } = self;
        let Some(observer) = observer else {
            recorder.begin(&steps);
            return stepper.advance(steps, recorder);
        };
        observer.series.iter_mut().for_each(|series| series.clear_for(0));
        // The observer looks at fixed steps, so that where a stepper stops does not depend on the clock.
        let between_looks = match run.droplets_per_box() {
            _ if run.exits_act_at_once() => 1,
            1 => LONGEST_EPOCH,
            _ => run.stride,
        };
        // Few workers are busy at once, so they pass their memory on.
        SCRATCH.with_borrow_mut(|scratch| std::mem::swap(scratch, &mut recorder.positions));
        let mut first = steps.start;
        while first < steps.end && !observer.have_all_left() {
            let look = first..steps.end.min((first + 1).next_multiple_of(between_looks));
            if run.exits_act_at_once() && observer.leavings().any(|left| left.is_some()) {
                let present = observer.leavings().enumerate().filter(|(_, left)| left.is_none());
                recorder.present = Some(present.map(|(droplet, _)| droplet).collect());
            }
            recorder.begin(&look);
            stepper.advance(look.clone(), recorder);
            first = look.end;
            let Recorder { positions, forces, headings, .. } = recorder;
            observer.absorb(look, [positions, forces, headings], tallies);
        }
        observer.skip(frames_in(&(first..steps.end), run.stride).len());
        // The snapshots still show the chemical that the droplets left behind.
        if first < steps.end && run.snapshots() > 0 {
            recorder.present = Some(Vec::new());
            recorder.next_frame = NEVER;
            stepper.advance(first..steps.end, recorder);
        }
        SCRATCH.with_borrow_mut(|scratch| std::mem::swap(scratch, &mut recorder.positions));
    }

    /// The positions, forces or headings that its last advance kept.
    fn series(&self, kind: usize) -> &Pairs {
        let Recorder { positions, forces, headings, .. } = &self.recorder;
        self.observer
            .as_ref()
            .map_or([positions, forces, headings][kind], |seen| &seen.series[kind])
    }
}

thread_local! {
    static SCRATCH: RefCell<Pairs> = RefCell::new(Pairs::new(PairFormat::F64));
}

pub(super) struct HostBatch<'a> {
    run: &'a Run,
    workers: Vec<Worker<'a>>,
    /// The realisations that are kept.
    columns: usize,
    tallies: Tallies,
    next_step: u32,
}

impl<'a> HostBatch<'a> {
    pub fn new(
        run: &'a Run,
        realisations: Range<u64>,
        steppers: Vec<Assignment<'a>>,
        traced: &[usize],
    ) -> Self {
        let layout = is_observed(run).then(|| Arc::new(Layout::of(run)));
        let columns = run.columns(&realisations);
        let worker = |(stepper, members): Assignment<'a>| {
            let numbers: Vec<u64> =
                members.iter().map(|&member| realisations.start + member as u64).collect();
            let kept = numbers.iter().filter(|&&number| run.is_kept(number));
            Worker {
                stepper,
                observer: layout.as_ref().map(|layout| Observer::new(run, layout, &numbers)),
                columns: kept.map(|&number| run.column(number) - columns.start).collect(),
                recorder: Recorder::new(run, members, traced),
            }
        };
        let workers = steppers.into_iter().map(worker).collect();
        Self { run, workers, columns: columns.len(), tallies: Tallies::default(), next_step: 0 }
    }

    /// For steppers of `width` realisations, each with this much state.
    pub fn capacity(run: &Run, width: usize, state_bytes: u64) -> Capacity {
        // Sixteen steppers a thread even out their unequal costs.
        Self::capacity_for(run, width, state_bytes, 16)
    }

    /// The same, with up to so many steppers a thread.
    pub fn capacity_for(run: &Run, width: usize, state_bytes: u64, steppers: usize) -> Capacity {
        let state_bytes = state_bytes + Observer::state_bytes(run, width);
        let threads = rayon::current_num_threads();
        let affordable = (STATE_BUDGET / (state_bytes * width as u64).max(1)) as usize;
        let most = width * (affordable / threads).clamp(1, steppers) * threads;
        Capacity { most, state_bytes }
    }

    fn state_bytes(&mut self, now: u32) -> u64 {
        let mut size = 0;
        self.visit_state(now, &mut |bytes| size += bytes.len() as u64);
        size
    }

    fn visit_state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        for Worker { stepper, recorder, observer, .. } in &mut self.workers {
            stepper.state(now, visit);
            observer.iter_mut().for_each(|observer| observer.state(now, visit));
            for step in recorder.diverged_at.iter_mut().chain(&mut recorder.guarded_steps) {
                visit(bytemuck::bytes_of_mut(step.get_mut()));
            }
        }
    }
}

impl Batch for HostBatch<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        let frames = frames_in(&steps, self.run.stride);
        let workers = self.workers.par_iter_mut().with_max_len(1);
        workers.for_each(|worker| worker.advance(self.run, steps.clone(), &self.tallies));
        self.next_step = steps.end;
        let per_box = self.run.droplets_per_box();
        let width = self.columns * per_box;
        let gather = |all: &mut Pairs, kind: usize| {
            let first = all.grow(frames.len() * width);
            // A few frames at a time, so that both the reads and the writes run on through memory.
            for band in (0..frames.len()).step_by(8).filter(|_| width > 0) {
                for worker in self.workers.iter().filter(|worker| !worker.columns.is_empty()) {
                    let (columns, values) = (&worker.columns, worker.series(kind));
                    let droplets = columns.len() * per_box;
                    let is_unbroken = columns[columns.len() - 1] - columns[0] + 1 == columns.len();
                    for frame in band..frames.len().min(band + 8) {
                        let row = first + frame * width;
                        let taken = frame * droplets..(frame + 1) * droplets;
                        if is_unbroken {
                            all.overwrite(row + columns[0] * per_box, values, taken);
                        } else {
                            columns.iter().zip(taken).for_each(|(column, at)| {
                                all.overwrite(row + column, values, at..at + 1)
                            });
                        }
                    }
                }
            }
        };
        for (kind, series) in record.saved_series(self.run).into_iter().enumerate() {
            series.into_iter().for_each(|all| gather(all, kind));
        }
        for Worker { recorder, observer, .. } in &mut self.workers {
            let droplets =
                recorder.members.iter().flat_map(|member| member * per_box..(member + 1) * per_box);
            for (left, droplet) in observer.iter().flat_map(Observer::leavings).zip(droplets) {
                record.left[droplet] = left;
            }
            for trace in &mut recorder.traces {
                // The two lists trade their memory, so that neither is copied or grown again.
                match &mut record.traces[trace.slot] {
                    waiting if waiting.is_empty() => std::mem::swap(waiting, &mut trace.samples),
                    waiting => waiting.append(&mut trace.samples),
                }
            }
            for (&member, step) in recorder.members.iter().zip(&recorder.diverged_at) {
                record.diverged_at[member] = step.load(Relaxed);
            }
            for (&member, count) in recorder.members.iter().zip(&recorder.guarded_steps) {
                record.guarded_steps[member] = count.load(Relaxed);
            }
        }
        Ok(())
    }

    fn fields(&mut self, values: &mut Vec<f32>) -> Result<()> {
        let kept = self.workers.iter().filter(|worker| !worker.columns.is_empty());
        kept.for_each(|worker| worker.stepper.field(values));
        Ok(())
    }

    fn take_sums(&mut self) -> Result<Tally> {
        Ok(self.tallies.take())
    }

    fn save(&mut self) -> Result<Vec<u8>> {
        let mut state = Vec::with_capacity(self.saved_bytes() as usize);
        self.visit_state(self.next_step, &mut |bytes| state.extend_from_slice(bytes));
        Ok(state)
    }

    fn saved_bytes(&mut self) -> u64 {
        self.state_bytes(self.next_step)
    }

    fn restore(&mut self, step: u32, mut state: &[u8]) -> Result<()> {
        check_fits(state, self.state_bytes(step))?;
        self.next_step = step;
        self.visit_state(step, &mut |bytes| {
            let (head, rest) = state.split_at(bytes.len());
            bytes.copy_from_slice(head);
            state = rest;
        });
        Ok(())
    }
}
