//! Old trail as a binary tree of sheets. A sheet is eight sources of one droplet, which a vector sums at once.
//!
//! A sheet of tier 0 has eight samples. One of tier k stands for 2ᵏ times as many, as four segments of the schedule's
//! level k + 1, each with its earlier source and then its later one. The bounding circles go on up the tree where the
//! sheets stop. Sheets of sixteen would fill AVX-512's vectors, but two thirds of their sources would be out of range.

use bytemuck::{Zeroable, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};

use super::circle::{BLOCK, Block, Circle};
use crate::engine::cpu::lanes::{IntLanes, LANES, Lanes, get_pair, pair_of};
use crate::engine::schedule::{LEVELS, Schedule};
use crate::model::Coefficients;

pub(super) const SHEET: usize = 8;
const SHEET_LEVEL: usize = SHEET.ilog2() as usize;

/// A place in each of the stores that the tiers share.
#[derive(Clone, Copy)]
struct Places {
    circle: usize,
    block: usize,
    line: usize,
}

/// The first lines are the shapes of tier 0, which all of a droplet's sheets share.
const START: Places = Places { circle: 0, block: 0, line: LANES };

/// What a schedule makes of one tier.
#[derive(Clone, Copy)]
pub(super) struct Tier {
    pub number: usize,
    /// The time of each source, in steps from the sheet's first sample.
    pub times: [f32; SHEET],
    /// Steps after its last sample from which a sheet stands in for its halves.
    pub age: u32,
    pub cutoff: f32,
    deviation: f32,
    /// A ring's length is a power of two, and this is one less.
    wrap: u32,
    /// The part of the ring that the run fills.
    slots: usize,
    first: Places,
    /// For one droplet's sheet: none if the tier is never old enough, its sources, and above tier 0 its shape.
    lines: usize,
}

impl Tier {
    /// A sheet stands for 2 to this power of samples.
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.number + SHEET_LEVEL
    }

    #[inline(always)]
    fn circle(&self, index: u32) -> usize {
        self.first.circle + (index & self.wrap) as usize
    }

    #[inline(always)]
    pub fn block(&self, index: u32) -> usize {
        self.first.block + (index & self.wrap) as usize / BLOCK
    }

    /// The line of a droplet's sources.
    #[inline(always)]
    fn line(&self, index: u32, lane: usize) -> usize {
        self.first.line + ((index & self.wrap) as usize * LANES + lane) * self.lines
    }

    /// Where it ends once so many of its slots are filled.
    fn ends(&self, slots: usize) -> Places {
        Places {
            circle: self.first.circle + slots,
            block: self.first.block + if self.lines > 0 { slots.div_ceil(BLOCK) } else { 0 },
            line: self.first.line + slots * LANES * self.lines,
        }
    }

    /// a and log₂ w of each source, as they would be at the sheet's first sample.
    #[inline(always)]
    fn shape<S: Simd>(
        &self,
        blur: f32x8<S>,
        coefficients: &Coefficients<Lanes>,
        lane: usize,
    ) -> Lanes {
        let times = f32x8::load_array(blur.simd, self.times);
        // A source stands for 2ᵏ samples.
        let weight = times.mul_add(coefficients.halvings.0[lane], self.number as f32);
        Lanes::of(times.mul_add(-coefficients.ageing.0[lane], blur + 1.0).combine(weight))
    }
}

/// The tiers that so many samples reach, which are laid in a run of so many steps.
pub(super) fn tiers(schedule: &Schedule, samples: u32, steps: u32) -> Vec<Tier> {
    let mut tiers = Vec::new();
    for number in
        (0..LEVELS - SHEET_LEVEL).take_while(|number| samples >> (number + SHEET_LEVEL) > 0)
    {
        let (segments, parents) = (&schedule.levels[number + 1], &schedule.levels[number + 2]);
        let (level, each) = (number + SHEET_LEVEL, (2u32 << number) as f32);
        let time = |source: usize| {
            let side = [-segments.deviation, segments.deviation][source % 2];
            (source / 2) as f32 * each + (each - 1.0) / 2.0 + side
        };
        // A sheet is read until its parent takes over.
        let kept = ((parents.age >> level) + 4).min(samples >> level);
        let length = kept.next_power_of_two().max(BLOCK as u32);
        let is_used = u64::from(segments.age) + (1 << level) <= steps.into();
        let tier = Tier {
            number,
            times: std::array::from_fn(time),
            age: if number == 0 { 0 } else { segments.age },
            cutoff: segments.cutoff,
            deviation: segments.deviation,
            wrap: length - 1,
            slots: length.min(samples >> level) as usize,
            first: sizes(&tiers),
            lines: if number == 0 { 1 } else { 2 * usize::from(is_used) },
        };
        tiers.push(tier);
    }
    tiers
}

