//! Each step as a row of two regressions: one across the heading and one along it.
//!
//! A row has the step, then the controls, and then the terms of the trail. Only the last depend on μ.

use std::array::from_fn;
use std::ops::Range;

use super::chemicals::{Chemicals, PLACE_WIDTHS, TESTED};
use super::recordings::{Recordings, sample};
use super::surroundings::{Felt, PAIR_TERMS, Pushes, Sought, Surroundings};
use crate::engine::cpu::lanes::LANES;
use crate::fit::habits::RecentHabits;
use crate::fit::hull::WALL_MARGIN;
use crate::fit::paths::{direction, total_frames};
use crate::model::Position;
use crate::tracks::dot;

/// The recent motion, as the mean velocities between these ticks before now.
const RECENT: [usize; 7] = [0, 1, 2, 3, 5, 8, 12];
/// A motor turns some time after it is pushed. These are the radii over which an earlier push is remembered.
const DELAYS: [f64; 2] = [1.2, 3.0];
/// The ticks that share one search for sources.
const RUN: usize = 6;
/// The steps are dealt into this many groups, whose scatter gives the errors.
pub(super) const GROUPS: usize = 64;
const STRETCH_TICKS: [usize; 2] = [24, 160];
/// The sources that one pass may visit, where a row costs as much as `ROW_COST` of them. It is about two seconds of one core.
pub(super) const BUDGET: f64 = 2e8;
const ROW_COST: f64 = 1500.0;

/// The step itself is column 0, and the controls follow it.
pub(super) const CONTROLS: usize =
    RECENT.len() - 1 + 3 + RecentHabits::COUNT + 2 * PAIR_TERMS + PLACE_WIDTHS.len();
/// A chemical's terms: first old trail's push, now and after each delay, and then young trail's.
pub(super) const OLD_TERMS: usize = 1 + DELAYS.len();
pub(super) const TERMS: usize = OLD_TERMS + 3;

/// Consecutive ticks of one path.
#[derive(Clone)]
pub(super) struct Stretch {
    pub path: usize,
    ticks: Range<usize>,
}

impl Stretch {
    pub fn ticks(&self) -> usize {
        self.ticks.len()
    }
}

pub(super) struct Step<'a> {
    pub frame: usize,
    pub heading: Position,
    /// Across the heading, to the left, and along it.
    pub rows: &'a [Vec<f64>; 2],
}

/// An exponential mean of earlier pushes.
fn remember(memory: &mut Pushes, pushes: &Pushes, share: f32) {
    for (kept, new) in memory.as_flattened_mut().iter_mut().zip(pushes.as_flattened()) {
        *kept += share * (new - *kept);
    }
}

