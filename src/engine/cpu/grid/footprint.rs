//! A droplet's Gaussian along one axis, in vectors of sixteen nodes. G is the product of two.

use std::f32::consts::LOG2_E;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use crate::config::Grid;
use crate::engine::GAUSSIAN_REACH;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, exp2, lane_numbers, splat};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Profile {
    /// g.
    pub source: Lanes,
    /// g with the trapezoid rule's weight.
    pub weight: Lanes,
    /// With the paper's stencil, gᵢ₋₁ − gᵢ₊₁. Summed by parts, Σ gᵢ(cᵢ₊₁ − cᵢ₋₁) = Σ slopeᵢ cᵢ, which needs no neighbours of c.
    pub slope: Lanes,
}

/// The vectors that the Gaussian touches, each once, by their number along the axis.
pub(super) type Footprint = Vec<(usize, Profile)>;

#[inline(always)]
pub(super) fn lay<S: Simd>(simd: S, grid: &Grid, position: f64, footprint: &mut Footprint) {
    footprint.clear();
    let per_radius = grid.cell.recip();
    // The slope reaches one node further than G.
    let nodes = grid.nodes as f64;
    let reach = GAUSSIAN_REACH * per_radius + 1.0;
    let mut centre = (position + grid.side / 2.0) * per_radius;
    // In a periodic box, begin with the lowest image that reaches it.
    if grid.is_periodic() {
        centre -= nodes * ((centre + reach) / nodes).floor();
    }
    loop {
        let lowest = (centre - reach).max(0.0) as usize;
        let highest = ((centre + reach).max(0.0) as usize).min(grid.nodes - 1);
        for vector in lowest / LANES..=highest / LANES {
            let profile = profile(simd, grid, vector * LANES, centre);
            match footprint.iter_mut().rev().find(|(number, _)| *number == vector) {
                Some((_, sum)) => {
                    sum.source = Lanes::of(sum.source.get(simd) + profile.source.get(simd));
                    sum.weight = Lanes::of(sum.weight.get(simd) + profile.weight.get(simd));
                    sum.slope = Lanes::of(sum.slope.get(simd) + profile.slope.get(simd));
                }
                None => footprint.push((vector, profile)),
            }
        }
        centre += nodes;
        if !grid.is_periodic() || centre - reach >= nodes {
            return;
        }
    }
}

/// The sixteen nodes from `first`, for a Gaussian centred on node `centre`.
#[inline(always)]
fn profile<S: Simd>(simd: S, grid: &Grid, first: usize, centre: f64) -> Profile {
    let zero = splat(simd, 0.0);
    let cell = grid.cell as f32;
    let last = (grid.nodes - 1) as f32;
    let lanes = lane_numbers(simd).cast_signed().to_float::<Floats<S>>();
    let node = lanes + first as f32;
    let r = lanes.mul_add(cell, ((first as f64 - centre) * grid.cell) as f32);
    let (mut below, mut above) = (gaussian(r - cell), gaussian(r + cell));
    let source = node.simd_le(last).select(gaussian(r), zero);
    let mut weight = source;
    if !grid.is_periodic() {
        // The normal gradient is zero on a wall, so wall nodes add nothing to the slope.
        below = node.simd_gt(1.0).select(below, zero);
        above = node.simd_lt(last - 1.0).select(above, zero);
        weight = (node.simd_eq(0.0) | node.simd_eq(last)).select(source * 0.5, source);
    }
    Profile {
        source: Lanes::of(source),
        weight: Lanes::of(weight),
        slope: Lanes::of(node.simd_le(last).select(below - above, zero)),
    }
}

#[inline(always)]
pub(super) fn gaussian<S: Simd>(r: Floats<S>) -> Floats<S> {
    r.abs().simd_lt(GAUSSIAN_REACH as f32).select(exp2(r * r * (-LOG2_E / 2.0)), splat(r.simd, 0.0))
}
