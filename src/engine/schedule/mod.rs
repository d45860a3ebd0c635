//! When the tree merges its segments, and how long one expansion of the force lasts.
//!
//! The schedule follows from the parameters alone, so all SIMD lanes and GPU threads keep in step,
//! and every buffer's size is known before the run.

mod bins;
mod error_model;
mod regimes;

use std::collections::HashMap;
use std::ops::Range;

use self::bins::Bin;
use self::error_model::ErrorModel;
use crate::config::{Run, Trail};
use crate::model::{Parameters, Scheme};

/// Steps between searches of the old trail, at most. Blocks and epochs divide it.
pub(crate) const LONGEST_EPOCH: u32 = 256;
/// These two bound the GPU's workgroup memory.
pub(crate) const LONGEST_BLOCK: u32 = 64;
pub(crate) const WINDOW_SLOTS: usize = 24;
/// The newest samples that the implicit scheme sums with no search. At its own step, they are a swimmer's whole wake.
pub(crate) const WAKE: u32 = 12;
/// Level ℓ has segments of 2^ℓ samples.
pub(crate) const LEVELS: usize = 32;
const LARGEST_LEAF_LEVEL: u32 = 3;
const UNUSED: u32 = u32::MAX;

/// In an epoch a droplet strays from its predicted line by up to this share of its travel, plus
/// this many standard deviations of its noise. The epoch is cut until all that is two radii.
const TURNING_SLACK: f64 = 0.1;
const NOISE_SLACK: f64 = 1.5;
/// A rarer stray comes within the kernel's core of trail that was not listed, once the noise's deviation in an epoch
/// passes this. So the CPU's search allows for so many more deviations of the excess. Calibrated.
const SAFE_DEVIATION: f64 = 1.35;
const NOISE_TAIL: f64 = 4.0;
const WIDEST_SEARCH: f64 = 2.0;
const WIDER_SEARCH: f64 = 3.0;
/// Sheets change the order of a sum, and so a path's bits. The paper's Euler steps take them only where they gain
/// much: from this step on, or for a droplet that stays in its trail and has blocks this short.
const LONG_RUN: u32 = 1 << 20;
const TRAPPED_BLOCK: u32 = 4;
const LONGEST_LEAVING: f64 = 4096.0;
/// Rough counts of operations: a sample in the window, a leaf put in the tree, and an expansion.
const SAMPLE_COST: f64 = 14.0;
const LEAF_COST: f64 = 170.0;
const EXPANSION_COST: f64 = 2500.0;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Schedule {
    /// Steps that one expansion of the older trail's force serves.
    pub block: u32,
    pub epoch: u32,
    /// The newest samples that are summed exactly, at least.
    pub window: u32,
    /// Samples leave the window for the tree 2^`leaf_level` at a time.
    pub leaf_level: u32,
    /// How far a droplet may stray in an epoch from the line that its drift predicts.
    pub slack: f32,
    /// What the CPU adds to that for a droplet that noise moves far. A GPU knows the noise of the block that it searches for.
    pub rare_slack: f32,
    /// The CPU takes trail younger than this many steps as near, with no search.
    pub unsearched: u32,
    /// From this step on, it sums trail that is `sheet_age` old or more for one droplet at a time.
    pub sheets_from: u32,
    pub sheet_age: u32,
    pub levels: [Level; LEVELS],
    /// Segments stored for one trajectory.
    pub slots: usize,
}

/// A ring of the segments of one size.
#[derive(Debug, Clone, Copy, PartialEq, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Level {
    /// Steps after its last sample from which a segment stands in for its halves.
    pub age: u32,
    pub first_slot: u32,
    pub capacity: u32,
    /// The standard deviation of its samples' times, in steps.
    pub deviation: f32,
    /// It is skipped where r² > `cutoff`·a. This never rises with the level.
    pub cutoff: f32,
}

impl Level {
    #[inline(always)]
    pub fn slot(&self, index: u32) -> usize {
        (self.first_slot + index % self.capacity) as usize
    }
}

/// The slots of each ring that can have been written before step `now`.
pub(crate) fn filled_slots(levels: &[Level], now: u32) -> impl Iterator<Item = Range<usize>> {
    levels.iter().enumerate().map(move |(level, ring)| {
        ring.first_slot as usize..(ring.first_slot + ring.capacity.min(now >> level)) as usize
    })
}

impl Schedule {
    /// At step `now`, samples before this one are in the tree.
    #[inline(always)]
    pub fn tree_end(&self, now: u32) -> u32 {
        now.saturating_sub(self.window) >> self.leaf_level << self.leaf_level
    }

