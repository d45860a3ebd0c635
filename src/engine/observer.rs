//! Follows one stepper on the host: it finds its droplets' exits, sums their frames, and passes on the kept ones.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::crossing::{LastStep, Passage};
use super::noise::Noise;
use super::{PairFormat, Pairs, frames_in, recorded_stride};
use crate::config::{Realisation, Run};
use crate::model::Position;
use crate::statistics::{Correlator, LANES, Layout, Leaving, Tally};

/// A thread's sums are handed in once they are of more groups than this, which bounds their memory.
const GROUPS_A_THREAD: usize = 4;
/// Droplets of a crowd that repay waking a thread.
const SHARE: usize = 1024;

/// The sums of one batch. Each thread adds to a tally of its own.
#[derive(Default)]
pub(super) struct Tallies {
    spare: Mutex<Vec<Tally>>,
    handed_in: Mutex<Tally>,
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Tallies {
    fn with_one(&self, add: impl FnOnce(&mut Tally)) {
        let mut tally = locked(&self.spare).pop().unwrap_or_default();
        add(&mut tally);
        if tally.groups() > GROUPS_A_THREAD {
            locked(&self.handed_in).absorb(tally);
        } else {
            locked(&self.spare).push(tally);
        }
    }

    pub fn take(&self) -> Tally {
        let mut all = std::mem::take(&mut *locked(&self.handed_in));
        locked(&self.spare).drain(..).for_each(|tally| all.absorb(tally));
        all
    }
}

/// A droplet between two calls.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Watch {
    last: LastStep,
    /// As [`Leaving::to_words`].
    left: [u32; 2],
}

pub(super) struct Observer<'a> {
    run: &'a Run,
    /// The trajectory, √(ε dt) and g dt of each of the stepper's realisations.
    noises: Vec<(u32, f64, f64)>,
    /// Those that are kept: each one's place in the stepper.
    kept: Vec<usize>,
    /// Their positions, forces and headings, as `[frame][droplet]`.
    pub series: [Pairs; 3],
    /// Empty with no exits.
    watches: Vec<Watch>,
    /// Empty if every path is kept.
    correlators: Vec<Correlator>,
}

impl<'a> Observer<'a> {
    pub fn new(run: &'a Run, layout: &Arc<Layout>, numbers: &[u64]) -> Self {
        let per_box = run.droplets_per_box();
        let groups = numbers
            .iter()
            .flat_map(|&number| std::iter::repeat_n(layout.group_of(number), per_box));
        let groups: Vec<u64> = groups.filter(|_| run.keep.is_some()).collect();
        let correlator =
            |groups: &[u64]| Correlator::new(Arc::clone(layout), run.domain(), groups.to_vec());
        let noise = |&number: &u64| {
            let Realisation { parameters, trajectory, .. } = run.realisation(number);
            (trajectory, (parameters.epsilon * run.dt).sqrt(), parameters.gravity * run.dt)
        };
        let watched = if run.exits.is_some() { numbers } else { &[] };
        Self {
            run,
            noises: watched.iter().map(noise).collect(),
            kept: (0..numbers.len()).filter(|&member| run.is_kept(numbers[member])).collect(),
            series: [(); 3].map(|()| Pairs::new(PairFormat::stored(run.store_f64))),
            watches: vec![
                Watch {
                    last: bytemuck::Zeroable::zeroed(),
                    left: Leaving::to_words(None)
                };
                watched.len() * per_box
            ],
            correlators: groups.chunks(LANES).map(correlator).collect(),
        }
    }

    /// For each realisation of a stepper that has `width` of them.
    pub fn state_bytes(run: &Run, width: usize) -> u64 {
        let droplets = width * run.droplets_per_box();
        let sums = run.keep.map_or(0, |_| Correlator::state_bytes(&Layout::of(run)));
        let watches = run.exits.as_ref().map_or(0, |_| droplets * size_of::<Watch>());
        (sums * droplets.div_ceil(LANES) as u64 + watches as u64) / width as u64
    }

