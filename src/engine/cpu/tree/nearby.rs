//! The search of the old trail, once an epoch, for the segments near each droplet.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use super::expansion::Sources;
use super::segments::{Segments, View};
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, Pair, get_pair, pair_of, squared_length};
use crate::engine::schedule::LEVELS;

/// Whole runs of segments are ruled out by their ancestors this many levels up, and twice as many.
const FAN: usize = 4;

/// A circle that each droplet stays within for an epoch.
pub(super) struct Region<S: Simd> {
    pub centre: Pair<S>,
    pub radius: Floats<S>,
}

/// [`Sources`] in memory. Each lane holds its own segment, or a weight of zero.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    mean: [Lanes; 2],
    half: [Lanes; 2],
    /// Less one, so that an empty lane is all zeros.
    a_excess: Lanes,
    spread: Lanes,
    weight: Lanes,
}

impl Row {
    /// The sources when a has grown by `growth`.
    #[inline(always)]
    pub fn sources<S: Simd>(&self, simd: S, growth: Floats<S>) -> Sources<S> {
        Sources {
            mean: get_pair(simd, &self.mean),
            half: get_pair(simd, &self.half),
            a: self.a_excess.get(simd) + (growth + 1.0),
            spread: self.spread.get(simd),
            weight: self.weight.get(simd),
        }
    }
}

/// Each lane's nearby segments in time order, packed to the top. A lane's list depends on that
/// lane alone and padding adds exact zeros, so a path does not depend on its neighbours.
#[derive(Default)]
pub(super) struct Nearby {
    pub rows: Vec<Row>,
    lengths: [usize; LANES],
}

impl Nearby {
    /// Lists the segments near the region that are at least an epoch old. Returns the sample at which
    /// they end.
    #[inline(always)]
    pub fn search<S: Simd>(
        &mut self,
        segments: &Segments,
        view: &View<S>,
        region: &Region<S>,
    ) -> u32 {
        self.rows.clear();
        self.lengths = [0; LANES];
        let schedule = segments.schedule;
        let (built, old_enough) =
            (schedule.tree_end(view.now), view.now.saturating_sub(schedule.epoch));
        let mut searched = 0;
        for level in (schedule.leaf_level as usize..LEVELS).rev() {
            let end = schedule.boundary(level, view.now).min(old_enough) >> level;
            let mut index = searched >> level;
            while index < end {
                let in_range = near_or_unbuilt(
                    segments,
                    view,
                    region,
                    level + 2 * FAN,
                    index >> (2 * FAN),
                    built,
                );
                let range_end = end.min((index | ((1 << (2 * FAN)) - 1)) + 1);
                while in_range != 0 && index < range_end {
                    let in_group = in_range
                        & near_or_unbuilt(segments, view, region, level + FAN, index >> FAN, built);
                    let group_end = range_end.min((index | ((1 << FAN) - 1)) + 1);
                    while in_group != 0 && index < group_end {
                        let lanes =
                            in_group & near_or_unbuilt(segments, view, region, level, index, built);
                        if lanes != 0 {
                            self.push(lanes, segments.sources(level, index, view));
                        }
                        index += 1;
                    }
                    index = group_end;
                }
                index = range_end;
            }
            searched = searched.max(end << level);
            if searched < schedule.boundary(level, view.now) {
                break;
            }
        }
        searched
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, mut lanes: u64, sources: Sources<S>) {
        let from = Row {
            mean: pair_of(sources.mean),
            half: pair_of(sources.half),
            a_excess: Lanes::of(sources.a - 1.0),
            spread: Lanes::of(sources.spread),
            weight: Lanes::of(sources.weight),
        };
        let from: &[Lanes; 7] = bytemuck::cast_ref(&from);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            lanes &= lanes - 1;
            if self.lengths[lane] == self.rows.len() {
                self.rows.push(Row::zeroed());
            }
            let to: &mut [Lanes; 7] = bytemuck::cast_mut(&mut self.rows[self.lengths[lane]]);
            for (to, from) in to.iter_mut().zip(from) {
                to.0[lane] = from.0[lane];
            }
            self.lengths[lane] += 1;
        }
    }
}

/// The lanes in which a segment's bounding circle comes within the cutoff during this epoch.
#[inline(always)]
fn near_or_unbuilt<S: Simd>(
    segments: &Segments,
    view: &View<S>,
    region: &Region<S>,
    level: usize,
    index: u32,
    built: u32,
) -> u64 {
    if (u64::from(index) + 1) << level > u64::from(built) {
        return (1 << LANES) - 1;
    }
    let (simd, schedule, segment) =
        (view.ageing.simd, segments.schedule, segments.get(level, index));
    let oldest = (view.now - (index << level) + schedule.epoch) as f32;
    let range = view.ageing.mul_add(oldest * schedule.cutoff, schedule.cutoff).sqrt()
        + segment.radius.get(simd)
        + region.radius;
    let mean = segment.mean.from(simd, view.anchor);
    squared_length([mean[0] - region.centre[0], mean[1] - region.centre[1]])
        .simd_lt(range * range)
        .to_bitmask()
}
