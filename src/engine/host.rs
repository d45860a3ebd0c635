//! The batch of both host backends: independent steppers, shared among threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::{
    Batch, Capacity, IMPLICIT_AUDITED_STRIDE, NEVER, PairFormat, Pairs, Record, Sample, TracePoint,
    check_fits, frames_in,
};
use crate::Result;
use crate::config::{Force, Run, limits};
use crate::model::Scheme;

/// A batch's state stays under this, unless it takes more to give each thread one stepper.
const STATE_BUDGET: u64 = 256 << 20;

/// What one thread advances at a time: a trajectory, a SIMD pack of them, or a box.
pub(super) trait Stepper: Send {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder);

    /// Shows `visit` the state that step `now` needs. Its order and size depend on `now` alone.
    fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8]));

    /// Appends the concentration, if the model has one.
    fn field(&self, _values: &mut Vec<f32>) {}
}

/// Where a stepper writes its droplets' frames.
pub(super) struct Recorder {
    /// The realisations of the stepper, counted from the batch's first.
    members: Vec<usize>,
    droplets: usize,
    stride: u32,
    next_frame: u32,
    saved_force: Option<Force>,
    saves_heading: bool,
    positions: Pairs,
    forces: Pairs,
    headings: Pairs,
    traces: Vec<Trace>,
    /// For each member. Kept as state. The threads of a crowd share it.
    diverged_at: Vec<AtomicU32>,
    /// Likewise, if the scheme has a guard.
    guarded_steps: Vec<AtomicU32>,
    drift_limit: f64,
    squared_limit_f32: f32,
}

struct Trace {
    droplet: usize,
    slot: usize,
    samples: Vec<TracePoint>,
}

impl Recorder {
    pub fn new(run: &Run, members: Vec<usize>, traced: &[usize]) -> Self {
        let drift_limit = limits::DRIFT_A_STEP / run.dt;
        let trace = |(slot, wanted)| {
            let droplet = members.iter().position(|member| member == wanted)?;
            Some(Trace { droplet, slot, samples: Vec::new() })
        };
        Self {
            droplets: members.len() * run.droplets_per_box(),
            stride: run.stride,
            next_frame: 0,
            saved_force: run.saved_force,
            saves_heading: run.saves_heading(),
            positions: Pairs::new(PairFormat::stored(run.store_f64)),
            forces: Pairs::new(PairFormat::stored(run.store_f64)),
            headings: Pairs::new(PairFormat::stored(run.store_f64)),
            traces: traced.iter().enumerate().filter_map(trace).collect(),
            diverged_at: members.iter().map(|_| NEVER.into()).collect(),
            guarded_steps: members
                .iter()
                .filter(|_| run.scheme == Scheme::Implicit)
                .map(|_| 0.into())
                .collect(),
            drift_limit,
            squared_limit_f32: (drift_limit as f32).powi(2).min(f32::MAX),
            members,
        }
    }

    #[inline(always)]
    pub fn is_frame(&self, step: u32) -> bool {
        step == self.next_frame
    }

    /// Call at each step, with the sample of each droplet.
    #[inline(always)]
    pub fn record(&mut self, step: u32, sample: impl Fn(usize) -> Sample) {
        self.trace(|droplet| {
            let Sample { position, push, .. } = sample(droplet);
            TracePoint { position, push }
        });
        if self.is_frame(step) {
            self.positions.extend((0..self.droplets).map(|droplet| sample(droplet).position));
            self.finish_frame(sample);
        }
    }

    /// The first half of [`Self::record`], for a stepper that has its positions side by side.
    #[inline(always)]
    pub fn trace(&mut self, point: impl Fn(usize) -> TracePoint) {
        for trace in &mut self.traces {
            trace.samples.push(point(trace.droplet));
        }
    }

    /// The second half, to be called at a step that [is a frame](Self::is_frame).
    #[inline(always)]
    pub fn record_frame<const N: usize>(
        &mut self,
        positions: &[[f64; 2]; N],
        sample: impl Fn(usize) -> Sample,
    ) {
        self.positions.extend_from_first(positions, self.droplets);
        self.finish_frame(sample);
    }

    #[inline]
    fn finish_frame(&mut self, sample: impl Fn(usize) -> Sample) {
        self.next_frame = self.next_frame.saturating_add(self.stride);
        let samples = (0..self.droplets).map(&sample);
        match self.saved_force {
            Some(Force::Drift) => self.forces.extend(samples.clone().map(|sample| sample.drift)),
            Some(Force::Push) => self.forces.extend(samples.clone().map(|sample| sample.push)),
            None => {}
        }
        if self.saves_heading {
            self.headings.extend(samples.map(|sample| [sample.heading, 0.0]));
        }
    }

    #[inline(always)]
    pub fn has_traces(&self) -> bool {
        !self.traces.is_empty()
    }