fn sizes(tiers: &[Tier]) -> Places {
    tiers.last().map_or(START, |tier| tier.ends(tier.slots))
}

/// For a pack.
pub(super) fn bytes(tiers: &[Tier]) -> usize {
    let Places { circle, block, line } = sizes(tiers);
    circle * size_of::<Circle>() + block * size_of::<[Block; LANES]>() + line * size_of::<Lanes>()
}

/// A tier's circles.
#[derive(Clone, Copy)]
pub(super) struct Ring<'a> {
    circles: &'a [Circle],
    wrap: u32,
}

impl<'a> Ring<'a> {
    #[inline(always)]
    pub fn circle(self, index: u32) -> &'a Circle {
        &self.circles[(index & self.wrap) as usize]
    }
}

#[derive(Default)]
pub(super) struct Sheets {
    pub tiers: Vec<Tier>,
    circles: Vec<Circle>,
    /// The circles again, for the tiers that have sheets.
    blocks: Vec<[Block; LANES]>,
    /// A line of sources has their eight x, and then their eight y.
    lines: Vec<Lanes>,
}

impl Sheets {
    /// No slot is used before it is written, so an earlier pack's contents do no harm.
    pub fn make_room(&mut self, tiers: Vec<Tier>) {
        fn fit<T: Clone + Zeroable>(store: &mut Vec<T>, size: usize) {
            store.reserve_exact(size.saturating_sub(store.len()));
            store.resize(size, T::zeroed());
        }
        let Places { circle, block, line } = sizes(&tiers);
        fit(&mut self.circles, circle);
        fit(&mut self.blocks, block);
        fit(&mut self.lines, line);
        self.tiers = tiers;
    }

    /// Call before any other kernel.
    #[inline(always)]
    pub fn share_shapes<S: Simd>(&mut self, simd: S, coefficients: &Coefficients<Lanes>) {
        let Some(tier) = self.tiers.first() else { return };
        for (lane, line) in self.lines[..LANES].iter_mut().enumerate() {
            *line = tier.shape(f32x8::splat(simd, 0.0), coefficients, lane);
        }
    }

    /// Shows `visit` the slots that so many samples fill.
    pub fn state(&mut self, samples: u32, visit: &mut dyn FnMut(&mut [u8])) {
        for tier in &self.tiers {
            let end = tier.ends(tier.slots.min((samples >> tier.level()) as usize));
            visit(cast_slice_mut(&mut self.circles[tier.first.circle..end.circle]));
            visit(cast_slice_mut(&mut self.blocks[tier.first.block..end.block]));
            visit(cast_slice_mut(&mut self.lines[tier.first.line..end.line]));
        }
    }

