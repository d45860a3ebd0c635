//! When the tree merges its segments, and how long one expansion of the force lasts.
//!
//! The schedule follows from the parameters alone, so all SIMD lanes and GPU threads keep in step,
//! and every buffer's size is known before the run. docs/numerics.md derives the error model.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::config::{Point, Run, Trail};
use crate::theory;

/// Steps between searches of the old trail, at most. Blocks and epochs divide it.
pub(crate) const LONGEST_EPOCH: u32 = 256;
/// These two bound the GPU's workgroup memory.
pub(crate) const LONGEST_BLOCK: u32 = 64;
pub(crate) const WINDOW_SLOTS: usize = 24;
/// Level ℓ has segments of 2^ℓ samples.
pub(crate) const LEVELS: usize = 32;
const UNUSED: u32 = u32::MAX;

/// The shares of the tolerance given to one level's segments and to the block expansion. They are
/// calibrated by benches/accuracy.rs.
const SEGMENT_SHARE: f64 = 0.5;
const BLOCK_SHARE: f64 = 0.5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Schedule {
    /// Steps that one expansion of the older trail's force serves.
    pub block: u32,
    pub epoch: u32,
    /// The newest samples that are summed exactly, at least.
    pub window: u32,
    /// Samples leave the window for the tree 2^`leaf_level` at a time.
    pub leaf_level: u32,
    /// Trail with r² > `cutoff`·a is skipped.
    pub cutoff: f32,
    /// How far a droplet may be from its predicted mid-epoch position.
    pub epoch_reach: f32,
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
}

