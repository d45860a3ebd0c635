//! Each droplet's neighbour list: the sheets that can be in range while it stays within a region.
//!
//! A step tests each listed sheet against the droplet's true position, and a droplet that leaves its region gets a
//! new list. So the list only saves time. It is no part of the state, and a path does not depend on its neighbours.

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x16};

use super::picked::room;
use super::search::{Found, OldTrail, Regions, Search};
use super::sheets::{SHEET, Tier};
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, Words, get_pair, pair_of, splat, squared_length,
};
use crate::model::Coefficients;

/// The rows whose tests share a word.
const WORD: usize = u32::BITS as usize;

/// One sheet of each droplet, as a step tests it. A droplet that has no more has no range.
#[derive(Clone, Copy, Default)]
struct Row {
    centre: [Lanes; 2],
    /// Negative, so that a sum of squares can start from it.
    squared_range: Lanes,
}

/// A listed sheet's sources: from the anchor, and as they are at the step where the old trail ends.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Sources {
    pub position: [[f32; SHEET]; 2],
    pub a: [f32; SHEET],
    /// log₂ w.
    pub weight: [f32; SHEET],
    /// What a is out of the plane.
    pub vertical: [f32; SHEET],
}

#[derive(Default)]
pub(super) struct List {
    /// Each droplet's sheets are oldest first.
    rows: Vec<Row>,
    sources: Vec<[Sources; LANES]>,
    counts: [u32; LANES],
    longest: usize,
    centre: [Lanes; 2],
    squared_radius: Lanes,
    search: Search,
    /// For each word of rows and each droplet, a bit for each sheet that is in range at this step.
    hits: Vec<[u32; LANES]>,
}

/// The sheets that are in range at one step.
#[derive(Clone, Copy)]
pub(super) struct InRange<'a> {
    sources: &'a [[Sources; LANES]],
    hits: &'a [[u32; LANES]],
    /// A bit for each droplet that has any.
    pub lanes: u64,
}

impl InRange<'_> {
    /// Shows `visit` a droplet's, oldest first.
    #[inline(always)]
    pub fn each(self, lane: usize, mut visit: impl FnMut(&Sources)) {
        for (hits, rows) in self.hits.iter().zip(self.sources.chunks(WORD)) {
            let mut left = hits[lane];
            while left != 0 {
                visit(&rows[left.trailing_zeros() as usize][lane]);
                left &= left - 1;
            }
        }
    }
}

impl List {
    /// Makes the next step search again.
    pub fn forget(&mut self) {
        (self.counts, self.longest, self.centre) = Zeroable::zeroed();
        self.squared_radius = Lanes([-1.0; LANES]);
    }

    /// A bit for each droplet that has left its region. One that has diverged is NaN, and fails the comparison.
    #[inline(always)]
    pub fn strays<S: Simd>(&self, [x, y]: Pair<S>) -> u64 {
        let centre = get_pair(x.simd, &self.centre);
        squared_length([x - centre[0], y - centre[1]])
            .simd_gt(self.squared_radius.get(x.simd))
            .to_bitmask()
    }

    /// Gives these droplets a new region, and lists what is in range of it.
    #[inline(always)]
    pub fn renew<S: Simd>(
        &mut self,
        trail: &OldTrail,
        strays: u64,
        centre: Pair<S>,
        radius: Floats<S>,
    ) {
        let simd = radius.simd;
        let (is_new, [x, y]) =
            (mask32x16::from_bitmask(simd, strays), get_pair(simd, &self.centre));
        self.centre = pair_of([is_new.select(centre[0], x), is_new.select(centre[1], y)]);
        self.squared_radius =
            Lanes::of(is_new.select(radius * radius, self.squared_radius.get(simd)));
        let mut counts =
            is_new.select(Words::splat(simd, 0), Words::load_array(simd, self.counts)).to_array();
        let (regions, mut first) = (Regions::new(trail, strays as u16, centre, radius), 0);
        for tier in trail.sheets.tiers.iter().rev() {
            let sheets = first..trail.usable(tier);
            first = 2 * sheets.end;
            if sheets.is_empty() {
                continue;
            }
            for found in self.search.among(simd, (trail, tier), sheets, &regions) {
                let (lane, number) = (found.lane, counts[found.lane] as usize);
                let row = &mut room(&mut self.rows, number + 1)[number];
                [row.centre[0].0[lane], row.centre[1].0[lane]] = found.centre;
                row.squared_range.0[lane] = -found.range * found.range;
                room(&mut self.sources, number + 1)[number][lane].fetch(simd, trail, tier, &found);
                counts[lane] += 1;
            }
        }
        self.counts = counts;
        let counts = Words::load_array(simd, counts);
        self.longest = counts.reduce_max() as usize;
        for (number, Row { squared_range, .. }) in (0..).zip(&mut self.rows[..self.longest]) {
            // A choice between the old value and another would compile to a masked store, which is slow on AMD's cores.
            let is_filled = counts.simd_gt(Words::splat(simd, number));
            let least = is_filled.select(splat(simd, f32::MIN), splat(simd, 0.0));
            *squared_range = Lanes::of(squared_range.get(simd).max(least));
        }
    }

    #[inline(always)]
    pub fn in_range<S: Simd>(&mut self, [x, y]: Pair<S>) -> InRange<'_> {
        let (simd, hits) = (x.simd, room(&mut self.hits, self.longest.div_ceil(WORD)));
        let (mut any, none) = (Words::splat(simd, 0), Words::splat(simd, 0));
        for (hits, rows) in hits.iter_mut().zip(self.rows[..self.longest].chunks(WORD)) {
            let mut word = none;
            for Row { centre, squared_range } in rows.iter().rev() {
                let centre = get_pair(simd, centre);
                let (across, up) = (x - centre[0], y - centre[1]);
                let excess = across.mul_add(across, up.mul_add(up, squared_range.get(simd)));
                word = (word + word) | (excess.to_bits() >> 31);
            }
            (*hits, any) = (word.to_array(), any | word);
        }
        InRange { sources: &self.sources, hits, lanes: any.simd_ne(none).to_bitmask() }
    }
}

impl Sources {
    #[inline(always)]
    fn fetch<S: Simd>(&mut self, simd: S, trail: &OldTrail, tier: &Tier, found: &Found) {
        let (&Found { lane, index, centre, .. }, coefficients) = (found, trail.coefficients);
        let Coefficients { ageing, vertical_ageing, halvings, .. } = coefficients;
        let [x, y, a, weight] = trail.sheets.get(simd, tier, index, lane);
        let age = (trail.samples - (index << tier.level())).cast_signed() as f32;
        let age = f32x8::splat(simd, age);
        self.position = [(x + centre[0]).to_array(), (y + centre[1]).to_array()];
        self.a = age.mul_add(ageing.0[lane], a).to_array();
        self.weight = age.mul_add(-halvings.0[lane], weight).to_array();
        if trail.is_3d {
            // The path's wiggles do not widen a source out of the plane.
            let ages = age - f32x8::load_array(simd, tier.times);
            self.vertical = ages.mul_add(vertical_ageing.0[lane], 1.0).to_array();
        }
    }
}
