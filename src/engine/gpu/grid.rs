//! The grid model's place on the GPU: which program runs it, and how its field is held.

use std::ops::Range;

use super::arena::{ArenaShape, swept_before};
use super::layout::{Constants, Dispatch, DropletState, LOOP_BUDGET, RunConstants, spread};
use super::shaders::{self, Program};
use crate::config::{Grid, Run};
use crate::engine::{ARENA_REACH, GAUSSIAN_REACH};
use crate::model::{Parameters, Stencil, decay_stride};

/// The sizes in the grid's shaders.
const RESIDENT_NODES: usize = 2048;
const PATCH_TILE: usize = 64;
const FIELD_TILE: u32 = 16;
const SWIM_THREADS: u32 = 64;
const RECORD: usize = 6;

/// The entry points of the programs that take one step in a dispatch.
#[derive(Clone, Copy)]
enum Pass {
    Sense,
    Diffuse,
    Enlist,
    Swim,
    /// Only in an arena. Otherwise `sense` does it.
    Deposit,
}

pub(super) struct GridShape {
    grid: Grid,
    pub arena: Option<ArenaShape>,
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
        let reach = if grid.arena.is_some() { ARENA_REACH } else { GAUSSIAN_REACH };
        let reach = (reach / grid.cell).ceil() as usize + 1;
        let patch = if grid.is_periodic() { 2 * reach + 1 } else { grid.nodes.min(2 * reach + 1) };
        let first_base = grid.first_base();
        let tiles = match grid.stencil {
            _ if !grid.has_field => 0,
            _ if grid.arena.is_some() => 1,
            Stencil::Paper => patch.div_ceil(PATCH_TILE),
            Stencil::Wide => grid.mesh().patch_vectors(),
        };
        let nodes = usize::from(grid.has_field) * grid.lattice.count();
        let has_contacts = run.points.iter().any(|point| grid.has_contacts(point));
        let departure = |node: usize| (grid.initial_value(node) - first_base).abs();
        Self {
            grid: grid.clone(),
            arena: grid.arena.as_ref().map(|arena| ArenaShape::new(run, grid, arena)),
            resident: grid.droplets == 1
                && grid.arena.is_none()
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
            _ if self.arena.is_some() => shaders::ARENA,
            Stencil::Paper => shaders::GRID_TILED,
            Stencil::Wide => shaders::GRID_WIDE,
        }
    }

    pub fn has_field(&self) -> bool {
        self.grid.has_field
    }

    fn deposits(&self) -> usize {
        self.nodes * if self.arena.is_some() { 2 } else { 1 }
    }

    /// A box's deposits and its cell list.
    fn counters(&self) -> usize {
        self.deposits()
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

    /// The counts for one unit of G, if the deposits of so many steps are held together.
    fn deposit_scale(&self, steps: u32) -> f32 {
        let grid = &self.grid;
        // All the droplets on one node must not overflow its counter, and f32 has 24 bits to give.
        let images = if grid.is_periodic() {
            (1.0 + std::f64::consts::TAU.sqrt() / grid.side).powi(2)
        } else {
            1.0
        };
        // The wide stencil's correction raises G by up to 3% on a wall.
        let peak = if grid.stencil == Stencil::Paper { 1.01 } else { 1.1 };
        let counts =
            f64::from(u32::MAX) / (peak * images * grid.droplets as f64 * f64::from(steps));
        counts.log2().floor().min(24.0).exp2() as f32
    }

    pub fn describe(&self, shared: &mut RunConstants) {
        let grid = &self.grid;
        (shared.deposit_scale, shared.release_stride) =
            (self.deposit_scale(1), grid.release_stride);
        (shared.unit, shared.nodes, shared.periodic) =
            (grid.cell as f32, grid.nodes as u32, u32::from(grid.is_periodic()));
        shared.first_base = self.first_base as f32;
        (shared.counters, shared.deposits) = (self.counters() as u32, self.deposits() as u32);
        (shared.list_cells, shared.diameter) = (self.list_cells as u32, grid.diameter as f32);
        (shared.per_box, shared.reach, shared.tiles) =
            (grid.droplets as u32, self.reach as u32, self.tiles as u32);
    }

    pub fn set_constants(&self, run: &Run, parameters: &Parameters, constants: &mut Constants) {
        constants.substeps = self.grid.substeps(parameters, run.dt);
        let chemical = parameters.chemical_or_inert();
        let duration = run.time(run.steps);
        let stride = self.grid.sweep_stride(parameters, run.dt);
        (constants.sweep_stride, constants.deposit_scale) = (stride, self.deposit_scale(stride));
        constants.decay_stride = decay_stride(chemical.kernel.decay, f64::from(stride) * run.dt);
        // A power of two, fine against the trail and coarse enough that the count fits in an i32.
        let lost = if chemical.kernel.decay > 0.0 { self.first_base.abs() } else { 0.0 };
        let highest = self.first_range + lost + self.grid.mean_rise(parameters, duration);
        constants.base_unit =
            (chemical.contrast() / 4096.0).max(highest / f64::from(1 << 28)).log2().ceil().exp2()
                as f32;
    }

    /// One box's part of the field buffer at step 0.
    pub fn first_field(&self, point: &Parameters) -> impl Iterator<Item = f32> {
        let initial = self.grid.initial_field(point);
        let values = (0..self.nodes).map(move |node| (initial(node) - self.first_base) as f32);
        values.chain(std::iter::repeat_n(0.0, (self.copies() - 1) * self.nodes))
    }

    /// Where the box at `index` has what step `now` reads: its copy in the field buffer, and an arena's deposits among the counters.
    pub fn current_field(
        &self,
        run: &Run,
        point: &Parameters,
        index: usize,
        now: u32,
    ) -> [Range<u64>; 2] {
        let swept = swept_before(now, self.grid.sweep_stride(point, run.dt));
        let copy = swept.wrapping_mul(self.grid.substeps(point, run.dt)) as usize % self.copies();
        let bytes = |first: usize, count: usize| 4 * first as u64..4 * (first + count) as u64;
        let deposits = index * self.counters() + swept as usize % 2 * self.nodes;
        [
            bytes((index * self.copies() + copy) * self.nodes, self.nodes),
            if self.arena.is_some() { bytes(deposits, self.nodes) } else { 0..0 },
        ]
    }

    /// Appends the concentration of one box, from its first droplet and the words of its [`Self::current_field`].
    pub fn concentration(
        &self,
        words: &[u32],
        state: &DropletState,
        constants: &Constants,
        values: &mut Vec<f32>,
    ) {
        let base = self.first_base + f64::from(state.tally) * f64::from(constants.base_unit);
        let count = f64::from(constants.coefficients.emission / constants.deposit_scale);
        let (field, deposits) = words.split_at(self.nodes);
        values.extend(field.iter().enumerate().map(|(node, &bits)| {
            let deposited = deposits.get(node).map_or(0.0, |&counts| f64::from(counts) * count);
            let value = base + f64::from(f32::from_bits(bits)) + deposited;
            if self.grid.is_in_wall(node) { f32::NAN } else { value as f32 }
        }));
    }

    /// `swim` comes last, so that the step count which it raises proves the whole step.
    pub fn tiled_step(&self, step: u32, boxes: u32) -> Vec<Dispatch> {
        let dispatch = |pass: Pass, groups, substep| Dispatch {
            entry: pass as usize,
            groups,
            first: step,
            end: step + 1,
            substep,
        };
        let droplets = boxes * self.grid.droplets as u32;
        let mut all = Vec::new();
        if self.has_field() {
            let ([along, rows], across) =
                (spread(droplets), (self.grid.nodes as u32).div_ceil(FIELD_TILE));
            let patches = [self.tiles.pow(2) as u32, along, rows];
            let sweep = self
                .arena
                .as_ref()
                .map_or(Some([across, across, boxes]), |arena| arena.sweep(step, boxes));
            all.push(dispatch(Pass::Sense, patches, 0));
            for substep in 0..self.most_substeps {
                all.extend(sweep.map(|groups| dispatch(Pass::Diffuse, groups, substep)));
                all.extend(
                    (self.arena.is_some() && substep == 0)
                        .then(|| dispatch(Pass::Deposit, patches, 0)),
                );
            }
        }
        let each = [droplets.div_ceil(SWIM_THREADS), 1, 1];
        all.extend((self.list_cells > 0).then(|| dispatch(Pass::Enlist, each, 0)));
        all.push(dispatch(Pass::Swim, each, 0));
        all
    }
}
