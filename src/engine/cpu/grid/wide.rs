//! The field with the wide stencil. Twin of shaders/grid_wide.wgsl.
//!
//! A row is one vector that ends in ghost nodes, then the nodes, then a margin as wide as a patch. So a patch's row
//! is always one stretch of memory. In a periodic box the margin repeats the row's start.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::Level;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::bands::{Bands, Entry, HALO};
use super::field::FLOOR;
use super::field_step::{FieldStep, REBASE};
use super::footprint::Profile;
use super::patch::{Span, SpanFinder, profile};
use crate::config::Grid;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, pairwise_sum, splat};
use crate::model::Position;
use crate::simd::dispatch;

/// cell² c″ = Σ wₘ (c₊ₘ + c₋ₘ − 2c), to eighth order.
const WEIGHTS: [f32; 4] = [8.0 / 5.0, -1.0 / 5.0, 8.0 / 315.0, -1.0 / 560.0];
const GHOSTS: usize = WEIGHTS.len();
/// Rows in a band, which is more than any patch has.
const BAND: usize = 64;
/// Nodes past which threads gain more than they cost to wake.
const WORTH_THREADS: usize = 40_000;

fn pitch(grid: &Grid) -> usize {
    (1 + grid.mesh().patch_vectors() + (grid.nodes + GHOSTS).div_ceil(LANES)) * LANES
}

pub(super) fn state_bytes(grid: &Grid) -> u64 {
    (8 * grid.nodes * pitch(grid) + 2 * grid.droplets * size_of::<Entry<[Span; 2]>>()) as u64
}

pub(super) struct WideField<'a> {
    level: Level,
    grid: &'a Grid,
    field_step: FieldStep,
    /// c = `base` + values, as in [`Field`](super::field::Field).
    pub base: f64,
    pub vectors: Vec<Lanes>,
    next: Vec<Lanes>,
    /// Values in a row.
    pitch: usize,
    /// Nodes along a patch.
    patch: usize,
    bands: Bands<[Span; 2]>,
}

impl<'a> WideField<'a> {
    pub fn new(level: Level, grid: &'a Grid, field_step: FieldStep) -> Self {
        let pitch = pitch(grid);
        let base = grid.first_base();
        let mut vectors = vec![Lanes::zeroed(); grid.nodes * pitch / LANES];
        let mut field = Self {
            level,
            grid,
            field_step,
            base,
            vectors: Vec::new(),
            next: vectors.clone(),
            pitch,
            patch: grid.mesh().patch_vectors() * LANES,
            bands: Bands::new(grid.droplets, grid.nodes.div_ceil(BAND)),
        };
        for (row, values) in cast_slice_mut::<_, f32>(&mut vectors).chunks_mut(pitch).enumerate() {
            for (column, value) in values[LANES..][..grid.nodes].iter_mut().enumerate() {
                *value = FLOOR + (grid.initial_value(row * grid.nodes + column) - base) as f32;
            }
            field.close(values);
        }
        field.vectors = vectors;
        field
    }

    pub fn concentration(&self) -> impl Iterator<Item = f32> {
        let rows = cast_slice::<_, f32>(&self.vectors).chunks(self.pitch);
        let values = rows.flat_map(|row| &row[LANES..][..self.grid.nodes]);
        values.map(|&value| (self.base + f64::from(value - FLOOR)) as f32)
    }

    /// Senses the field at each droplet, and then takes it through one step.
    pub fn sense_and_emit(&mut self, positions: &[Position], step: u32, sensed: &mut [[f32; 2]]) {
        if step.is_multiple_of(REBASE) {
            let values: &mut [f32] = cast_slice_mut(&mut self.vectors);
            let shift = values[LANES] - FLOOR;
            self.base += f64::from(shift);
            values.iter_mut().for_each(|value| *value -= shift);
        }
        self.sort_into_bands(positions);
        let least_share = if self.grid.nodes.pow(2) > WORTH_THREADS { 1 } else { usize::MAX };
        for substep in 0..self.field_step.substeps {
            let mut next = std::mem::take(&mut self.next);
            let loss = self.field_step.loss_at(step).unwrap_or(0.0);
            let bands =
                cast_slice_mut::<_, f32>(&mut next).par_chunks_mut(BAND * self.pitch).enumerate();
            bands.with_min_len(least_share).for_each(|(band, values)| {
                let senses = substep == 0;
                dispatch!(self.level, simd => self.diffuse(simd, band, loss, values));
                match self.patch / LANES {
                    1 => dispatch!(self.level, simd => self.visit::<_, 1>(simd, band, senses, values)),
                    2 => dispatch!(self.level, simd => self.visit::<_, 2>(simd, band, senses, values)),
                    _ => dispatch!(self.level, simd => self.visit::<_, 3>(simd, band, senses, values)),
                }
                values.chunks_mut(self.pitch).for_each(|row| self.close(row));
            });
            self.next = std::mem::replace(&mut self.vectors, next);
        }
        self.bands.collect(sensed);
    }