impl Level {
    #[inline(always)]
    pub fn slot(&self, index: u32) -> usize {
        (self.first_slot + index % self.capacity) as usize
    }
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
        for level in 2..=LEVELS {
            ages[level] = if ages[level - 1] == UNUSED || level >= LEVELS - 1 {
                UNUSED
            } else {
                model.usable_age(level).max(ages[level - 1])
            };
        }
        let (block, window, leaf_level) = cheapest_block(model, &ages);
        let reach = |epoch: u32| {
            let time = f64::from(epoch) * model.dt;
            model.speed * time / 2.0 + 1.5 * (model.epsilon * time).sqrt()
        };
        let mut epoch = LONGEST_EPOCH;
        while epoch > block && reach(epoch) > 2.0 {
            epoch /= 2;
        }
        let (mut levels, mut slots) = ([Level::default(); LEVELS], 0);
        for (level, ring) in levels.iter_mut().enumerate().skip(leaf_level as usize) {
            // A segment is read until its parent takes over, and for the rest of that epoch.
            let kept = (u64::from(ages[level + 1].max(window)) + u64::from(epoch)) >> level;
            let capacity = (kept + 4).min(u64::from(steps + 1) >> level).max(1) as u32;
            let deviation = ((4f64.powi(level as i32) - 1.0) / 12.0).sqrt() as f32;
            *ring = Level {
                age: ages[level].max(window),
                first_slot: slots as u32,
                capacity,
                deviation,
            };
            slots += capacity as usize
                * usize::from((steps + 1) >> level > 0 || level == leaf_level as usize);
        }
        let cutoff = 4.0 * (2.5 - model.tolerance.ln()) as f32;
        Self {
            block,
            epoch,
            window,
            leaf_level,
            cutoff,
            epoch_reach: reach(epoch) as f32,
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
            let leaf_level =
                (1..=3).rev().find(|&level| ages[level as usize] <= window).unwrap_or(1);
            let leaf = f64::from(1 << leaf_level);
            let cost =
                14.0 * (f64::from(window) + leaf / 2.0) + 170.0 / leaf + 2500.0 / f64::from(block);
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
        let index_of = |point: &Point| {
            let bin = bin(point);
            *by_bin.entry(bin.map(f64::to_bits)).or_insert_with(|| {
                let plan = Schedule::plan(&ErrorModel::new(bin, run.dt, trail), run.steps);
                plans.push(plan);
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

    /// Groups of up to `width` realisations that share a schedule, counted from the range's first.
    pub fn packs(
        &self,
        run: &Run,
        realisations: Range<u64>,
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

/// μ, V, ε and g, each rounded up on a logarithmic scale: larger values are harder to approximate.
fn bin(point: &Point) -> [f64; 4] {
    let round_up = |value: f64, per_octave: f64| {
        ((value.log2() * per_octave - 1e-9).ceil() / per_octave).exp2()
    };
    let mu = point.mu.max(1e-9);
    // Errors are in proportion to so slow a motion, so the schedule no longer depends on it.
    let speed = point.speed.max(1e-3 * mu);
    [
        round_up(mu, 1.5),
        round_up(speed, 3.0),
        round_up(point.epsilon, 1.5),
        round_up(point.gravity, 2.0),
    ]
}

/// Estimates of each approximation's error on a typical path, in units of the coupling C.
struct ErrorModel {
    mu: f64,
    epsilon: f64,
    /// The speed at which trail is laid.
    speed: f64,
    dt: f64,
    wall: bool,
    tolerance: f64,
    /// The rms force.
    force: f64,
}

impl ErrorModel {
    fn new([mu, speed, epsilon, gravity]: [f64; 4], dt: f64, trail: &Trail) -> Self {
        // On average, noise spreads the trail as a diffusivity of ε/2 would.
        let spreading = mu + epsilon / 2.0;
        let coupling = |mu: f64, speed: f64| {
            theory::nu_for_speed(mu, speed, 1.0).map(|nu| FRAC_PI_2 * mu * nu)
        };
        let strength = coupling(mu, speed).unwrap_or(1.0);
        let mean_speed = theory::speed(spreading, strength / (FRAC_PI_2 * spreading), 1.0)
            .unwrap_or(0.0)
            + gravity;
        let from_drift =
            coupling(spreading, mean_speed).map_or(0.0, |coupling| mean_speed / coupling);
        let from_noise = (2.0 * epsilon / (spreading + 0.9 * mean_speed).powi(3)).sqrt();
        let force = from_drift.hypot(from_noise);
        Self {
            mu,
            epsilon,
            speed: speed + gravity,
            dt,
            wall: trail.wall,
            tolerance: trail.tolerance,
            force,
        }
    }

    /// The droplet's distance from trail of this age, over √a.
    fn distance(&self, age: f64, a: f64) -> f64 {
        (((self.speed * age).powi(2) + 2.0 * self.epsilon * age) / a).sqrt().min(1.0)
    }

    /// How long the trail stays within the kernel's width of one place.
    fn passage(&self, a: f64) -> f64 {
        (3.0 * a.sqrt() / self.speed).min(6.0 * a / self.epsilon)
    }

    /// The age in steps from which segments of this level are always accurate.
    fn usable_age(&self, level: usize) -> u32 {
        let duration = 2f64.powi(level as i32) * self.dt;
        let mut usable = UNUSED;
        for age in (0..=248).rev().map(|eighth| (f64::from(eighth) / 8.0).exp2() as u32 - 1) {
            if !self.segment_is_accurate(duration, f64::from(age) * self.dt) {
                break;
            }
            usable = age;
        }
        usable
    }

    fn segment_is_accurate(&self, duration: f64, age: f64) -> bool {
        let a = 1.0 + self.mu * (age + duration / 4.0);
        // The segment's length, spread in time and wiggle, each against the kernel's width.
        let length = self.speed * duration / a.sqrt();
        let ageing = self.mu * duration / a;
        let turning = (self.epsilon + 0.02 * self.speed) * duration;
        let wiggle = self.epsilon * duration / a + length * length * (turning / 25.0).min(0.7);
        let distance = self.distance(age + duration / 2.0, a);
        // Two points are Gauss's rule: its error is f⁗/4320, with f along the path and in time.
        let smooth = (2.0 * length.powi(4)
            + 20.0 * length.powi(3) * ageing
            + 96.0 * length * ageing.powi(3)
            + 120.0 * distance * ageing.powi(4))
            / 4320.0;
        // They miss the wiggle's anisotropy, and its part in the third moments.
        let rough = 0.01 * wiggle * distance
            + wiggle.sqrt()
                * (0.004 * length * length + 0.02 * length * ageing + 0.03 * ageing * ageing);
        let neighbours = (self.passage(a).min(age + duration) / duration).max(1.0);
        let error = duration / a.powf(1.5) * neighbours.sqrt() * smooth.hypot(rough);
        // At rest above a wall the whole force can come from one age of the image, however weak.
        let at_rest = if self.wall { 120.0 * ageing.powi(4) / 4320.0 } else { 0.0 };
        let share = SEGMENT_SHARE * self.tolerance;
        error <= share * self.force
            && at_rest <= share
            && ageing <= 1.0
            && length <= 4.0
            && wiggle <= 4.0
    }

    /// The expansion drops the force's terms of fifth order, time counting twice.
    fn block_is_accurate(&self, block: u32, window: u32) -> bool {
        let span = f64::from(block - 1) * self.dt;
        let a = 1.0 + self.mu * (f64::from(window) * self.dt + span / 2.0);
        let (half_time, distance) =
            (self.mu * span / 2.0, self.distance(1.0 / (self.mu + self.speed), a));
        // The stray from the block's centre; the noise's part allows for its tail.
        let stray = (self.speed * span / 2.0).hypot(1.5 * (self.epsilon * span).sqrt());
        let dropped = stray.powi(5) / 32.0
            + 0.6 * stray.powi(3) * half_time
            + 3.0 * stray * half_time.powi(2)
            + 4.0 * distance * half_time.powi(3);
        let error = 0.4 * self.passage(a).min(a / (3.0 * self.mu)) * dropped / a.powi(4);
        let at_rest = if self.wall { 0.4 * (half_time / a).powi(3) } else { 0.0 };
        let share = BLOCK_SHARE * self.tolerance;
        error <= share * self.force && at_rest <= share && half_time <= 0.25
    }
}