    /// Whether this implicit step's force is stored or audited.
    #[inline(always)]
    pub fn wants_force(&self, step: u32) -> bool {
        (self.has_traces() && step % IMPLICIT_AUDITED_STRIDE == 1)
            || (self.saved_force.is_some() && self.is_frame(step))
    }

    /// `members` has a bit for each one whose implicit step needed the guard.
    #[cold]
    pub fn count_guard(&self, members: u64) {
        for (member, count) in self.guarded_steps.iter().enumerate() {
            count.store(count.load(Relaxed) + (members >> member & 1) as u32, Relaxed);
        }
    }

    /// The square of the largest chemical force on a healthy droplet.
    #[inline(always)]
    pub fn squared_limit_f32(&self) -> f32 {
        self.squared_limit_f32
    }

    pub fn diverge(&self, member: usize, step: u32) {
        if let Some(first) = self.diverged_at.get(member) {
            first.fetch_min(step, Relaxed);
        }
    }

    /// For a stepper of one member: `force` if it is healthy, and otherwise zero, with a mark.
    #[inline]
    pub fn checked(&self, step: u32, force: [f64; 2]) -> [f64; 2] {
        if force[0] * force[0] + force[1] * force[1] <= self.drift_limit * self.drift_limit {
            return force;
        }
        self.diverge(0, step);
        [0.0; 2]
    }
}

/// A stepper, and the realisations in it.
pub(super) type Assignment<'a> = (Box<dyn Stepper + 'a>, Vec<usize>);

pub(super) struct HostBatch<'a> {
    run: &'a Run,
    steppers: Vec<(Box<dyn Stepper + 'a>, Recorder)>,
    next_step: u32,
}

impl<'a> HostBatch<'a> {
    pub fn new(run: &'a Run, steppers: Vec<Assignment<'a>>, traced: &[usize]) -> Self {
        let with_recorder = |(stepper, members)| (stepper, Recorder::new(run, members, traced));
        Self { run, steppers: steppers.into_iter().map(with_recorder).collect(), next_step: 0 }
    }

    /// For steppers of `width` realisations, each with this much state.
    pub fn capacity(width: usize, state_bytes: u64) -> Capacity {
        // Sixteen steppers a thread even out their unequal costs.
        Self::capacity_for(width, state_bytes, 16)
    }

    /// The same, with up to so many steppers a thread.
    pub fn capacity_for(width: usize, state_bytes: u64, steppers: usize) -> Capacity {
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
        for (stepper, recorder) in &mut self.steppers {
            stepper.state(now, visit);
            for step in recorder.diverged_at.iter_mut().chain(&mut recorder.guarded_steps) {
                visit(bytemuck::bytes_of_mut(step.get_mut()));
            }
        }
    }
}

impl Batch for HostBatch<'_> {
    fn advance(&mut self, steps: Range<u32>, record: &mut Record) -> Result<()> {
        let frames = frames_in(&steps, self.run.stride);
        self.steppers.par_iter_mut().with_max_len(1).for_each(|(stepper, recorder)| {
            recorder.next_frame = (frames.start as u32).saturating_mul(recorder.stride);
            recorder.positions.clear_for(frames.len() * recorder.droplets);
            recorder.forces.clear_for(0);
            recorder.headings.clear_for(0);
            stepper.advance(steps.clone(), recorder);
        });
        self.next_step = steps.end;
        let per_box = self.run.droplets_per_box();
        let width = record.diverged_at.len() * per_box;
        let gather = |all: &mut Pairs, part: fn(&Recorder) -> &Pairs| {
            let first = all.grow(frames.len() * width);
            // A few frames at a time, so that both the reads and the writes run on through memory.
            for band in (0..frames.len()).step_by(8) {
                for (_, recorder) in &self.steppers {
                    let Recorder { members, droplets, .. } = recorder;
                    let values = part(recorder);
                    let is_unbroken = members[members.len() - 1] - members[0] + 1 == members.len();
                    for frame in band..frames.len().min(band + 8) {
                        let row = first + frame * width;
                        let taken = frame * droplets..(frame + 1) * droplets;
                        if is_unbroken {
                            all.overwrite(row + members[0] * per_box, values, taken);
                        } else {
                            members.iter().zip(taken).for_each(|(member, at)| {
                                all.overwrite(row + member, values, at..at + 1)
                            });
                        }
                    }
                }
            }
        };
        gather(&mut record.positions, |recorder| &recorder.positions);
        if self.run.saved_force.is_some() {
            gather(&mut record.forces, |recorder| &recorder.forces);
        }
        if self.run.saves_heading() {
            gather(&mut record.headings, |recorder| &recorder.headings);
        }
        for (_, recorder) in &mut self.steppers {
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
        self.steppers.iter().for_each(|(stepper, _)| stepper.field(values));
        Ok(())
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
