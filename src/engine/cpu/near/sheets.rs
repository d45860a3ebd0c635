//! Old trail as a binary tree of sheets. A sheet is eight sources of one droplet, which a vector sums at once.
//!
//! A sheet of tier 0 has eight samples. One of tier k stands for 2ᵏ times as many, as four segments of the schedule's
//! level k + 1, each with its earlier source and then its later one. The bounding circles go on up the tree where the
//! sheets stop. Sheets of sixteen would fill AVX-512's vectors, but two thirds of their sources would be out of range.

use bytemuck::{Zeroable, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};

use super::circle::Circle;
use crate::engine::cpu::lanes::{IntLanes, LANES, Lanes, get_pair, pair_of};
use crate::engine::schedule::{LEVELS, Schedule};
use crate::model::Coefficients;

pub(super) const SHEET: usize = 8;
const SHEET_LEVEL: usize = SHEET.ilog2() as usize;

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
    first_circle: usize,
    first_line: usize,
    /// For one droplet's sheet: none if the tier is never old enough, its sources, and above tier 0 its shape.
    pub lines: usize,
}

impl Tier {
    /// A sheet stands for 2 to this power of samples.
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.number + SHEET_LEVEL
    }

    #[inline(always)]
    fn circle(&self, index: u32) -> usize {
        self.first_circle + (index & self.wrap) as usize
    }

    /// The line of a droplet's sources.
    #[inline(always)]
    pub fn line(&self, index: u32, lane: usize) -> usize {
        self.first_line + ((index & self.wrap) as usize * LANES + lane) * self.lines
    }

    /// The ends of its circles and its lines, once so many of its slots are filled.
    fn ends(&self, slots: usize) -> (usize, usize) {
        (self.first_circle + slots, self.first_line + slots * LANES * self.lines)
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
    // The first lines are the shapes of tier 0, which all of a droplet's sheets share.
    let (mut tiers, mut ends) = (Vec::new(), (0, LANES));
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
        let length = ((parents.age >> level) + 4).min(samples >> level).next_power_of_two();
        let is_used = u64::from(segments.age) + (1 << level) <= steps.into();
        let tier = Tier {
            number,
            times: std::array::from_fn(time),
            age: if number == 0 { 0 } else { segments.age },
            cutoff: segments.cutoff,
            deviation: segments.deviation,
            wrap: length - 1,
            slots: length.min(samples >> level) as usize,
            first_circle: ends.0,
            first_line: ends.1,
            lines: if number == 0 { 1 } else { 2 * usize::from(is_used) },
        };
        ends = tier.ends(tier.slots);
        tiers.push(tier);
    }
    tiers
}

fn sizes(tiers: &[Tier]) -> (usize, usize) {
    tiers.last().map_or((0, LANES), |tier| tier.ends(tier.slots))
}

/// For a pack.
pub(super) fn bytes(tiers: &[Tier]) -> usize {
    let (circles, lines) = sizes(tiers);
    circles * size_of::<Circle>() + lines * size_of::<Lanes>()
}

#[derive(Default)]
pub(super) struct Sheets {
    pub tiers: Vec<Tier>,
    circles: Vec<Circle>,
    /// A line of sources has their eight x, and then their eight y.
    lines: Vec<Lanes>,
}

impl Sheets {
    /// No slot is read before it is written, so an earlier pack's contents do no harm.
    pub fn make_room(&mut self, tiers: Vec<Tier>) {
        let (circles, lines) = sizes(&tiers);
        self.circles.reserve_exact(circles.saturating_sub(self.circles.len()));
        self.circles.resize(circles, Circle::zeroed());
        self.lines.reserve_exact(lines.saturating_sub(self.lines.len()));
        self.lines.resize(lines, Lanes::zeroed());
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
            let (circles, lines) = tier.ends(tier.slots.min((samples >> tier.level()) as usize));
            visit(cast_slice_mut(&mut self.circles[tier.first_circle..circles]));
            visit(cast_slice_mut(&mut self.lines[tier.first_line..lines]));
        }
    }

    #[inline(always)]
    pub fn circle(&self, tier: &Tier, index: u32) -> &Circle {
        &self.circles[tier.circle(index)]
    }

    /// A droplet's sheet in a tier of this number: its sources' x and y, and then its shape.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, tier: usize, line: usize, lane: usize) -> [f32x8<S>; 4] {
        let (x, y) = self.lines[line].get(simd).split();
        let (a, weight) = self.lines[if tier == 0 { lane } else { line + 1 }].get(simd).split();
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
        self.circles[self.tiers[0].circle(index)] = circle;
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
        let (below, tier) = (&self.tiers[number - 1], &self.tiers[number]);
        let (earlier, later) = (self.circle(below, 2 * index), self.circle(below, 2 * index + 1));
        let circle = earlier.joined(simd, later);
        let shifts = [
            pair_of(earlier.centre_from(simd, &circle.centre)),
            pair_of(later.centre_from(simd, &circle.centre)),
        ];
        self.circles[tier.circle(index)] = circle;
        let scale = 0.5 / tier.deviation;
        let (within, between) = (below.deviation * scale, (1u32 << number) as f32 * scale);
        for lane in (0..LANES).take_while(|_| tier.lines > 0) {
            let earlier = self.get(simd, below.number, below.line(2 * index, lane), lane);
            let later = self.get(simd, below.number, below.line(2 * index + 1, lane), lane);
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
