//! The grid model's place on the GPU: which program runs it, and how its field is held.

use std::ops::Range;

use super::layout::{Constants, Dispatch, DropletState, LOOP_BUDGET, RunConstants};
use super::shaders::{self, Program};
use crate::config::{Grid, Run};
use crate::engine::GAUSSIAN_REACH;
use crate::model::{Parameters, Stencil, decay_stride};

/// The sizes in the grid's shaders.
const RESIDENT_NODES: usize = 2048;
const PATCH_TILE: usize = 64;
const FIELD_TILE: u32 = 16;
const SWIM_THREADS: u32 = 64;
const PATCH_ROW: u32 = 32_768;
const RECORD: usize = 6;

pub(super) struct GridShape {
    grid: Grid,
    /// The field fits in workgroup memory, and its one droplet needs no deposit.
    pub resident: bool,
    pub most_substeps: u32,
    reach: usize,
    /// Along a droplet's patch, or 0 with no field.
    tiles: usize,
    /// Along the contacts' cell list, or 0 with no contacts.
    list_cells: usize,
    /// The nodes that are held.
    nodes: usize,
    /// What is taken out of the initial field, and the largest value that is left.
    first_base: f64,
    first_range: f64,
}

impl GridShape {
    pub fn new(run: &Run, grid: &Grid) -> Self {
        let most_substeps =
            run.points.iter().map(|point| grid.substeps(point, run.dt)).max().unwrap_or(1);
        let reach = (GAUSSIAN_REACH / grid.cell).ceil() as usize + 1;
        let patch = if grid.is_periodic() { 2 * reach + 1 } else { grid.nodes.min(2 * reach + 1) };
        let first_base = grid.initial_value(0, 0);
        let tiles = match grid.stencil {
            _ if !grid.has_field => 0,
            Stencil::Paper => patch.div_ceil(PATCH_TILE),
            Stencil::Wide => grid.mesh().patch_vectors(),
        };
        let nodes = usize::from(grid.has_field) * grid.nodes.pow(2);
        let has_contacts = run.points.iter().any(|point| grid.has_contacts(point));
        let departure = |node: usize| {
            (grid.initial_value(node % grid.nodes, node / grid.nodes) - first_base).abs()
        };
        Self {
            grid: grid.clone(),
            resident: grid.droplets == 1
                && !run.exits_act_at_once()
                && grid.stencil == Stencil::Paper
                && (1..=RESIDENT_NODES).contains(&nodes)
                && 32 * u64::from(most_substeps) <= LOOP_BUDGET,
            most_substeps,
            reach,
            tiles,
            list_cells: if has_contacts { grid.list_cells(grid.diameter) } else { 0 },
            nodes,
            first_base,
            first_range: (0..nodes).map(departure).fold(0.0, f64::max),
        }
    }

    pub fn program(&self) -> Program {
        match self.grid.stencil {
            _ if self.resident => shaders::GRID_BOX,
            Stencil::Paper => shaders::GRID_TILED,
            Stencil::Wide => shaders::GRID_WIDE,
        }
    }

    pub fn has_field(&self) -> bool {
        self.grid.has_field
    }

    /// A box's deposits and its cell list.
    fn counters(&self) -> usize {
        self.nodes
            + if self.list_cells > 0 {
                2 * self.list_cells.pow(2) + RECORD * self.grid.droplets
            } else {
                0
            }
    }

    fn copies(&self) -> usize {
        if self.resident { 1 } else { 2 }
    }

    /// The field's copies, the counters, and the droplets' partial forces.
    pub fn bytes_each(&self) -> [u64; 3] {
        let field = 4 * self.nodes as u64;
        if self.resident {
            [field, 0, 0]
        } else {
            [
                2 * field,
                4 * self.counters() as u64,
                (8 * self.grid.droplets * self.tiles.pow(2)) as u64,
            ]
        }
    }