    /// The band of a patch's first row senses for it.
    fn sort_into_bands(&mut self, positions: &[Position]) {
        let finder = SpanFinder::new(self.grid);
        let nodes = self.grid.nodes;
        let is_periodic = self.grid.is_periodic();
        let patch = self.patch;
        self.bands.fill(positions, |droplet, [x, y], bands| {
            let spans = [finder.span(x), finder.span(y)];
            let own = usize::from(spans[1].first) / BAND;
            let end = usize::from(spans[1].first) + patch;
            bands[own].push(Entry::new(droplet, spans));
            if end.min(nodes) > (own + 1) * BAND {
                bands[own + 1].push(Entry::new(HALO, spans));
            }
            if is_periodic && end > nodes && own > 0 {
                bands[0].push(Entry::new(HALO, spans));
            }
        });
    }

    /// The node that one past an edge stands for. No flux through a wall means that c is mirrored in it.
    #[inline(always)]
    fn inside(&self, node: isize) -> usize {
        let nodes = self.grid.nodes as isize;
        match self.grid.is_periodic() {
            _ if (0..nodes).contains(&node) => node as usize,
            true => node.rem_euclid(nodes) as usize,
            false => node.abs().min(2 * (nodes - 1) - node) as usize,
        }
    }

    /// Adds what was emitted into a row's margin to its start, and then sets its ghosts.
    fn close(&self, row: &mut [f32]) {
        let (before, rest) = row.split_at_mut(LANES);
        let (nodes, margin) = rest.split_at_mut(self.grid.nodes);
        if self.grid.is_periodic() {
            for lap in margin[..self.patch].chunks(nodes.len()) {
                nodes.iter_mut().zip(lap).for_each(|(node, emitted)| *node += emitted);
            }
            margin[..self.patch]
                .chunks_mut(nodes.len())
                .for_each(|lap| lap.copy_from_slice(&nodes[..lap.len()]));
            before[LANES - GHOSTS..].copy_from_slice(&nodes[nodes.len() - GHOSTS..]);
        } else {
            for apart in 1..=GHOSTS {
                (before[LANES - apart], margin[apart - 1]) =
                    (nodes[apart], nodes[nodes.len() - 1 - apart]);
            }
        }
    }

    /// c ← c + λ cell² Δc − loss·c, into a band of the next field, whose margins it leaves empty.
    #[inline(always)]
    fn diffuse<S: Simd>(&self, simd: S, band: usize, loss: f32, next: &mut [f32]) {
        let (values, length) =
            (cast_slice::<_, f32>(&self.vectors), self.grid.nodes.next_multiple_of(LANES));
        let mixing = self.field_step.substep.mixing;
        let base = (self.base - f64::from(FLOOR)) as f32;
        for (row, next) in (band * BAND..).zip(next.chunks_exact_mut(self.pitch)) {
            let vectors = |rise: isize, shift: isize| {
                let start = self.inside(row as isize + rise) * self.pitch
                    + LANES.wrapping_add_signed(shift);
                values[start..][..length].as_chunks::<LANES>().0
            };
            let ring = |apart: isize| {
                [vectors(0, -apart), vectors(0, apart), vectors(-apart, 0), vectors(apart, 0)]
            };
            let middle = vectors(0, 0);
            let rings = [ring(1), ring(2), ring(3), ring(4)];
            for (vector, next) in
                next[LANES..][..length].as_chunks_mut::<LANES>().0.iter_mut().enumerate()
            {
                let c = Floats::load_array_ref(simd, &middle[vector]);
                let mut curvature = splat(simd, 0.0);
                for apart in 0..GHOSTS {
                    let [left, right, below, above] = &rings[apart];
                    let sideways = Floats::load_array_ref(simd, &left[vector])
                        + Floats::load_array_ref(simd, &right[vector]);
                    let vertical = Floats::load_array_ref(simd, &below[vector])
                        + Floats::load_array_ref(simd, &above[vector]);
                    curvature =
                        c.mul_add(-4.0, sideways + vertical).mul_add(WEIGHTS[apart], curvature);
                }
                *next = (c + curvature.mul_add(mixing, (c + base) * -loss)).to_array();
            }
            next[LANES + self.grid.nodes..].fill(0.0);
        }
    }