    /// At step `now`, samples before this one are held by segments of `level` or above.
    #[inline(always)]
    pub fn boundary(&self, level: usize, now: u32) -> u32 {
        self.levels.get(level).map_or(0, |ring| now.saturating_sub(ring.age) >> level << level)
    }

    /// The level of the largest segment that starts at sample `first` and is old enough at `now`.
    #[inline(always)]
    pub fn level_at(&self, first: u32, now: u32) -> usize {
        let mut level = self.leaf_level as usize;
        while first & (1 << level) == 0 && first < self.boundary(level + 1, now) {
            level += 1;
        }
        level
    }

    /// An upper bound on the segments that cover the trail at step `now`.
    pub fn cover_size(&self, now: u32) -> u32 {
        let levels = self.leaf_level as usize..LEVELS;
        levels.map(|level| (now >> level).min(self.levels[level].capacity)).sum()
    }

    fn plan(model: &ErrorModel, steps: u32) -> Self {
        let mut ages = [0; LEVELS + 1];
        // Planning takes as long as a small run, so it leaves out segments that are longer than the run.
        let highest = ((steps + 1).ilog2() as usize).clamp(LARGEST_LEAF_LEVEL as usize, LEVELS - 2);
        for level in 2..=LEVELS {
            ages[level] = if ages[level - 1] == UNUSED || level > highest {
                UNUSED
            } else {
                model.usable_age(level).map_or(UNUSED, |age| age.max(ages[level - 1]))
            };
        }
        // The implicit scheme expands nothing, and a leaf of two samples is exact.
        let is_direct = model.scheme == Scheme::Implicit;
        let (block, window, leaf_level) =
            if is_direct { (1, WAKE, 1) } else { cheapest_block(model, &ages) };
        let travel = |epoch: u32| model.speed * f64::from(epoch) * model.dt;
        let slack = |epoch: u32| {
            (TURNING_SLACK + model.veering(f64::from(epoch) * model.dt)) * travel(epoch)
                + NOISE_SLACK * (model.epsilon * f64::from(epoch) * model.dt).sqrt()
        };
        // Where a path's bits are free, a wider search is taken to make it rarer.
        let is_trapped = model.stays_in_its_trail() && block <= TRAPPED_BLOCK;
        let keeps_bits = model.is_papers && model.scheme == Scheme::Euler;
        let widest = if is_trapped || !keeps_bits { WIDER_SEARCH } else { WIDEST_SEARCH };
        let mut epoch = if is_direct { 1 } else { LONGEST_EPOCH };
        while epoch > block && travel(epoch) / 2.0 + slack(epoch) > widest {
            epoch /= 2;
        }
        let (mut levels, mut slots) = ([Level::default(); LEVELS], 0);
        let mut cutoff = f32::MAX;
        for (level, ring) in levels.iter_mut().enumerate().skip(leaf_level as usize) {
            // A segment is read until its parent takes over, and for the rest of that epoch.
            let kept = (u64::from(ages[level + 1].max(window)) + u64::from(epoch)) >> level;
            let capacity = (kept + 4).min(u64::from(steps + 1) >> level).max(1) as u32;
            cutoff = cutoff.min(model.cutoff(ages[level]) as f32);
            let deviation = ((4f64.powi(level as i32) - 1.0) / 12.0).sqrt() as f32;
            *ring = Level {
                age: ages[level].max(window),
                first_slot: slots as u32,
                capacity,
                deviation,
                cutoff,
            };
            slots += capacity as usize
                * usize::from((steps + 1) >> level > 0 || level == leaf_level as usize);
        }
        // The steps in which a swimmer leaves its own trail out of range.
        let leaving = (f64::from(levels[leaf_level as usize].cutoff).sqrt() / travel(1))
            .min(LONGEST_LEAVING) as u32;
        let (unsearched, sheets_from, sheet_age) = match model.scheme {
            _ if is_trapped => (epoch, 0, 0),
            Scheme::Euler => (epoch, if keeps_bits { LONG_RUN } else { 0 }, leaving + leaving / 2),
            Scheme::Heun | Scheme::Implicit => {
                (leaving.min(LONGEST_EPOCH).max(epoch), 0, leaving + leaving / 2)
            }
        };
        let deviation = (model.epsilon * f64::from(epoch) * model.dt).sqrt();
        let excess = if model.stays_in_its_trail() { deviation - SAFE_DEVIATION } else { 0.0 };
        Self {
            block,
            epoch,
            window,
            leaf_level,
            slack: if is_direct { 0.0 } else { slack(epoch) as f32 },
            rare_slack: (NOISE_TAIL * excess.max(0.0)) as f32,
            unsearched,
            sheets_from,
            sheet_age,
            levels,
            slots,
        }
    }
}

