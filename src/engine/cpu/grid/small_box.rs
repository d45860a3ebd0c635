//! A box of one droplet and a few vectors a row: it senses, diffuses and emits in one pass.

use fearless_simd::prelude::*;

use super::field_step::Substep;
use super::footprint::gaussian;
use crate::config::Grid;
use crate::engine::GAUSSIAN_REACH;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, splat};

/// Tables over one row of the field. Its last lane stands for the ghost node before the first.
pub(super) struct SmallBox<const PITCH: usize> {
    coordinates: [Lanes; PITCH],
    /// 1 at a node and 0 past the last.
    is_node: [Lanes; PITCH],
    trapezoid: [Lanes; PITCH],
    /// 1 where the gradient counts. Its normal part is zero on a wall.
    has_gradient: [Lanes; PITCH],
    side: f64,
    /// The droplet's periodic images on each side that can reach the box.
    images: i32,
}

/// As [`Profile`](super::footprint::Profile), along a whole axis.
pub(super) struct Profiles<const PITCH: usize> {
    source: [Lanes; PITCH],
    weight: [Lanes; PITCH],
    slope: [Lanes; PITCH],
}

impl<const PITCH: usize> SmallBox<PITCH> {
    pub fn new(grid: &Grid) -> Self {
        let table = |value: &dyn Fn(i32) -> f64| {
            let node = |index: usize| if index + 1 == PITCH * LANES { -1 } else { index as i32 };
            std::array::from_fn(|vector| {
                Lanes(std::array::from_fn(|lane| value(node(vector * LANES + lane)) as f32))
            })
        };
        let last = grid.nodes as i32 - 1;
        let is_node = |node| f64::from((0..=last).contains(&node));
        let is_inner = |node| f64::from(grid.is_periodic() || (1..last).contains(&node));
        Self {
            coordinates: table(&|node| f64::from(node) * grid.cell - grid.side / 2.0),
            is_node: table(&is_node),
            trapezoid: table(&|node| is_node(node) * (1.0 + is_inner(node)) / 2.0),
            has_gradient: table(&is_inner),
            side: grid.side,
            images: if grid.is_periodic() {
                ((GAUSSIAN_REACH + grid.cell) / grid.side).ceil() as i32
            } else {
                0
            },
        }
    }

    #[inline(always)]
    pub fn profile<S: Simd>(&self, simd: S, position: f64) -> Profiles<PITCH> {
        let in_box = if self.images > 0 {
            position - self.side * (position / self.side).round()
        } else {
            position
        };
        let mut g = [splat(simd, 0.0); PITCH];
        for image in -self.images..self.images + 1 {
            for (g, coordinates) in g.iter_mut().zip(&self.coordinates) {
                *g += gaussian(
                    coordinates.get(simd) - (in_box + f64::from(image) * self.side) as f32,
                );
            }
        }
        let mut counted = g;
        let mut profiles =
            Profiles { source: self.is_node, weight: self.is_node, slope: self.is_node };
        for (counted, has_gradient) in counted.iter_mut().zip(&self.has_gradient) {
            *counted *= has_gradient.get(simd);
        }
        for (vector, &g) in g.iter().enumerate() {
            let [before, after] = sideways(counted[PITCH - 1], &counted, vector);
            profiles.source[vector] = Lanes::of(g * self.is_node[vector].get(simd));
            profiles.weight[vector] = Lanes::of(g * self.trapezoid[vector].get(simd));
            profiles.slope[vector] = Lanes::of((before - after) * self.is_node[vector].get(simd));
        }
        profiles
    }
}

/// A vector's values at the nodes before and after. The last lane of `ghost` comes before the row.
#[inline(always)]
fn sideways<S: Simd, const PITCH: usize>(
    ghost: Floats<S>,
    row: &[Floats<S>; PITCH],
    vector: usize,
) -> [Floats<S>; 2] {
    let before = if vector == 0 { ghost } else { row[vector - 1] };
    // The last lane of a row is no node, so what comes after it does not matter.
    [before.slide::<{ LANES - 1 }>(row[vector]), row[vector].slide::<1>(row[(vector + 1) % PITCH])]
}

