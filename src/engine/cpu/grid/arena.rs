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
    let (pitch, count) = (plan.pitch, rows.nodes.len());
    let along_y =
        [&rows.at_nodes, &rows.at_faces].map(|factors| &cast_slice::<_, f32>(factors)[..count]);
    let mut total = [splat(simd, 0.0); 2];
    for (vector, (at_nodes, at_faces)) in columns.at_nodes.iter().zip(&columns.at_faces).enumerate()
    {
        let first = (rows.nodes.start + 1) * pitch + columns.nodes.start + vector * LANES;
        let span = first..first + (count - 1) * pitch + LANES;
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

/// Puts the reservoirs' values back in a row.
#[inline(always)]
fn hold(plan: &ArenaPlan, row: usize, values: &mut [f32]) {
    for (columns, value) in plan.held.get(row).into_iter().flatten() {
        values[columns.clone()].fill(value + FLOOR);
    }
}

/// Adds a droplet's source to whole rows, of which the first is `first_row`.
#[inline(always)]
fn emit<S: Simd>(
    simd: S,
    plan: &ArenaPlan,
    [columns, rows]: &Patch,
    emission: f32,
    first_row: usize,
    values: &mut [f32],
) {
    let along_y: &[f32] = cast_slice(&rows.at_nodes);
    for row in
        rows.nodes.start.max(first_row)..rows.nodes.end.min(first_row + values.len() / plan.pitch)
    {
        let own = &mut values[(row - first_row) * plan.pitch..][..plan.pitch];
        let source = emission * along_y[row - rows.nodes.start];
        for (vector, along_x) in
            own[columns.nodes.start..].as_chunks_mut::<LANES>().0.iter_mut().zip(&columns.at_nodes)
        {
            *vector =
                along_x.get(simd).mul_add(source, Floats::load_array_ref(simd, vector)).to_array();
        }
        hold(plan, row, own);
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f32], first: usize) -> f32x8<S> {
    f32x8::from_slice(simd, &values[first..first + WIDTH])
}

/// c + λ Σ (w/a)(c′ − c) for a band, into `next`, which begins at the place `offset`.
#[inline(always)]
fn diffuse<S: Simd>(
    simd: S,
    band: &Band,
    (values, pitch): (&[f32], usize),
    mixing: f32,
    offset: usize,
    next: &mut [f32],
) {
    for run in &band.plain {
        let shifted = |first: usize| values[first..first + run.len()].as_chunks::<WIDTH>().0;
        let (own, left, right) =
            (shifted(run.start), shifted(run.start - 1), shifted(run.start + 1));
        let (below, above) = (shifted(run.start - pitch), shifted(run.start + pitch));
        let next = next[run.start - offset..][..run.len()].as_chunks_mut::<WIDTH>().0;
        for (at, next) in next.iter_mut().enumerate() {
            let sideways =
                f32x8::load_array_ref(simd, &left[at]) + f32x8::load_array_ref(simd, &right[at]);
            let vertical =
                f32x8::load_array_ref(simd, &below[at]) + f32x8::load_array_ref(simd, &above[at]);
            let c = f32x8::load_array_ref(simd, &own[at]);
            *next = c.mul_add(-4.0, sideways + vertical).mul_add(mixing, c).to_array();
        }
    }
    for cut in &band.cut {
        let (first, c) = (cut.first, load(simd, values, cut.first));
        let mut inflow = f32x8::splat(simd, 0.0);
        for (other, weights) in
            [first - 1, first + 1, first - pitch, first + pitch].into_iter().zip(&cut.weights)
        {
            inflow = (load(simd, values, other) - c)
                .mul_add(f32x8::load_array_ref(simd, weights), inflow);
        }
        next[first - offset..][..WIDTH].copy_from_slice(&inflow.mul_add(mixing, c).to_array());
    }
}

/// c = `base` + values, which keeps the growing mean from costing the gradient digits.
struct Field {
    plan: Arc<ArenaPlan>,
    field_step: FieldStep,
    base: f64,
    values: Vec<Lanes>,
    /// Receives each sweep, and then swaps with `values`.
    next: Vec<Lanes>,
    /// The fewest bands or droplets that a thread takes.
    least_share: usize,
}

/// Gives `work` each band's number and its rows. Threads cost too much to ask for in a small arena.
fn each_band(
    plan: &ArenaPlan,
    field: &mut [Lanes],
    least_share: usize,
    work: impl Fn(usize, &mut [f32]) + Sync,
) {
    let rows = &mut cast_slice_mut(field)[plan.pitch..plan.length - plan.pitch];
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
            let values: &mut [f32] = cast_slice_mut(&mut self.values);
            let shift = values[gauge] - FLOOR;
            self.base += f64::from(shift);
            plan.liquid().for_each(|run| values[run].iter_mut().for_each(|value| *value -= shift));
        }
        let (values, loss) = (cast_slice(&self.values), self.field_step.loss_at(step / stride));
        let base = (self.base - f64::from(FLOOR)) as f32;
        each_band(plan, &mut self.next, self.least_share, |number, next| {
            let (band, offset) = (&plan.bands[number], (number * BAND + 1) * plan.pitch);
            dispatch!(level, simd => {
                diffuse(simd, band, (values, plan.pitch), substep.mixing, offset, next);
                if let Some(loss) = loss {
                    for run in &band.liquid {
                        for (next, c) in next[run.start - offset..].iter_mut().zip(&values[run.clone()]) {
                            *next -= loss * (c + base);
                        }
                    }
                    for (row, values) in next.chunks_mut(plan.pitch).enumerate() {
                        hold(plan, number * BAND + row, values);
                    }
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
        let mut values = vec![Lanes([FLOOR; LANES]); plan.length / LANES];
        let next = values.clone();
        for node in (0..grid.lattice.count()).filter(|&node| !grid.is_in_wall(node)) {
            cast_slice_mut::<_, f32>(&mut values)[plan.place(node)] +=
                (initial(node) - base) as f32;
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
                let sensed = sense(simd, &plan, cast_slice(&field.values), patch);
                for number in 0..substeps {
                    if field.field_step.sweeps_at(step) {
                        field.sweep(*level, step, number == 0);
                    }
                    emit(simd, &plan, patch, substep.emission, 0, &mut cast_slice_mut(&mut field.values)[plan.pitch..]);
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
                sense(simd, &field.plan, cast_slice(&field.values), patch)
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
                    dispatch!(level, simd => emit(simd, plan, patch, substep.emission, rows.start, band));
                }
            });
        }
    }

    /// As `[y][x]`, with NaN in the walls.
    pub fn concentration(&self) -> impl Iterator<Item = f32> {
        let Field { plan, base, values, .. } = &self.field;
        (0..self.grid.lattice.count()).map(move |node| match self.grid.is_in_wall(node) {
            true => f32::NAN,
            false => {
                (base + f64::from(cast_slice::<_, f32>(values)[plan.place(node)] - FLOOR)) as f32
            }
        })
    }

    pub fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        let Field { plan, base, values, .. } = &mut self.field;
        visit(bytemuck::bytes_of_mut(base));
        plan.liquid()
            .for_each(|run| visit(cast_slice_mut(&mut cast_slice_mut::<_, f32>(values)[run])));
    }
}
