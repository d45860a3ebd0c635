//! The concentration in memory, and the paper's stencil over it.

use fearless_simd::prelude::*;

use super::footprint::Footprint;
use crate::config::Grid;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, splat};

/// What a flat field holds in place of zero. Differences from it are never subnormal and slow.
pub(super) const FLOOR: f32 = 1e-20;

/// c = `base` + values. The mean grows without bound, and kept apart it costs the gradient no digits.
///
/// Rows are padded to whole vectors. The node past each edge is a ghost: the left one of a row is
/// the last lane of the row before.
pub(super) struct Field {
    pub base: f64,
    pub vectors: Vec<Lanes>,
    /// Vectors in a row.
    pub pitch: usize,
    nodes: usize,
    periodic: bool,
}

impl Field {
    pub fn new(grid: &Grid) -> Self {
        let nodes = grid.nodes;
        let pitch = (grid.nodes + 2).div_ceil(LANES);
        let base = grid.first_base();
        let mut field = Self {
            base,
            vectors: vec![Lanes([FLOOR; LANES]); (nodes + 2) * pitch],
            pitch,
            nodes,
            periodic: grid.is_periodic(),
        };
        for row in 0..nodes {
            let values: &mut [f32] =
                bytemuck::cast_slice_mut(&mut field.vectors[(row + 1) * pitch..]);
            for (column, value) in values[..nodes].iter_mut().enumerate() {
                *value += (grid.initial_value(row * nodes + column) - base) as f32;
            }
        }
        field.set_ghosts();
        field
    }

    /// The rows without the ghost rows.
    pub fn interior(&mut self) -> &mut [Lanes] {
        &mut self.vectors[self.pitch..][..self.nodes * self.pitch]
    }

    pub fn concentration(&self) -> impl Iterator<Item = f32> {
        let rows = self.vectors.chunks(self.pitch).skip(1).take(self.nodes);
        let values = rows.flat_map(|row| &bytemuck::cast_slice::<_, f32>(row)[..self.nodes]);
        values.map(|&value| (self.base + f64::from(value - FLOOR)) as f32)
    }

    /// Moves the first node's value into the base.
    #[inline(always)]
    pub fn rebase<S: Simd>(&mut self, simd: S) {
        let shift = self.vectors[self.pitch].0[0] - FLOOR;
        self.base += f64::from(shift);
        for vector in &mut self.vectors {
            *vector = Lanes::of(vector.get(simd) - shift);
        }
    }

    #[inline(always)]
    pub fn set_ghosts(&mut self) {
        let nodes = self.nodes;
        let pitch = self.pitch;
        let (before, after) = if self.periodic { (nodes - 1, 0) } else { (1, nodes - 2) };
        let vectors = &mut self.vectors[..];
        for vector in 0..pitch {
            vectors[vector] = vectors[(before + 1) * pitch + vector];
            vectors[(nodes + 1) * pitch + vector] = vectors[(after + 1) * pitch + vector];
        }
        let values: &mut [f32] = bytemuck::cast_slice_mut(vectors);
        for row in values[pitch * LANES - 1..].chunks_exact_mut(pitch * LANES).take(nodes) {
            (row[0], row[nodes + 1]) = (row[before + 1], row[after + 1]);
        }
    }

    /// Diffuses the vectors from interior vector `first` on into `next`.
    #[inline(always)]
    pub fn diffuse<S: Simd>(&self, simd: S, first: usize, mixing: f32, next: &mut [Lanes]) {
        let values: &[f32] = bytemuck::cast_slice(&self.vectors);
        let centre = (first + self.pitch) * LANES;
        let row = self.pitch * LANES;
        let shifted = |start: usize| values[start..].chunks_exact(LANES);
        let sideways = shifted(centre - 1).zip(shifted(centre + 1));
        let vertical = shifted(centre - row).zip(shifted(centre + row));
        for ((next, middle), ((left, right), (below, above))) in
            next.iter_mut().zip(shifted(centre)).zip(sideways.zip(vertical))
        {
            let sideways = Floats::from_slice(simd, left) + Floats::from_slice(simd, right);
            let vertical = Floats::from_slice(simd, below) + Floats::from_slice(simd, above);
            let middle = Floats::from_slice(simd, middle);
            *next = Lanes::of(middle.mul_add(-4.0, sideways + vertical).mul_add(mixing, middle));
        }
    }

    /// Takes the share `loss` of the concentration out of `next`, which stands for the vectors from interior vector `first` on.
    #[inline(always)]
    pub fn decay<S: Simd>(&self, simd: S, first: usize, loss: f32, next: &mut [Lanes]) {
        let base = (self.base - f64::from(FLOOR)) as f32;
        for (next, values) in next.iter_mut().zip(&self.vectors[first + self.pitch..]) {
            *next = Lanes::of((values.get(simd) + base).mul_add(-loss, next.get(simd)));
        }
    }

    /// 2 ∫G ∇c dy / cell.
    #[inline(always)]
    pub fn sense<S: Simd>(&self, simd: S, [columns, rows]: &[Footprint; 2]) -> [f32; 2] {
        let mut total = [splat(simd, 0.0); 2];
        for (vector, along_x) in columns {
            for (band, along_y) in rows {
                let mut sums = [splat(simd, 0.0); 2];
                let column = self.vectors[(band * LANES + 1) * self.pitch + vector..]
                    .iter()
                    .step_by(self.pitch);
                for (c, (&weight, &slope)) in
                    column.zip(along_y.weight.0.iter().zip(&along_y.slope.0))
                {
                    sums =
                        [c.get(simd).mul_add(weight, sums[0]), c.get(simd).mul_add(slope, sums[1])];
                }
                total = [
                    sums[0].mul_add(along_x.slope.get(simd), total[0]),
                    sums[1].mul_add(along_x.weight.get(simd), total[1]),
                ];
            }
        }
        [total[0].reduce_sum(), total[1].reduce_sum()]
    }
}

/// Adds one droplet's source to a band of sixteen rows.
#[inline(always)]
pub(super) fn emit<S: Simd>(
    simd: S,
    band: &mut [Lanes],
    pitch: usize,
    columns: &Footprint,
    along_y: &Lanes,
    emission: f32,
) {
    for (row, &source) in
        band.chunks_exact_mut(pitch).zip(&along_y.0).filter(|(_, source)| **source > 0.0)
    {
        for (vector, along_x) in columns {
            row[*vector] = Lanes::of(
                along_x.source.get(simd).mul_add(source * emission, row[*vector].get(simd)),
            );
        }
    }
}