impl Recordings<'_> {
    /// The stretches to take. Where all would cost more than the budget, they are an even sample: by then the errors
    /// are those of the method, and further steps would not narrow them.
    pub fn stretches(&self, chemicals: &Chemicals, sought: Sought, budget: f64) -> Vec<Stretch> {
        let ticks = total_frames(self.paths) / self.tick;
        let length = (ticks / (2 * GROUPS)).clamp(STRETCH_TICKS[0], STRETCH_TICKS[1]);
        let first = RECENT[RECENT.len() - 1].max(self.chord / self.tick);
        let mut all = Vec::new();
        for (number, path) in self.paths.iter().enumerate() {
            let end = (path.frames() - 1) / self.tick;
            let stretch =
                |from: usize| Stretch { path: number, ticks: from..end.min(from + length) };
            all.extend((first..end).step_by(length).map(stretch));
        }
        let mut around = Surroundings::new(self, chemicals, sought);
        let costs: Vec<f64> = sample(&all, 100)
            .map(|one| around.gather(one.path, [one.ticks.start * self.tick; 2]) as f64 + ROW_COST)
            .collect();
        let cost = ticks as f64 * costs.iter().sum::<f64>() / costs.len().max(1) as f64;
        let affordable = (all.len() as f64 * budget / cost) as usize;
        sample(&all, affordable.max(GROUPS)).cloned().collect()
    }

    /// Visits the steps of a stretch that were measured, and are clear of the outline. Each is chosen by its past alone.
    pub fn visit(
        &self,
        stretch: &Stretch,
        around: &mut Surroundings,
        sought: Sought,
        mut visit: impl FnMut(Step),
    ) {
        let (path, tick) = (&self.paths[stretch.path], self.tick);
        let shares = DELAYS.map(|delay| -(-self.step_length() / delay).exp_m1() as f32);
        let warming = (2.0 * DELAYS[1] / self.step_length()).ceil() as usize;
        let first = stretch.ticks.start.saturating_sub(warming).max(self.chord / tick);
        let mut habits = RecentHabits::before(path, first * tick, [tick, self.chord], self.speed);
        let mut earlier = Earlier::default();
        let (mut clear_from, mut rows) = (0, [Vec::new(), Vec::new()]);
        for number in first..stretch.ticks.end {
            let frame = number * tick;
            if (number - first).is_multiple_of(RUN) {
                let last = (number + RUN).min(stretch.ticks.end) - 1;
                around.gather(stretch.path, [frame, last * tick]);
            }
            let (place, heading) =
                (path.points[frame], direction(path.chord(frame - self.chord, self.chord)));
            let ahead = from_fn(|axis| place[axis] + heading[axis] * self.step_length() / 2.0);
            let felt = around.felt(path.first_frame + frame as i64, place, ahead);
            let old = old_push(&felt, sought);
            habits.add(path, frame);
            if self.outlines[path.region].depth(place) < WALL_MARGIN {
                clear_from = frame + self.chord;
            }
            let is_measured = path.seen[frame] && path.seen[frame + tick];
            if number >= stretch.ticks.start && frame >= clear_from && is_measured {
                let axes = [[-heading[1], heading[0]], heading];
                for ((row, axis), habits) in rows.iter_mut().zip(axes).zip(habits.means()) {
                    row.clear();
                    row.push(dot(path.chord(frame, tick), axis));
                    row.extend(RECENT.windows(2).map(|ends| {
                        dot(path.chord(frame - ends[1] * tick, (ends[1] - ends[0]) * tick), axis)
                    }));
                    row.extend([1.0, axis[0], axis[1]].into_iter().chain(habits));
                    let others = felt.pairs.iter().chain(&earlier.pairs).chain(&felt.place);
                    row.extend(others.map(|&vector| dot(vector, axis)));
                    earlier.append_terms(row, &felt, &old, axis, sought);
                }
                visit(Step { frame, heading, rows: &rows });
            }
            earlier.add(&felt, &old, shares);
        }
    }
}

/// The test takes the neighbours' trail less what it would be at shuffled times, which has a mean of zero at every place.
fn old_push(felt: &Felt, sought: Sought) -> Pushes {
    from_fn(|axis| {
        let shuffled = if sought == Sought::Test { felt.shuffled[axis] as f32 } else { 0.0 };
        from_fn(|lane| felt.others[0][axis][lane] + felt.own[0][axis][lane] - shuffled)
    })
}

/// What the droplet felt a little earlier.
#[derive(Default)]
struct Earlier {
    old: [Pushes; DELAYS.len()],
    young: Pushes,
    pairs: [Position; PAIR_TERMS],
}

impl Earlier {
    fn add(&mut self, felt: &Felt, old: &Pushes, shares: [f32; DELAYS.len()]) {
        self.old.iter_mut().zip(shares).for_each(|(kept, share)| remember(kept, old, share));
        remember(&mut self.young, &felt.others[1], shares[0]);
        for (kept, new) in self.pairs.as_flattened_mut().iter_mut().zip(felt.pairs.as_flattened()) {
            *kept += f64::from(shares[0]) * (new - *kept);
        }
    }

    /// The terms of every chemical, or for the test those of one and then its shuffled push.
    fn append_terms(
        &self,
        row: &mut Vec<f64>,
        felt: &Felt,
        old: &Pushes,
        axis: Position,
        sought: Sought,
    ) {
        let terms: [&Pushes; TERMS] =
            [old, &self.old[0], &self.old[1], &felt.others[1], &self.young, &felt.own[1]];
        for lane in if sought == Sought::Test { TESTED..TESTED + 1 } else { 0..LANES } {
            for [x, y] in terms {
                row.push(f64::from(x[lane]) * axis[0] + f64::from(y[lane]) * axis[1]);
            }
        }
        row.extend((sought == Sought::Test).then(|| dot(felt.shuffled, axis)));
    }
}
