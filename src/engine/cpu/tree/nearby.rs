//! The search of the old trail, once an epoch, for the segments near each droplet.

use fearless_simd::prelude::*;

use super::rows::Rows;
use super::segments::{Region, Segments, View};
use super::sheets::Sheets;
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, is_specialised, pair_of, splat, squared_length,
};
use crate::engine::cpu::pack::Place;
use crate::engine::schedule::{LEVELS, Schedule};

/// Whole runs of segments are ruled out by their ancestors this many levels up, and twice as many.
const FAN: usize = 4;

/// Each lane's nearby segments in time order, packed to the top. A lane's list depends on that
/// lane alone and padding adds exact zeros, so a path does not depend on its neighbours.
#[derive(Default)]
pub(super) struct Nearby {
    pub rows: Rows<Lanes>,
    pub sheets: Sheets,
    lengths: [usize; LANES],
    /// The most that any droplet can have gained on any segment since the pack began.
    odometer: f64,
    /// The last region: its centre, and its radius.
    last: Option<(Place, Lanes)>,
}

impl Nearby {
    /// Lists the segments near the region that are old enough to be searched. Returns the sample at which
    /// they end.
    #[inline(never)]
    pub fn search<S: Simd>(
        &mut self,
        segments: &mut Segments,
        view: &View<S>,
        region: &Region<S>,
    ) -> u32 {
        // Not inlined, so that one copy for each kind of chemical serves all kinds of run.
        region.radius.simd.vectorize(
            #[inline(always)]
            || {
                if const { is_specialised::<S>() } && !view.ageing.fades {
                    self.list(segments, &View { ageing: view.ageing.lossless(), ..*view }, region)
                } else {
                    self.list(segments, view, region)
                }
            },
        )
    }

    /// Keeps only its memory, for another pack.
    pub fn forget(&mut self) {
        (self.odometer, self.last) = (0.0, None);
        self.sheets.clear();
    }

    #[inline(always)]
    fn list<S: Simd>(
        &mut self,
        segments: &mut Segments,
        view: &View<S>,
        region: &Region<S>,
    ) -> u32 {
        self.rows.clear();
        self.sheets.clear();
        self.lengths = [0; LANES];
        let schedule = segments.schedule;
        self.advance_odometer(schedule, view, region);
        let (old_enough, mut searched) = (view.now.saturating_sub(schedule.unsearched), 0);
        let in_sheets = if view.now >= schedule.sheets_from {
            view.now.saturating_sub(schedule.sheet_age)
        } else {
            0
        };
        for level in (schedule.leaf_level as usize..LEVELS).rev() {
            let probe = Probe {
                view,
                region,
                cutoff: schedule.levels[level].cutoff,
                odometer: self.odometer,
            };
            let end = schedule.boundary(level, view.now).min(old_enough) >> level;
            let mut index = searched >> level;
            while index < end {
                let in_range = probe.near_lanes(segments, level + 2 * FAN, index >> (2 * FAN));
                let range_end = end.min((index | ((1 << (2 * FAN)) - 1)) + 1);
                while in_range != 0 && index < range_end {
                    let in_group = in_range & probe.near_lanes(segments, level + FAN, index >> FAN);
                    let group_end = range_end.min((index | ((1 << FAN) - 1)) + 1);
                    if group_end - index == 1 << FAN && group_end << level <= in_sheets {
                        if in_group != 0 {
                            // The bounding circle of a tangle is loose, so a trapped droplet's segments are tested one by one.
                            let reach = (schedule.sheet_age == 0).then_some(Region {
                                centre: region.centre,
                                radius: probe.range(schedule, level, index) + region.radius,
                            });
                            self.sheets.push(
                                in_group,
                                segments,
                                level,
                                index,
                                (view, reach.as_ref()),
                            );
                        }
                        index = group_end;
                    }
                    while in_group != 0 && index < group_end {
                        let lanes = in_group & probe.near_lanes(segments, level, index);
                        if lanes != 0 {
                            let sources = segments.sources(level, index, view);
                            self.rows.push_lanes(lanes, &mut self.lengths, sources, view.ageing);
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

    /// A gap closes as the region moves or grows, and as the range √(cutoff·a) grows with a ≥ 1.
    #[inline(always)]
    fn advance_odometer<S: Simd>(
        &mut self,
        schedule: &Schedule,
        view: &View<S>,
        region: &Region<S>,
    ) {
        let simd = region.radius.simd;
        let now = (
            Place { anchor: *view.anchor, offset: pair_of(region.centre) },
            Lanes::of(region.radius),
        );
        let Some((centre, radius)) = self.last.replace(now) else { return };
        let [x, y] = centre.from(simd, view.anchor);
        let moved = squared_length([x - region.centre[0], y - region.centre[1]]).sqrt()
            + (region.radius - radius.get(simd));
        let widening = schedule.levels[schedule.leaf_level as usize].cutoff.sqrt()
            * schedule.epoch as f32
            / 2.0;
        let gained = view.ageing.widening.mul_add(widening, moved);
        // A diverged lane is NaN, and fails the comparison.
        self.odometer +=
            f64::from(gained.simd_gt(0.0).select(gained, splat(simd, 0.0)).reduce_max().min(1e9));
    }
}

struct Probe<'a, S: Simd> {
    view: &'a View<'a, S>,
    region: &'a Region<S>,
    cutoff: f32,
    odometer: f64,
}

impl<S: Simd> Probe<'_, S> {
    /// √(cutoff·a) for a segment's oldest sample, at the epoch's end.
    #[inline(always)]
    fn range(&self, schedule: &Schedule, level: usize, index: u32) -> Floats<S> {
        let oldest = (self.view.now - (index << level) + schedule.epoch) as f32;
        self.view.ageing.widening.mul_add(oldest * self.cutoff, self.cutoff).sqrt()
    }

    /// The lanes in which a segment's bounding circle comes within the cutoff during this epoch, or
    /// all of them if it is not built yet.
    ///
    /// A segment that is far from every lane sleeps until the odometer says that the least gap could
    /// have closed. That skips only tests that would fail, so it is no part of the saved state.
    #[inline(always)]
    fn near_lanes(&self, segments: &mut Segments, level: usize, index: u32) -> u64 {
        let (simd, schedule, view) = (self.region.radius.simd, segments.schedule, self.view);
        if (u64::from(index) + 1) << level > u64::from(schedule.tree_end(view.now)) {
            return (1 << LANES) - 1;
        }
        let slot = schedule.levels[level].slot(index);
        if self.odometer < segments.wakes_at[slot] {
            return 0;
        }
        let segment = &segments.slots[slot];
        let range =
            self.range(schedule, level, index) + segment.radius.get(simd) + self.region.radius;
        let [x, y] = segment.mean.from(simd, view.anchor);
        let distance =
            squared_length([x - self.region.centre[0], y - self.region.centre[1]]).sqrt();
        let near = distance.simd_lt(range).to_bitmask();
        if near == 0 {
            // A thousandth of the distance is kept in hand for rounding.
            let gaps =
                distance.simd_ge(range).select(distance.mul_sub(0.999, range), splat(simd, 1e9));
            segments.wakes_at[slot] = self.odometer + f64::from(gaps.reduce_min());
        }
        near
    }
}