    /// A patch's next rows that follow each other in the box, if `done` of them are behind.
    #[inline(always)]
    fn rows_from(&self, span: Span, done: usize) -> Option<Range<usize>> {
        let nodes = self.grid.nodes;
        let first = usize::from(span.first);
        let start = if done == 0 { first } else { 0 };
        (done == 0 || done < self.patch && self.grid.is_periodic())
            .then(|| start..nodes.min(start + self.patch - done))
    }

    /// Adds each source to a band of the next field, and lets the band's own droplets sense the present one.
    #[inline(always)]
    fn visit<S: Simd, const STRIPS: usize>(
        &self,
        simd: S,
        band: usize,
        senses: bool,
        next: &mut [f32],
    ) {
        for entries in self.bands.of(band) {
            for entry in entries {
                let mut profiles = [[Profile::zeroed(); STRIPS]; 2];
                for (profiles, &span) in profiles.iter_mut().zip(&entry.item) {
                    for (vector, place) in profiles.iter_mut().enumerate() {
                        *place = profile(simd, self.grid, span, vector);
                    }
                }
                if senses && !entry.is_halo() {
                    entry.answer(self.sense(simd, entry.item, &profiles));
                }
                self.emit(simd, entry.item, &profiles, band * BAND, next);
            }
        }
    }

    /// ∫ c ∇G dy / cell². c is taken from its value at the nearest node, so that a level field pushes not at all.
    #[inline(always)]
    fn sense<S: Simd, const STRIPS: usize>(
        &self,
        simd: S,
        [x, y]: [Span; 2],
        [along_x, along_y]: &[[Profile; STRIPS]; 2],
    ) -> [f32; 2] {
        let values = &cast_slice::<_, f32>(&self.vectors)[LANES..];
        let level = values[usize::from(y.nearest) * self.pitch + usize::from(x.nearest)];
        let mut sums = [[splat(simd, 0.0); 2]; STRIPS];
        let mut done = 0;
        while let Some(rows) = self.rows_from(y, done) {
            for row in rows {
                let Profile { weight, slope, .. } = &along_y[done / LANES % STRIPS];
                let lane = done % LANES;
                let values = &values[row * self.pitch + usize::from(x.first)..][..STRIPS * LANES];
                for (sums, values) in sums.iter_mut().zip(values.chunks_exact(LANES)) {
                    let c = Floats::from_slice(simd, values) - level;
                    *sums = [c.mul_add(weight.0[lane], sums[0]), c.mul_add(slope.0[lane], sums[1])];
                }
                done += 1;
            }
        }
        let mut total = [splat(simd, 0.0); 2];
        for (sums, Profile { weight, slope, .. }) in sums.iter().zip(along_x) {
            total = [
                sums[0].mul_add(slope.get(simd), total[0]),
                sums[1].mul_add(weight.get(simd), total[1]),
            ];
        }
        [pairwise_sum(total[0]), pairwise_sum(total[1])]
    }

    /// `next` is the band that starts at the row `lowest`.
    #[inline(always)]
    fn emit<S: Simd, const STRIPS: usize>(
        &self,
        simd: S,
        [x, y]: [Span; 2],
        [along_x, along_y]: &[[Profile; STRIPS]; 2],
        lowest: usize,
        next: &mut [f32],
    ) {
        let mut sources = [splat(simd, 0.0); STRIPS];
        let mut done = 0;
        for (source, profile) in sources.iter_mut().zip(along_x) {
            *source = profile.source.get(simd) * self.field_step.substep.emission;
        }
        while let Some(rows) = self.rows_from(y, done) {
            for row in rows.start.max(lowest)..rows.end.min(lowest + BAND) {
                let place = done + row - rows.start;
                let factor = along_y[place / LANES % STRIPS].source.0[place % LANES];
                let values = &mut next
                    [(row - lowest) * self.pitch + LANES + usize::from(x.first)..]
                    [..STRIPS * LANES];
                for (values, source) in values.as_chunks_mut::<LANES>().0.iter_mut().zip(&sources) {
                    *values =
                        source.mul_add(factor, Floats::load_array_ref(simd, values)).to_array();
                }
            }
            done += rows.len();
        }
    }
}
