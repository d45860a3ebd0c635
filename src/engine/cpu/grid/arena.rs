//! An arena's field, in flux form. Twin of shaders/arena.wgsl.
//!
//! Droplets sense it and add to it at every step. It diffuses only once in a stride of steps, and only where there is liquid.
//! Nodes in the walls may hold any finite value, since their faces are shut.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x8};
use rayon::prelude::*;

use super::arena_plan::{ArenaPlan, BAND, Band, WIDTH};
use super::droplets::Droplets;
use super::field::FLOOR;
use super::field_step::{FieldStep, REBASE, WORTH_THREADS};
use super::footprint::gaussian;
use crate::config::Grid;
use crate::engine::ARENA_REACH;
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, lane_numbers, pairwise_sum, splat};
use crate::engine::recorder::Recorder;
use crate::geometry::Lattice;
use crate::model::{Parameters, Position};
use crate::simd::dispatch;

pub(super) fn state_bytes(grid: &Grid) -> u64 {
    let profiles = 4 * (patch_nodes(grid) / LANES + 2) * size_of::<Lanes>();
    (8 * ArenaPlan::sizes(grid.lattice.shape)[1] + grid.droplets * (profiles + size_of::<Patch>()))
        as u64
}

fn patch_nodes(grid: &Grid) -> usize {
    (2.0 * ARENA_REACH / grid.cell) as usize + 1
}

/// G's factor along one axis of a droplet's patch.
#[derive(Clone, Default)]
struct Profile {
    nodes: Range<usize>,
    at_nodes: Vec<Lanes>,
    /// At the face after each node.
    at_faces: Vec<Lanes>,
}

/// Along x, and along y.
type Patch = [Profile; 2];

#[inline(always)]
fn lay<S: Simd>(simd: S, lattice: &Lattice, position: Position, patch: &mut Patch) {
    let (cell, per_radius) = (lattice.cell as f32, lattice.cell.recip());
    let lanes = lane_numbers(simd).cast_signed().to_float::<Floats<S>>() * cell;
    for (axis, profile) in patch.iter_mut().enumerate() {
        let apart = position[axis] - lattice.corner[axis];
        let end = (((apart + ARENA_REACH) * per_radius) as usize + 1).min(lattice.shape[axis]);
        let first = (((apart - ARENA_REACH) * per_radius + 0.5) as usize).min(end - 1);
        profile.nodes = if axis == 0 { first - first % WIDTH..end } else { first..end };
        profile.at_nodes.clear();
        profile.at_faces.clear();
        for first in profile.nodes.clone().step_by(LANES) {
            let r = lanes + (first as f64 * lattice.cell - apart) as f32;
            profile.at_nodes.push(Lanes::of(gaussian(r)));
            profile.at_faces.push(Lanes::of(gaussian(r + cell / 2.0)));
        }
    }
}

/// Σ G w (c′ − c) over the faces along each axis.
#[inline(always)]
fn sense<S: Simd>(simd: S, plan: &ArenaPlan, values: &[f32], [columns, rows]: &Patch) -> [f32; 2] {
    let (pitch, mut total) = (plan.pitch, [splat(simd, 0.0); 2]);
    let along_x = columns.at_nodes.iter().zip(&columns.at_faces);
    for (column, (at_nodes, at_faces)) in columns.nodes.clone().step_by(LANES).zip(along_x) {
        let wet = plan.trimmed(&rows.nodes, column);
        if wet.is_empty() {
            continue;
        }
        let along_y = [&rows.at_nodes, &rows.at_faces].map(|factors| {
            &cast_slice::<_, f32>(factors)[wet.start - rows.nodes.start..][..wet.len()]
        });
        let first = (wet.start + 1) * pitch + column;
        let span = first..first + (wet.len() - 1) * pitch + LANES;
        let (rightwards, upwards) = (&plan.faces[0][span.clone()], &plan.faces[1][span.clone()]);
        let (right, above) =
            (&values[first + 1..][..span.len()], &values[first + pitch..][..span.len()]);
        let mut own = Floats::from_slice(simd, &values[first..first + LANES]);
        let mut sums = [splat(simd, 0.0); 2];
        for (row, (&at_node, &at_face)) in along_y[0].iter().zip(along_y[1]).enumerate() {
            let lanes = row * pitch..row * pitch + LANES;
            let next = Floats::from_slice(simd, &above[lanes.clone()]);
            let rise = Floats::from_slice(simd, &right[lanes.clone()]) - own;
            sums[0] = (rise * Floats::from_slice(simd, &rightwards[lanes.clone()]))
                .mul_add(at_node, sums[0]);
            sums[1] = ((next - own) * Floats::from_slice(simd, &upwards[lanes]))
                .mul_add(at_face, sums[1]);
            own = next;
        }
        total = [
            sums[0].mul_add(at_faces.get(simd), total[0]),
            sums[1].mul_add(at_nodes.get(simd), total[1]),
        ];
    }
    [pairwise_sum(total[0]), pairwise_sum(total[1])]
}

