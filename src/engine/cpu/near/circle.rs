//! The bounding circles of stretches of trail, for sixteen droplets at once.

use bytemuck::{Pod, Zeroable};
use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use crate::engine::ANCHOR_UNIT;
use crate::engine::cpu::lanes::{
    Floats, IntLanes, LANES, Lanes, Pair, get_pair, splat, squared_length,
};

pub(super) const BLOCK: usize = 8;

/// The circles of consecutive sheets of one droplet.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub(super) struct Block {
    pub centre: [[i32; BLOCK]; 2],
    pub radius: [f32; BLOCK],
}

/// Its centre is an anchor, from which a sheet's sources are measured.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Circle {
    pub centre: [IntLanes; 2],
    pub radius: Lanes,
}

impl Circle {
    #[inline(always)]
    pub fn units_from<S: Simd>(&self, simd: S, anchor: &[IntLanes; 2]) -> Pair<S> {
        let x = (self.centre[0].get(simd) - anchor[0].get(simd)).to_float::<Floats<S>>();
        let y = (self.centre[1].get(simd) - anchor[1].get(simd)).to_float::<Floats<S>>();
        [x, y]
    }

    #[inline(always)]
    pub fn centre_from<S: Simd>(&self, simd: S, anchor: &[IntLanes; 2]) -> Pair<S> {
        let [x, y] = self.units_from(simd, anchor);
        [x * ANCHOR_UNIT, y * ANCHOR_UNIT]
    }

    /// Writes each droplet's circle at this place of its block.
    #[inline(always)]
    pub fn scatter(&self, blocks: &mut [Block; LANES], place: usize) {
        for (lane, Block { centre: [x, y], radius }) in blocks.iter_mut().enumerate() {
            (x[place], y[place]) = (self.centre[0].0[lane], self.centre[1].0[lane]);
            radius[place] = self.radius.0[lane];
        }
    }

    /// Its centre is the whole unit nearest to `offset` from `anchor`.
    #[inline(always)]
    pub fn new<S: Simd>(anchor: &[IntLanes; 2], offset: Pair<S>, radius: Floats<S>) -> Self {
        let mut centre = *anchor;
        for (axis, offset) in centre.iter_mut().zip(offset) {
            let units = (offset * (1.0 / ANCHOR_UNIT)).round_ties_even().to_int::<i32x16<S>>();
            axis.0 = (axis.get(offset.simd) + units).to_array();
        }
        Self { centre, radius: Lanes::of(radius + ANCHOR_UNIT) }
    }

    #[inline(always)]
    pub fn around<S: Simd>(simd: S, anchor: &[IntLanes; 2], samples: &[[Lanes; 2]]) -> Self {
        let (first, last) =
            (get_pair(simd, &samples[0]), get_pair(simd, &samples[samples.len() - 1]));
        let middle = [(first[0] + last[0]) * 0.5, (first[1] + last[1]) * 0.5];
        let mut farthest = splat(simd, 0.0);
        for sample in samples {
            let [x, y] = get_pair(simd, sample);
            farthest = farthest.max(squared_length([x - middle[0], y - middle[1]]));
        }
        Self::new(anchor, middle, farthest.sqrt())
    }

    /// The least circle that holds both.
    #[inline(always)]
    pub fn joined<S: Simd>(&self, simd: S, other: &Self) -> Self {
        let apart = other.centre_from(simd, &self.centre);
        let distance = squared_length(apart).sqrt().max(ANCHOR_UNIT);
        let (own, others) = (self.radius.get(simd), other.radius.get(simd));
        let radius = ((distance + own + others) * 0.5).max(own).max(others);
        let share = ((radius - own) / distance).min(1.0);
        Self::new(&self.centre, [apart[0] * share, apart[1] * share], radius)
    }
}