    #[inline(always)]
    pub fn ring(&self, tier: &Tier) -> Ring<'_> {
        Ring { circles: &self.circles[tier.first.circle..], wrap: tier.wrap }
    }

    #[inline(always)]
    pub fn blocks(&self) -> &[[Block; LANES]] {
        &self.blocks
    }

    #[inline(always)]
    fn put(&mut self, number: usize, index: u32, circle: &Circle) {
        let tier = &self.tiers[number];
        self.circles[tier.circle(index)] = *circle;
        if tier.lines > 0 {
            circle.scatter(&mut self.blocks[tier.block(index)], index as usize % BLOCK);
        }
    }

    /// A droplet's sheet: its sources' x and y, and then its shape.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, tier: &Tier, index: u32, lane: usize) -> [f32x8<S>; 4] {
        let line = tier.line(index, lane);
        let (x, y) = self.lines[line].get(simd).split();
        let (a, weight) =
            self.lines[if tier.number == 0 { lane } else { line + 1 }].get(simd).split();
        [x, y, a, weight]
    }

    /// Stores the samples, which are measured from `anchor`, as sheet `index`, and each ancestor that it completes.
    #[inline(always)]
    pub fn append<S: Simd>(
        &mut self,
        simd: S,
        mut index: u32,
        (anchor, samples): (&[IntLanes; 2], &[[Lanes; 2]; SHEET]),
        coefficients: &Coefficients<Lanes>,
    ) {
        let circle = Circle::around(simd, anchor, samples);
        let centre = circle.centre_from(simd, anchor);
        let mut rows = [centre[0]; LANES];
        for (place, sample) in samples.iter().enumerate() {
            let [x, y] = get_pair(simd, sample);
            (rows[place], rows[SHEET + place]) = (x - centre[0], y - centre[1]);
        }
        // Four perfect shuffles swap a row's number with a lane's.
        for _ in 0..LANES.ilog2() {
            let before = rows;
            for row in 0..SHEET {
                (rows[2 * row], rows[2 * row + 1]) = before[row].interleave(before[row + SHEET]);
            }
        }
        self.put(0, index, &circle);
        for (line, row) in self.lines[self.tiers[0].line(index, 0)..][..LANES].iter_mut().zip(rows)
        {
            *line = Lanes::of(row);
        }
        for number in 1..self.tiers.len().min(index.trailing_ones() as usize + 1) {
            index /= 2;
            self.join(simd, number, index, coefficients);
        }
    }

    /// Makes a sheet whose segments have the exact moments of neighbouring pairs of its halves' segments.
    #[inline(always)]
    fn join<S: Simd>(
        &mut self,
        simd: S,
        number: usize,
        index: u32,
        coefficients: &Coefficients<Lanes>,
    ) {
        let children = self.ring(&self.tiers[number - 1]);
        let (earlier, later) = (children.circle(2 * index), children.circle(2 * index + 1));
        let circle = earlier.joined(simd, later);
        let shifts = [
            pair_of(earlier.centre_from(simd, &circle.centre)),
            pair_of(later.centre_from(simd, &circle.centre)),
        ];
        self.put(number, index, &circle);
        let (below, tier) = (&self.tiers[number - 1], &self.tiers[number]);
        let scale = 0.5 / tier.deviation;
        let (within, between) = (below.deviation * scale, (1u32 << number) as f32 * scale);
        for lane in (0..LANES).take_while(|_| tier.lines > 0) {
            let earlier = self.get(simd, below, 2 * index, lane);
            let later = self.get(simd, below, 2 * index + 1, lane);
            let (times, ageing) =
                (f32x8::load_array(simd, below.times), coefficients.ageing.0[lane]);
            let widths =
                times.mul_add(ageing, earlier[2]).unzip_low(times.mul_add(ageing, later[2]));
            let (first, second) = alternate(widths - 1.0);
            let (mut blur, mut sources) = ((first + second) * 0.5, [times; 2]);
            for (axis, sources) in sources.iter_mut().enumerate() {
                let (from, to) = (earlier[axis] + shifts[0][axis].0[lane])
                    .deinterleave(later[axis] + shifts[1][axis].0[lane]);
                let (means, halves) = (alternate((from + to) * 0.5), alternate((to - from) * 0.5));
                let (mean, apart) = ((means.0 + means.1) * 0.5, (means.1 - means.0) * 0.5);
                // cov = (cov₁ + cov₂)/2 + apart · samples/2.
                let half = (halves.0 + halves.1).mul_add(within, apart * between);
                let variance =
                    halves.0.mul_add(halves.0, halves.1 * halves.1).mul_add(0.5, apart * apart);
                // A Gaussian blur of total variance v widens a by v/4.
                blur = (variance - half * half).mul_add(0.25, blur);
                *sources = in_turn(mean - half, mean + half);
            }
            let line = tier.line(index, lane);
            self.lines[line] = Lanes::of(sources[0].combine(sources[1]));
            self.lines[line + 1] = tier.shape(in_turn(blur, blur).max(0.0), coefficients, lane);
        }
    }
}

/// The even lanes, and the odd ones.
#[inline(always)]
fn alternate<S: Simd>(values: f32x8<S>) -> (f32x4<S>, f32x4<S>) {
    let (low, high) = values.split();
    low.deinterleave(high)
}

#[inline(always)]
fn in_turn<S: Simd>(even: f32x4<S>, odd: f32x4<S>) -> f32x8<S> {
    let (low, high) = even.interleave(odd);
    low.combine(high)
}