/// Puts the reservoirs' values back in some `rows`, which `values` begins with.
#[inline(always)]
fn hold(plan: &ArenaPlan, rows: Range<usize>, values: &mut [f32]) {
    for (held, row) in plan.held.get(rows).into_iter().flatten().zip(values.chunks_mut(plan.pitch))
    {
        held.iter().for_each(|(columns, value)| row[columns.clone()].fill(value + FLOOR));
    }
}

/// Adds a droplet's source to whole rows, of which the first is `first_row`.
#[inline(always)]
fn emit<S: Simd>(
    simd: S,
    plan: &ArenaPlan,
    [columns, rows]: &Patch,
    emission: f32,
    (first_row, values): (usize, &mut [f32]),
) {
    let (pitch, along_y) = (plan.pitch, cast_slice::<_, f32>(&rows.at_nodes));
    let own = rows.nodes.start.max(first_row)..rows.nodes.end.min(first_row + values.len() / pitch);
    if own.is_empty() {
        return;
    }
    for (column, along_x) in columns.nodes.clone().step_by(LANES).zip(&columns.at_nodes) {
        let source = along_x.get(simd) * emission;
        for row in plan.trimmed(&own, column) {
            let vector = &mut values[(row - first_row) * pitch + column..][..LANES];
            let sum =
                source.mul_add(along_y[row - rows.nodes.start], Floats::from_slice(simd, vector));
            vector.copy_from_slice(&sum.to_array());
        }
    }
    hold(plan, own.clone(), &mut values[(own.start - first_row) * pitch..]);
}

/// The vectors of a run, and those to their left, to their right, below and above.
#[inline(always)]
fn stencil<'a>(values: &'a [f32], run: &Range<usize>, pitch: usize) -> [&'a [[f32; WIDTH]]; 5] {
    let (first, count) = (run.start, run.len() / WIDTH);
    let from = |first: usize| &values[first..].as_chunks().0[..count];
    [from(first), from(first - 1), from(first + 1), from(first - pitch), from(first + pitch)]
}

/// c + λ Σ (w/a)(c′ − c) for a band, into `next`, which begins at the place `offset`.
#[inline(always)]
fn diffuse<S: Simd>(
    simd: S,
    plan: &ArenaPlan,
    band: &Band,
    values: &[f32],
    mixing: f32,
    (offset, next): (usize, &mut [f32]),
) {
    for run in &band.plain {
        let [own, left, right, below, above] = stencil(values, run, plan.pitch);
        for (at, next) in
            next[run.start - offset..].as_chunks_mut().0[..own.len()].iter_mut().enumerate()
        {
            let sideways =
                f32x8::load_array_ref(simd, &left[at]) + f32x8::load_array_ref(simd, &right[at]);
            let vertical =
                f32x8::load_array_ref(simd, &below[at]) + f32x8::load_array_ref(simd, &above[at]);
            let c = f32x8::load_array_ref(simd, &own[at]);
            *next = c.mul_add(-4.0, sideways + vertical).mul_add(mixing, c).to_array();
        }
    }
    for (run, kind) in &band.cut {
        let ([own, others @ ..], weights) =
            (stencil(values, run, plan.pitch), &plan.weights[*kind]);
        for (at, next) in
            next[run.start - offset..].as_chunks_mut().0[..own.len()].iter_mut().enumerate()
        {
            let (c, mut inflow) = (f32x8::load_array_ref(simd, &own[at]), f32x8::splat(simd, 0.0));
            for (other, weights) in others.iter().zip(weights) {
                let rise = f32x8::load_array_ref(simd, &other[at]) - c;
                inflow = rise.mul_add(f32x8::load_array_ref(simd, weights), inflow);
            }
            *next = inflow.mul_add(mixing, c).to_array();
        }
    }
}

