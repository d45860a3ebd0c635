//! What a host backend's steppers are, and where they write.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{
    IMPLICIT_AUDITED_STRIDE, NEVER, PairFormat, Pairs, Sample, TracePoint, frames_in, is_observed,
    recorded_stride,
};
use crate::config::{Force, Grid, Run, limits};
use crate::model::Scheme;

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
    pub members: Vec<usize>,
    droplets: usize,
    stride: u32,
    pub next_frame: u32,
    saved_force: Option<Force>,
    saves_heading: bool,
    pub positions: Pairs,
    pub forces: Pairs,
    pub headings: Pairs,
    pub traces: Vec<Trace>,
    /// For each member. Kept as state. The threads of a crowd share it.
    pub diverged_at: Vec<AtomicU32>,
    /// Likewise, if the scheme has a guard.
    pub guarded_steps: Vec<AtomicU32>,
    /// The droplets of a box that still emit and touch, unless that is all of them.
    pub present: Option<Vec<usize>>,
    drift_limit: f64,
    squared_limit_f32: f32,
}

pub(super) struct Trace {
    droplet: usize,
    pub slot: usize,
    pub samples: Vec<TracePoint>,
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
            stride: recorded_stride(run),
            next_frame: 0,
            saved_force: run.saved_force,
            saves_heading: run.saves_heading(),
            positions: Pairs::new(PairFormat::stored(run.store_f64 || is_observed(run))),
            forces: Pairs::new(PairFormat::stored(run.store_f64)),
            headings: Pairs::new(PairFormat::stored(run.store_f64)),
            traces: traced.iter().enumerate().filter_map(trace).collect(),
            diverged_at: members.iter().map(|_| NEVER.into()).collect(),
            guarded_steps: members
                .iter()
                .filter(|_| run.scheme == Scheme::Implicit)
                .map(|_| 0.into())
                .collect(),
            present: None,
            drift_limit,
            squared_limit_f32: (drift_limit as f32).powi(2).min(f32::MAX),
            members,
        }
    }

    /// Call before each advance.
    pub fn begin(&mut self, steps: &Range<u32>) {
        let frames = frames_in(steps, self.stride);
        self.next_frame = (frames.start as u32).saturating_mul(self.stride);
        self.positions.clear_for(frames.len() * self.droplets);
        self.forces.clear_for(0);
        self.headings.clear_for(0);
    }

    /// The droplets of a box that have entered and have not left, unless that is all of them.
    pub fn present_at(&self, grid: &Grid, step: u32) -> Option<Cow<'_, [usize]>> {
        let entered =
            step.checked_div(grid.release_stride).map_or(usize::MAX, |last| last as usize + 1);
        match &self.present {
            Some(present) => {
                Some(present[..present.partition_point(|&droplet| droplet < entered)].into())
            }
            None => (entered < grid.droplets).then(|| (0..entered).collect()),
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