    pub fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        let frames = frames_in(&(0..now), self.run.stride).end as u64;
        visit(bytemuck::cast_slice_mut(&mut self.watches));
        self.correlators.iter_mut().for_each(|correlator| correlator.state(frames, visit));
    }

    /// For each droplet, if the run has exits.
    pub fn leavings(&self) -> impl Iterator<Item = Option<Leaving>> {
        self.watches.iter().map(|watch| Leaving::from_words(watch.left))
    }

    pub fn have_all_left(&self) -> bool {
        !self.watches.is_empty() && self.leavings().all(|left| left.is_some())
    }

    /// Takes what a stepper recorded in these steps: its positions in f64, and its forces and headings if it has any.
    pub fn absorb(&mut self, steps: Range<u32>, recorded: [&mut Pairs; 3], tallies: &Tallies) {
        let (run, [positions, forces, headings]) = (self.run, recorded);
        let recorded = frames_in(&steps, recorded_stride(run));
        if recorded.is_empty() {
            return;
        }
        let positions = positions.as_f64_mut();
        let width = positions.len() / recorded.len();
        self.find_exits(steps.start, positions);
        let rows_a_frame = (run.stride / recorded_stride(run)) as usize;
        let rows = frames_in(&steps, run.stride).map(|frame| frame * rows_a_frame - recorded.start);
        let per_box = run.droplets_per_box();
        for row in rows.clone().filter(|_| !self.kept.is_empty()) {
            for first in self.kept.iter().map(|member| row * width + member * per_box) {
                self.series[0].extend(positions[first..first + per_box].iter().copied());
                self.series[1].extend_from(forces, first..first + per_box);
                self.series[2].extend_from(headings, first..first + per_box);
            }
        }
        let is_over = steps.end > run.steps || self.have_all_left();
        if rows.len() == 0 && !is_over {
            return;
        }
        let positions = &*positions;
        let sum = |(share, correlators): (usize, &mut [Correlator])| {
            tallies.with_one(|tally| {
                for (first, correlator) in (share * SHARE..).step_by(LANES).zip(correlators) {
                    let droplets = LANES.min(width - first);
                    correlator.add(
                        &mut rows.clone().map(|row| &positions[row * width + first..][..droplets]),
                        tally,
                    );
                    if is_over {
                        correlator.finish(tally);
                    }
                }
            })
        };
        self.correlators.par_chunks_mut(SHARE / LANES).enumerate().for_each(sum);
    }

    /// Stands in for frames that are not made, because every droplet has left.
    pub fn skip(&mut self, frames: usize) {
        let saved = [true, self.run.saved_force.is_some(), self.run.saves_heading()];
        for (series, _) in self.series.iter_mut().zip(saved).filter(|(_, is_saved)| *is_saved) {
            series.grow(frames * self.kept.len() * self.run.droplets_per_box());
        }
    }

    /// `positions` are of every step from `first`. Those after an exit become NaN.
    fn find_exits(&mut self, first: u32, positions: &mut [Position]) {
        let (run, width, per_box) = (self.run, self.watches.len(), self.run.droplets_per_box());
        let Some(exits) = &run.exits else { return };
        let (rows, noises) = (&*positions, &self.noises);
        self.watches.par_iter_mut().enumerate().with_min_len(SHARE).for_each(|(droplet, watch)| {
            if Leaving::from_words(watch.left).is_some() {
                return;
            }
            let (trajectory, kick, fall) = noises[droplet / per_box];
            let noise = Noise { seed: run.seed, trajectory, droplet: (droplet % per_box) as u32 };
            let passage = Passage { exits, domain: run.domain(), noise, kick };
            let mut path = rows[droplet..].iter().step_by(width).copied();
            let entry = run.entry(droplet % per_box);
            if let Some(waited) = entry.checked_sub(first) {
                let Some(at) = path.nth(waited as usize) else { return };
                watch.last = LastStep { at, moved: [0.0, -fall] };
            }
            let step = entry.max(first.saturating_sub(1));
            watch.left = Leaving::to_words(passage.along(step, &mut watch.last, path));
        });
        for (droplet, left) in self.leavings().enumerate().filter(|_| run.keep.is_some()) {
            let present =
                left.map_or(usize::MAX, |left| (left.step + 1).saturating_sub(first) as usize);
            positions.chunks_mut(width).skip(present).for_each(|row| row[droplet] = [f64::NAN; 2]);
        }
    }
}