/// One copy of a field, aligned to the cache. The system gives it no memory where there is only wall.
struct Values(Vec<f32>);

impl Values {
    fn zeros(length: usize) -> Self {
        Self(vec![0.0; length + LANES])
    }

    fn aligned(&self) -> Range<usize> {
        let first = self.0.as_ptr().align_offset(align_of::<Lanes>()) % LANES;
        first..first + self.0.len() - LANES
    }

    fn get(&self) -> &[f32] {
        &self.0[self.aligned()]
    }

    fn get_mut(&mut self) -> &mut [f32] {
        let aligned = self.aligned();
        &mut self.0[aligned]
    }
}

/// c = `base` + values, which keeps the growing mean from costing the gradient digits.
struct Field {
    plan: Arc<ArenaPlan>,
    field_step: FieldStep,
    base: f64,
    values: Values,
    /// Receives each sweep, and then swaps with `values`.
    next: Values,
    /// The fewest bands or droplets that a thread takes.
    least_share: usize,
}

/// Gives `work` each band's number and its rows. Threads cost too much to ask for in a small arena.
fn each_band(
    plan: &ArenaPlan,
    field: &mut Values,
    least_share: usize,
    work: impl Fn(usize, &mut [f32]) + Sync,
) {
    let rows = &mut field.get_mut()[plan.pitch..plan.length - plan.pitch];
    if least_share == usize::MAX {
        rows.chunks_mut(BAND * plan.pitch)
            .enumerate()
            .for_each(|(number, band)| work(number, band));
    } else {
        rows.par_chunks_mut(BAND * plan.pitch)
            .enumerate()
            .for_each(|(number, band)| work(number, band));
    }
}

impl Field {
    /// One sub-step of diffusion and decay.
    fn sweep(&mut self, level: Level, step: u32, is_first: bool) {
        let (plan, FieldStep { stride, substep, .. }) = (&*self.plan, self.field_step);
        if let Some(gauge) =
            plan.gauge.filter(|_| is_first && (step / stride).is_multiple_of(REBASE))
        {
            let values = self.values.get_mut();
            let shift = values[gauge] - FLOOR;
            self.base += f64::from(shift);
            plan.liquid().for_each(|run| values[run].iter_mut().for_each(|value| *value -= shift));
        }
        let (values, loss) = (self.values.get(), self.field_step.loss_at(step / stride));
        let base = (self.base - f64::from(FLOOR)) as f32;
        each_band(plan, &mut self.next, self.least_share, |number, next| {
            let (band, offset) = (&plan.bands[number], (number * BAND + 1) * plan.pitch);
            dispatch!(level, simd => {
                diffuse(simd, plan, band, values, substep.mixing, (offset, next));
                if let Some(loss) = loss {
                    for run in &band.liquid {
                        for (next, c) in next[run.start - offset..].iter_mut().zip(&values[run.clone()]) {
                            *next -= loss * (c + base);
                        }
                    }
                    hold(plan, number * BAND..number * BAND + next.len() / plan.pitch, next);
                }
            });
        });
        std::mem::swap(&mut self.values, &mut self.next);
    }
}

pub(super) struct ArenaField<'a> {
    level: Level,
    grid: &'a Grid,
    field: Field,
    patches: Vec<Patch>,
}