/// One sub-step of `field` into `next`. Returns 2 ∫G ∇c dy / cell of `field`.
///
/// With AVX-512, three whole rows stay in registers and a node's neighbours are shuffles. Narrower
/// sets lack the registers, so they go up one column of vectors at a time and load the neighbours.
#[inline(always)]
pub(super) fn sweep<S: Simd, const PITCH: usize>(
    simd: S,
    field: &[Lanes],
    profiles: &[Profiles<PITCH>; 2],
    substep: Substep,
    next: &mut [Lanes],
) -> [f32; 2] {
    let mut total = [splat(simd, 0.0); 2];
    if S::f32s::LEN == LANES {
        sweep_vectors::<S, PITCH, PITCH>(field, profiles, substep, 0, next, &mut total);
    } else {
        for vector in 0..PITCH {
            sweep_vectors::<S, PITCH, 1>(field, profiles, substep, vector, next, &mut total);
        }
    }
    [total[0].reduce_sum(), total[1].reduce_sum()]
}

/// Sweeps the `WIDTH` columns of vectors from `first`, and adds what they sense to `total`.
#[inline(always)]
fn sweep_vectors<S: Simd, const PITCH: usize, const WIDTH: usize>(
    field: &[Lanes],
    [along_x, along_y]: &[Profiles<PITCH>; 2],
    substep: Substep,
    first: usize,
    next: &mut [Lanes],
    total: &mut [Floats<S>; 2],
) {
    let simd = total[0].simd;
    let rows = field.as_chunks::<PITCH>().0;
    let next = next.as_chunks_mut::<PITCH>().0;
    let zeros = [splat(simd, 0.0); WIDTH];
    let mut below = zeros;
    let mut middle = zeros;
    let mut emitted = zeros;
    let mut weighted = zeros;
    let mut sloped = zeros;
    for vector in 0..WIDTH {
        (below[vector], middle[vector]) =
            (rows[0][first + vector].get(simd), rows[1][first + vector].get(simd));
        emitted[vector] = along_x.source[first + vector].get(simd) * substep.emission;
    }
    let floats = bytemuck::cast_slice::<Lanes, f32>;
    let shifted = |start: usize| floats(field)[start..].chunks_exact(PITCH * LANES);
    let beside = shifted((PITCH + first) * LANES - 1).zip(shifted((PITCH + first) * LANES + 1));
    let along_y = floats(&along_y.source)
        .iter()
        .zip(floats(&along_y.weight).iter().zip(floats(&along_y.slope)));
    for (((row_above, next), (left, right)), (&source, (&weight, &slope))) in
        rows[2..].iter().zip(&mut next[1..]).zip(beside).zip(along_y)
    {
        let mut above = zeros;
        for vector in 0..WIDTH {
            above[vector] = row_above[first + vector].get(simd);
            let [left, right] = if WIDTH == PITCH {
                sideways(below[WIDTH - 1], &middle, vector)
            } else {
                [
                    Floats::from_slice(simd, &left[..LANES]),
                    Floats::from_slice(simd, &right[..LANES]),
                ]
            };
            let c = middle[vector];
            let laplacian = c.mul_add(-4.0, (left + right) + (below[vector] + above[vector]));
            next[first + vector] =
                Lanes::of(laplacian.mul_add(substep.mixing, emitted[vector].mul_add(source, c)));
            weighted[vector] = c.mul_add(weight, weighted[vector]);
            sloped[vector] = c.mul_add(slope, sloped[vector]);
        }
        (below, middle) = (middle, above);
    }
    for vector in 0..WIDTH {
        total[0] = weighted[vector].mul_add(along_x.slope[first + vector].get(simd), total[0]);
        total[1] = sloped[vector].mul_add(along_x.weight[first + vector].get(simd), total[1]);
    }
}
