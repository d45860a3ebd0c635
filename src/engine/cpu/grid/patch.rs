//! The square of nodes that a droplet senses and feeds under the wide stencil, and G's factors on it.

use fearless_simd::prelude::*;

use super::bands::in_parts;
use super::footprint::{Profile, gaussian};
use crate::config::Grid;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, lane_numbers, splat};

const PARTS: f64 = 4_294_967_296.0;

/// A patch along one axis.
#[derive(Clone, Copy)]
pub(super) struct Span {
    /// Its first node, which is in the box.
    pub first: u16,
    /// The node nearest to the droplet.
    pub nearest: u16,
    /// The first node's distance past the droplet, in cells.
    lead: f32,
}

/// Finds the spans of one box.
#[derive(Clone, Copy)]
pub(super) struct SpanFinder {
    side: f64,
    nodes: i32,
    is_periodic: bool,
    /// Parts of the period in a radius, or between walls, cells.
    scale: f64,
    /// The nodes of a span that come before the droplet's cell.
    before: i32,
}

impl SpanFinder {
    pub fn new(grid: &Grid) -> Self {
        let is_periodic = grid.is_periodic();
        Self {
            side: grid.side,
            nodes: grid.nodes as i32,
            is_periodic,
            scale: if is_periodic { PARTS / grid.side } else { grid.cell.recip() },
            before: (grid.mesh().patch_vectors() * LANES / 2 - 1) as i32,
        }
    }

    #[inline(always)]
    pub fn span(&self, at: f64) -> Span {
        let cells = match self.is_periodic {
            true => {
                f64::from(in_parts(at, self.side, self.scale)) * (f64::from(self.nodes) / PARTS)
            }
            false => (at + self.side / 2.0) * self.scale,
        };
        let mut first = cells as i32 - self.before;
        let nearest = (cells + 0.5) as i32;
        if !self.is_periodic {
            first = first.max(0);
        }
        let lead = (f64::from(first) - cells) as f32;
        if first < 0 {
            first = first.rem_euclid(self.nodes);
        }
        Span {
            first: first as u16,
            nearest: if nearest < self.nodes { nearest as u16 } else { 0 },
            lead,
        }
    }
}

/// One vector of a span. Here the slope is g′, which gives f = ∫ c ∇G dy by parts.
#[inline(always)]
pub(super) fn profile<S: Simd>(simd: S, grid: &Grid, span: Span, vector: usize) -> Profile {
    let h = grid.cell as f32;
    let zero = splat(simd, 0.0);
    let lanes = lane_numbers(simd).cast_signed().to_float::<Floats<S>>() + (vector * LANES) as f32;
    let r = (lanes + span.lead) * h;
    let g = gaussian(r);
    let (first, last) = (usize::from(span.first), grid.nodes - 1);
    if grid.is_periodic() || first > 0 && first + (vector + 1) * LANES <= last {
        return Profile { source: Lanes::of(g), weight: Lanes::of(g), slope: Lanes::of(-r * g) };
    }
    // A wall cuts G, so its node takes Euler and Maclaurin's end correction, u/2 + h u′/12 − h³u‴/720 with
    // derivatives inwards. The slope also takes the boundary term of the sum by parts, g/h.
    let node = lanes + first as f32;
    let g = node.simd_le(last as f32).select(g, zero);
    let on_wall = node.simd_eq(0.0) | node.simd_eq(last as f32);
    let inwards = node.simd_eq(0.0).select(splat(simd, 1.0), splat(simd, -1.0));
    let x = r * inwards;
    let xx = r * r;
    let third = h.powi(3) / 720.0;
    let weight = g * (x * ((xx - 3.0) * third - h / 12.0) + 0.5);
    let slope = g
        * inwards
        * ((xx - 1.0) * (h / 12.0) - x * 0.5 - (xx * (xx - 6.0) + 3.0) * third + h.recip());
    Profile {
        source: Lanes::of(on_wall.select(weight * 2.0, g)),
        weight: Lanes::of(on_wall.select(weight, g)),
        slope: Lanes::of(on_wall.select(slope, -r * g)),
    }
}