impl<'a> ArenaField<'a> {
    pub fn new(
        level: Level,
        grid: &'a Grid,
        plan: Arc<ArenaPlan>,
        parameters: &Parameters,
        field_step: FieldStep,
    ) -> Self {
        let (base, initial) = (grid.first_base(), grid.initial_field(parameters));
        let [mut values, next] = [(); 2].map(|()| Values::zeros(plan.length));
        for place in plan.liquid().flatten() {
            let node = plan.node(place).filter(|&node| !grid.is_in_wall(node));
            values.get_mut()[place] =
                FLOOR + node.map_or(0.0, |node| (initial(node) - base) as f32);
        }
        let is_threaded =
            plan.liquid_count + grid.droplets * patch_nodes(grid).pow(2) > WORTH_THREADS;
        let least_share = if is_threaded { 32 } else { usize::MAX };
        let field = Field { plan, field_step, base, values, next, least_share };
        Self { level, grid, field, patches: vec![Patch::default(); grid.droplets] }
    }

    /// Takes a box's only droplet through these steps.
    pub fn advance_alone(
        &mut self,
        droplets: &mut Droplets,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let Self { level, grid, field, patches } = self;
        let (plan, patch) = (Arc::clone(&field.plan), &mut patches[0]);
        let FieldStep { substeps, substep, .. } = field.field_step;
        dispatch!(*level, simd => {
            let (mut kicks, mut turns) = ([[0.0; 2]; 32], [0.0; 64]);
            for step in steps.clone() {
                if step % 32 == 0 || step == steps.start {
                    droplets.draw_ahead(simd, step, &mut kicks, &mut turns);
                }
                lay(simd, &grid.lattice, droplets.positions[0], patch);
                let sensed = sense(simd, &plan, field.values.get(), patch);
                for number in 0..substeps {
                    if field.field_step.sweeps_at(step) {
                        field.sweep(*level, step, number == 0);
                    }
                    emit(simd, &plan, patch, substep.emission, (0, &mut field.values.get_mut()[plan.pitch..]));
                }
                let normals = (kicks[step as usize % 32], turns[step as usize % 64]);
                let sample = droplets.swim_alone(sensed, normals, step, recorder);
                recorder.record(step, |_| sample);
            }
        })
    }

    /// Senses the field at each droplet, and then takes it through one step.
    pub fn sense_and_emit(&mut self, positions: &[Position], step: u32, sensed: &mut [[f32; 2]]) {
        let Self { level, grid, field, patches } = self;
        let (level, patches) = (*level, &mut patches[..positions.len()]);
        let droplets = patches.par_iter_mut().zip(sensed).zip(positions);
        droplets.with_min_len(field.least_share).for_each(|((patch, sensed), &position)| {
            *sensed = dispatch!(level, simd => {
                lay(simd, &grid.lattice, position, patch);
                sense(simd, &field.plan, field.values.get(), patch)
            });
        });
        let FieldStep { substeps, substep, .. } = field.field_step;
        for number in 0..substeps {
            if field.field_step.sweeps_at(step) {
                field.sweep(level, step, number == 0);
            }
            // Each node takes its droplets in their order, so the sum does not depend on the threads.
            let plan = &*field.plan;
            let share =
                if patches.len() > field.least_share { field.least_share } else { usize::MAX };
            each_band(plan, &mut field.values, share, |number, band| {
                let rows = number * BAND..(number + 1) * BAND;
                for patch in patches
                    .iter()
                    .filter(|[_, own]| own.nodes.start < rows.end && rows.start < own.nodes.end)
                {
                    dispatch!(level, simd => emit(simd, plan, patch, substep.emission, (rows.start, band)));
                }
            });
        }
    }

    /// As `[y][x]`, with NaN in the walls.
    pub fn concentration(&self) -> impl Iterator<Item = f32> {
        let Field { plan, base, values, .. } = &self.field;
        (0..self.grid.lattice.count()).map(move |node| match self.grid.is_in_wall(node) {
            true => f32::NAN,
            false => (base + f64::from(values.get()[plan.place(node)] - FLOOR)) as f32,
        })
    }

    pub fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        let Field { plan, base, values, .. } = &mut self.field;
        visit(bytemuck::bytes_of_mut(base));
        plan.liquid().for_each(|run| visit(cast_slice_mut(&mut values.get_mut()[run])));
    }
}