/// The block, window and leaf level that meet the tolerance in the fewest operations a step.
fn cheapest_block(model: &ErrorModel, ages: &[u32]) -> (u32, u32, u32) {
    let mut best = (f64::INFINITY, (1, 0, 1));
    for block in (0..=LONGEST_BLOCK.ilog2()).map(|power| 1 << power) {
        for window in [0, 8, 16] {
            let leaf_level = (1..=LARGEST_LEAF_LEVEL)
                .rev()
                .find(|&level| ages[level as usize] <= window)
                .unwrap_or(1);
            let leaf = f64::from(1 << leaf_level);
            let cost = SAMPLE_COST * (f64::from(window) + leaf / 2.0)
                + LEAF_COST / leaf
                + EXPANSION_COST / f64::from(block);
            if cost < best.0 && model.block_is_accurate(block, window) {
                best = (cost, (block, window, leaf_level));
            }
        }
    }
    best.1
}

/// The schedules of a run's points. Nearby points share one, and so can share a SIMD pack.
pub(crate) struct Schedules {
    plans: Vec<Schedule>,
    of_point: Vec<usize>,
}

impl Schedules {
    pub fn new(run: &Run, trail: &Trail) -> Self {
        let (mut plans, mut by_bin) = (Vec::new(), HashMap::new());
        let index_of = |point: &Parameters| {
            let bin = Bin::of(point);
            *by_bin.entry(bin.key()).or_insert_with(|| {
                plans.push(Schedule::plan(&ErrorModel::new(&bin, run, trail), run.steps));
                plans.len() - 1
            })
        };
        let of_point = run.points.iter().map(index_of).collect();
        Self { plans, of_point }
    }

    pub fn all(&self) -> &[Schedule] {
        &self.plans
    }

    pub fn most_slots(&self) -> usize {
        self.plans.iter().map(|plan| plan.slots).max().unwrap_or(0)
    }

    /// Groups of up to `width` realisations that share a schedule, counted from the first that is given.
    pub fn packs(
        &self,
        run: &Run,
        realisations: impl Iterator<Item = u64>,
        width: usize,
    ) -> Vec<(&Schedule, Vec<usize>)> {
        let mut members: Vec<(usize, usize)> = realisations
            .enumerate()
            .map(|(member, number)| (self.of_point[run.point_index(number)], member))
            .collect();
        members.sort_unstable();
        let packs = members.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(width));
        packs
            .map(|pack| (&self.plans[pack[0].0], pack.iter().map(|entry| entry.1).collect()))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    fn schedules(config: &str) -> (Run, Schedules) {
        let run = Run::resolve(&Settings::from_toml(config).unwrap()).unwrap();
        let schedules = Schedules::new(&run, run.trail().unwrap());
        (run, schedules)
    }

    #[test]
    fn the_segments_in_use_cover_the_trail_once_and_are_still_stored() {
        for config in [
            "duration = 100",
            "mu = 100\ntolerance = 1e-5\nduration = 100",
            "dt = 0.02\nepsilon = 10\nduration = 1000",
        ] {
            let (run, schedules) = schedules(config);
            let schedule = &schedules.all()[0];
            for now in (0..=run.steps).step_by(997) {
                let mut sample = 0;
                while sample < schedule.tree_end(now) {
                    let level = schedule.level_at(sample, now);
                    // Leaves keep arriving for the rest of the epoch.
                    let built =
                        schedule.tree_end((now + schedule.epoch).min(run.steps + 1)) >> level;
                    assert!(
                        built - (sample >> level) <= schedule.levels[level].capacity,
                        "{config}: overwritten at {now}"
                    );
                    sample += 1 << level;
                }
                assert_eq!(sample, schedule.tree_end(now), "{config}");
            }
        }
    }

    #[test]
    fn the_default_trail_at_t_1000_fits_in_256_kib() {
        assert!(schedules("duration = 1000").1.most_slots() * 32 + 1024 <= 256 << 10);
    }

    #[test]
    fn a_sweep_of_single_trajectories_fills_most_lanes() {
        let (run, schedules) =
            schedules("mu = 'log:0.01:10:100'\nspeed = 'lin:2:6:100'\ntrajectories = 1");
        assert!(schedules.packs(&run, run.realisations(), 16).len() < 10_000 / 14);
    }
}