    pub fn describe(&self, shared: &mut RunConstants) {
        let grid = &self.grid;
        // All the droplets on one node must not overflow its counter, and f32 has 24 bits to give.
        let images = if grid.is_periodic() {
            (1.0 + std::f64::consts::TAU.sqrt() / grid.side).powi(2)
        } else {
            1.0
        };
        // The wide stencil's correction raises G by up to 3% on a wall.
        let peak = if grid.stencil == Stencil::Paper { 1.01 } else { 1.1 };
        let counts = f64::from(u32::MAX) / (peak * images * grid.droplets as f64);
        shared.deposit_scale = counts.log2().floor().min(24.0).exp2() as f32;
        (shared.unit, shared.nodes, shared.periodic) =
            (grid.cell as f32, grid.nodes as u32, u32::from(grid.is_periodic()));
        shared.first_base = self.first_base as f32;
        (shared.counters, shared.deposits) = (self.counters() as u32, self.nodes as u32);
        (shared.list_cells, shared.diameter) = (self.list_cells as u32, grid.diameter as f32);
        (shared.per_box, shared.reach, shared.tiles) =
            (grid.droplets as u32, self.reach as u32, self.tiles as u32);
    }

    pub fn set_constants(&self, run: &Run, parameters: &Parameters, constants: &mut Constants) {
        constants.substeps = self.grid.substeps(parameters, run.dt);
        let chemical = parameters.chemical_or_inert();
        let duration = run.time(run.steps);
        constants.decay_stride = decay_stride(chemical.kernel.decay, run.dt);
        // A power of two, fine against the trail and coarse enough that the count fits in an i32.
        let lost = if chemical.kernel.decay > 0.0 { self.first_base.abs() } else { 0.0 };
        let highest = self.first_range + lost + self.grid.mean_rise(parameters, duration);
        constants.base_unit =
            (chemical.contrast() / 4096.0).max(highest / f64::from(1 << 28)).log2().ceil().exp2()
                as f32;
    }

    /// One box's part of the field buffer at step 0.
    pub fn first_field(&self) -> Vec<f32> {
        let nodes = self.grid.nodes;
        let mut values: Vec<f32> = (0..nodes * nodes)
            .map(|node| {
                (self.grid.initial_value(node % nodes, node / nodes) - self.first_base) as f32
            })
            .collect();
        values.resize(self.copies() * nodes * nodes, 0.0);
        values
    }

    /// Where in the field buffer the box at `index` has the copy that step `now` reads.
    pub fn current_field(
        &self,
        run: &Run,
        point: &Parameters,
        index: usize,
        now: u32,
    ) -> Range<u64> {
        let copy = now.wrapping_mul(self.grid.substeps(point, run.dt)) as usize % self.copies();
        let first = (index * self.copies() + copy) * self.nodes;
        4 * first as u64..4 * (first + self.nodes) as u64
    }

    /// The concentration of one box, from its current field and its first droplet.
    pub fn concentration<'a>(
        &self,
        field: &'a [f32],
        state: &DropletState,
        constants: &Constants,
    ) -> impl Iterator<Item = f32> + use<'a> {
        let base = self.first_base + f64::from(state.tally) * f64::from(constants.base_unit);
        field.iter().map(move |&value| (base + f64::from(value)) as f32)
    }

    /// `swim` comes last, so that the step count which it raises proves the whole step.
    pub fn tiled_step(&self, step: u32, boxes: u32) -> impl Iterator<Item = Dispatch> + use<> {
        let dispatch = move |entry, groups, substep| Dispatch {
            entry,
            groups,
            first: step,
            end: step + 1,
            substep,
        };
        let tiles = self.tiles as u32;
        let droplets = boxes * self.grid.droplets as u32;
        let across = (self.grid.nodes as u32).div_ceil(FIELD_TILE);
        let has_field = self.has_field();
        let each = [droplets.div_ceil(SWIM_THREADS), 1, 1];
        let rows = droplets.div_ceil(PATCH_ROW);
        let patches = [tiles * tiles, droplets.div_ceil(rows), rows];
        let diffusion = (0..if has_field { self.most_substeps } else { 0 })
            .map(move |substep| dispatch(1, [across, across, boxes], substep));
        let listing = (self.list_cells > 0).then(|| dispatch(2, each, 0));
        has_field
            .then(|| dispatch(0, patches, 0))
            .into_iter()
            .chain(diffusion)
            .chain(listing)
            .chain([dispatch(3, each, 0)])
    }
}
