//! The binary tree over time, as one ring of segments for each level. Twin of shaders/segments.wgsl.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use super::sources::{Ageing, Sources};
use crate::engine::cpu::lanes::{
    Floats, IntLanes, Lanes, Pair, get_pair, pair_of, splat, squared_length,
};
use crate::engine::cpu::pack::Place;
use crate::engine::schedule::Schedule;

/// The moments of 2^level consecutive samples, in each lane.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Segment {
    pub mean: Place,
    /// cov(position, time)/σₜ: from the mean to the later of the two sources.
    pub half: [Lanes; 2],
    /// The variance of position that `half` leaves unexplained.
    pub blur: Lanes,
    /// No sample is farther than this from the mean.
    pub radius: Lanes,
}

impl Segment {
    /// From positions that are measured from `anchor`.
    #[inline(always)]
    pub fn leaf<S: Simd>(
        simd: S,
        anchor: &[IntLanes; 2],
        samples: &[[Lanes; 2]],
        deviation: f32,
    ) -> Self {
        let (zero, count) = (splat(simd, 0.0), samples.len() as f32);
        let mut mean = [zero; 2];
        for sample in samples {
            mean = [mean[0] + sample[0].get(simd), mean[1] + sample[1].get(simd)];
        }
        let mean = [mean[0] * (1.0 / count), mean[1] * (1.0 / count)];
        let (mut half, mut variance, mut farthest) = ([zero; 2], zero, zero);
        let per_step = 1.0 / (count * deviation);
        let mut time = (1.0 - count) / 2.0 * per_step;
        for sample in samples {
            let r = [sample[0].get(simd) - mean[0], sample[1].get(simd) - mean[1]];
            half = [r[0].mul_add(time, half[0]), r[1].mul_add(time, half[1])];
            variance += squared_length(r);
            farthest = farthest.max(squared_length(r));
            time += per_step;
        }
        Self {
            mean: Place { anchor: *anchor, offset: pair_of(mean) },
            half: pair_of(half),
            blur: Lanes::of(variance.mul_sub(1.0 / count, squared_length(half)).max(0.0)),
            radius: Lanes::of(farthest.sqrt()),
        }
    }

    /// The exact moments of two neighbours of this level together.
    #[inline(always)]
    fn merge<S: Simd>(
        simd: S,
        earlier: &Self,
        later: &Self,
        level: usize,
        schedule: &Schedule,
    ) -> Self {
        let (from, to) =
            (earlier.mean.from(simd, &later.mean.anchor), get_pair(simd, &later.mean.offset));
        let apart = [(to[0] - from[0]) * 0.5, (to[1] - from[1]) * 0.5];
        let (first, second) = (get_pair(simd, &earlier.half), get_pair(simd, &later.half));
        // cov = (cov₁ + cov₂)/2 + apart · samples/2.
        let scale = 0.5 / schedule.levels[level + 1].deviation;
        let (within, between) =
            (schedule.levels[level].deviation * scale, (1u32 << level) as f32 * scale);
        let half = [
            (first[0] + second[0]).mul_add(within, apart[0] * between),
            (first[1] + second[1]).mul_add(within, apart[1] * between),
        ];
        let variances = earlier.blur.get(simd)
            + later.blur.get(simd)
            + squared_length(first)
            + squared_length(second);
        Self {
            mean: Place {
                anchor: later.mean.anchor,
                offset: pair_of([to[0] - apart[0], to[1] - apart[1]]),
            },
            half: pair_of(half),
            blur: Lanes::of(
                (variances.mul_add(0.5, squared_length(apart)) - squared_length(half)).max(0.0),
            ),
            radius: Lanes::of(
                earlier.radius.get(simd).max(later.radius.get(simd)) + squared_length(apart).sqrt(),
            ),
        }
    }
}

/// Where and when a pack looks at its trail from.
pub(super) struct View<'a, S: Simd> {
    pub anchor: &'a [IntLanes; 2],
    /// a is taken at `now` + `later` steps.
    pub now: u32,
    pub later: f32,
    pub ageing: Ageing<S>,
}

impl<S: Simd> View<'_, S> {
    /// The mean age of a segment's samples, in steps.
    #[inline(always)]
    pub fn age(&self, level: usize, index: u32) -> f32 {
        (i64::from(self.now) - (i64::from(index + 1) << level)) as f32
            + ((1u32 << level) as f32 + 1.0) / 2.0
            + self.later
    }
}

pub(super) struct Segments<'a> {
    pub schedule: &'a Schedule,
    pub slots: Vec<Segment>,
    /// For each slot, the reading of the search's odometer before which it cannot be near.
    pub wakes_at: Vec<f64>,
}

impl Segments<'_> {
    #[inline(always)]
    pub fn get(&self, level: usize, index: u32) -> &Segment {
        &self.slots[self.schedule.levels[level].slot(index)]
    }

    /// Stores a leaf, and each ancestor that it completes.
    #[inline(always)]
    pub fn append<S: Simd>(&mut self, simd: S, mut index: u32, mut segment: Segment) {
        let mut level = self.schedule.leaf_level as usize;
        loop {
            let slot = self.schedule.levels[level].slot(index);
            (self.slots[slot], self.wakes_at[slot]) = (segment, 0.0);
            if index.is_multiple_of(2) {
                return;
            }
            segment =
                Segment::merge(simd, self.get(level, index - 1), &segment, level, self.schedule);
            (level, index) = (level + 1, index / 2);
        }
    }

    #[inline(always)]
    pub fn sources<S: Simd>(&self, level: usize, index: u32, view: &View<S>) -> Sources<S> {
        let (simd, segment) = (view.ageing.widening.simd, self.get(level, index));
        let (mean, age) =
            (segment.mean.from(simd, view.anchor), splat(simd, view.age(level, index)));
        self.as_sources(
            level,
            mean,
            get_pair(simd, &segment.half),
            segment.blur.get(simd),
            age,
            view.ageing,
        )
    }

    #[inline(always)]
    pub fn as_sources<S: Simd>(
        &self,
        level: usize,
        mean: Pair<S>,
        half: Pair<S>,
        blur: Floats<S>,
        age: Floats<S>,
        ageing: Ageing<S>,
    ) -> Sources<S> {
        let (weight, deviation) =
            (splat(age.simd, (1u32 << level) as f32 / 2.0), self.schedule.levels[level].deviation);
        Sources {
            mean,
            half,
            // A Gaussian blur of total variance v widens a by v/4.
            a: ageing.widening.mul_add(age, blur.mul_add(0.25, 1.0)),
            spread: ageing.widening * deviation,
            weights: [
                ageing.decayed(weight, age + deviation),
                ageing.decayed(weight, age - deviation),
            ],
            blur: blur * 0.25,
        }
    }
}

/// A circle that each droplet stays within for an epoch.
pub(super) struct Region<S: Simd> {
    pub centre: Pair<S>,
    pub radius: Floats<S>,
}
