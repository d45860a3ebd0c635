//! What differs between the GPU's programs: their buffers, and how steps become dispatches.

use std::ops::Range;

use super::capacity::Demand;
use super::grid::GridShape;
use super::layout::{
    self, Constants, Dispatch, DropletState, GROUPS_A_DIMENSION, LOOP_BUDGET, NEAR_PLANS,
    PLACE_BYTES, Plan, RING_SLACK, SEGMENT_BYTES, WIDTH,
};
use super::memory::Footprint;
use super::shaders::{self, Program};
use crate::config::{Memory, Model, Run};
use crate::engine::schedule::{LONGEST_BLOCK, Schedule, Schedules, WINDOW_SLOTS};
use crate::engine::{is_observed, recorded_stride};
use crate::model::Scheme;

/// Threads that share a trajectory in shaders/window.wgsl.
const WINDOW_THREADS: u64 = 128;
/// Twice the workgroups of 256 threads that a GeForce RTX 4090 holds at once, and what fills a software adapter.
const FULL_GPU: usize = 1024;
const FULL_SOFTWARE: usize = 64;
/// Tiled fields fill a device by themselves, so a batch of boxes stays under this unless one is larger.
const GRID_BYTES: u64 = 128 << 20;
/// Samples read back at once, unless one step_multiple makes more.
const SAMPLES_A_SUBMISSION: usize = 1 << 20;
/// Samples that a kernel may record for an observer, which stay on the device.
const OBSERVED_SAMPLES: usize = 1 << 22;
/// Trajectories that the audit follows at every step.
const MOST_TRACED: usize = 64;

pub(super) enum Kernel {
    Tree(Schedules),
    /// The tree, at the implicit scheme's long steps.
    Near(Schedules),
    Window(u32),
    Abp,
    Grid(Box<GridShape>),
}

/// The memory that one batch needs from its kernel.
pub(super) struct Needs {
    /// The sizes of binding 6 and its further banks, and of bindings 7 and 8.
    pub banks: Vec<u64>,
    pub others: [u64; 2],
    pub plans: Vec<Plan>,
    /// Workgroups that advance the batch, for the kernels that take many steps a dispatch.
    pub groups: u32,
}

impl Kernel {
    pub fn new(run: &Run) -> Self {
        match &run.model {
            Model::Trail(trail) => match trail.memory {
                Memory::Tree if run.scheme == Scheme::Implicit => {
                    Self::Near(Schedules::new(run, trail))
                }
                Memory::Tree => Self::Tree(Schedules::new(run, trail)),
                Memory::Window(steps) => Self::Window(steps),
            },
            Model::Grid(grid) => Self::Grid(Box::new(GridShape::new(run, grid))),
            Model::Abp => Self::Abp,
        }
    }

    pub fn program(&self) -> Program {
        match self {
            Self::Tree(_) => shaders::TREE,
            Self::Near(_) => shaders::NEAR,
            Self::Window(_) => shaders::WINDOW,
            Self::Abp => shaders::ABP,
            Self::Grid(shape) => shape.program(),
        }
    }

    /// What an arena has in place of the tree's plans.
    pub fn arena_table(&self) -> Option<&[u8]> {
        if let Self::Grid(shape) = self {
            shape.arena.as_ref().map(|arena| &arena.table[..])
        } else {
            None
        }
    }

    /// A dispatch starts on a multiple of this many steps.
    pub fn step_multiple(&self) -> u32 {
        if matches!(self, Self::Tree(_) | Self::Abp) { LONGEST_BLOCK } else { 1 }
    }

    /// The most that one realisation takes of each of the model's buffers.
    pub fn bytes_each(&self) -> [u64; 3] {
        match self {
            Self::Tree(schedules) | Self::Near(schedules) => [
                schedules.most_slots() as u64 * SEGMENT_BYTES,
                (8 * WINDOW_SLOTS * WIDTH) as u64,
                0,
            ],
            Self::Window(steps) => [u64::from(steps + 1 + RING_SLACK) * PLACE_BYTES, 0, 0],
            Self::Abp => [0; 3],
            Self::Grid(shape) => shape.bytes_each(),
        }
    }

    pub fn demand(&self, run: &Run, is_software: bool) -> Demand {
        let (bytes_each, groups) = (
            self.bytes_each().into_iter().max().unwrap_or(0),
            if is_software { FULL_SOFTWARE } else { FULL_GPU },
        );
        let (wanted, together) = match self {
            Self::Tree(_) => (groups * WIDTH, Some(WIDTH)),
            Self::Near(_) => (groups * WIDTH * NEAR_PLANS, Some(WIDTH)),
            Self::Abp => (groups * WIDTH, None),
            Self::Window(_) => (2 * groups, Some(1)),
            Self::Grid(_) => (
                (8 * groups)
                    .min(GROUPS_A_DIMENSION / run.droplets_per_box())
                    .min((GRID_BYTES / bytes_each.max(1)) as usize)
                    .max(1),
                None,
            ),
        };
        Demand { bytes_each, wanted, together }
    }

    /// The buffer of a submission's frames and traces, and the most of it that is read back.
    pub fn sample_bytes(&self, run: &Run, [droplets, kept]: [usize; 2], traced: usize) -> [u64; 2] {
        let series = 1 + usize::from(run.saved_force.is_some());
        let returned_in = |steps: u32| {
            steps.div_ceil(run.stride) as usize * kept * series + 2 * steps as usize * traced
        };
        let observed_in = |steps: u32| {
            usize::from(is_observed(run))
                * steps.div_ceil(recorded_stride(run)) as usize
                * droplets
                * series
        };
        let bytes = |samples_in: &dyn Fn(u32) -> usize, most: usize| {
            samples_in(run.steps + 1).min(most).max(samples_in(self.step_multiple())) as u64
                * PLACE_BYTES
        };
        let returned = bytes(&returned_in, SAMPLES_A_SUBMISSION);
        [returned + bytes(&observed_in, OBSERVED_SAMPLES), returned]
    }

    /// `observed` is what an observer holds for each droplet.
    pub fn footprint(&self, run: &Run, realisations: u64, observed: u64) -> Footprint {
        let droplets = realisations as usize * run.droplets_per_box();
        let droplet_bytes = (droplets * size_of::<DropletState>()) as u64;
        let state = realisations * self.bytes_each().iter().sum::<u64>()
            + droplet_bytes
            + droplets as u64 * observed;
        let traced = if run.trail().is_some() { droplets.min(MOST_TRACED) } else { 0 };
        let [samples, returned] =
            self.sample_bytes(run, [droplets, droplets.min(run.kept_droplets())], traced);
        let all = state
            + (droplets * size_of::<Constants>()) as u64
            + samples
            + self.arena_table().map_or(0, |table| table.len() as u64);
        Footprint { state, all, read_back: 2 * (droplet_bytes + returned) }
    }

    /// The longest window, if this one is longer: a step must keep to the budget of loops.
    pub fn exceeded_window(&self, run: &Run) -> Option<u64> {
        let longest = LOOP_BUDGET * WINDOW_THREADS / sums_a_step(run);
        matches!(self, Self::Window(steps) if u64::from(*steps) > longest).then_some(longest)
    }

    /// `bank_bytes` is the most in one bank.
    pub fn needs(&self, run: &Run, realisations: &[u64], bank_bytes: u64) -> Needs {
        let count = realisations.len() as u64;
        let [first, second, third] = self.bytes_each();
        let mut needs = Needs {
            banks: vec![first * count],
            others: [second * count, third * count],
            plans: Vec::new(),
            groups: count as u32,
        };
        match self {
            Self::Tree(schedules) | Self::Near(schedules) => {
                let (mut full, mut used) = (Vec::new(), 0);
                for (schedule, members) in schedules.packs(run, realisations.iter().copied(), WIDTH)
                {
                    let bytes = (schedule.slots * members.len()) as u64 * SEGMENT_BYTES;
                    if used + bytes > bank_bytes {
                        full.push(std::mem::take(&mut used));
                    }
                    needs.plans.push(plan(
                        schedule,
                        &members,
                        full.len() as u32,
                        (used / SEGMENT_BYTES) as u32,
                    ));
                    used += bytes;
                }
                needs.banks = [full, vec![used]].concat();
                let in_a_group = if matches!(self, Self::Near(_)) { NEAR_PLANS } else { 1 };
                (needs.others[0], needs.groups) = (
                    needs.plans.len() as u64 * second,
                    needs.plans.len().div_ceil(in_a_group) as u32,
                );
            }
            Self::Window(_) => {
                let per_bank = bank_bytes / first;
                needs.banks = (0..count)
                    .step_by(per_bank as usize)
                    .map(|done| per_bank.min(count - done) * first)
                    .collect();
            }
            Self::Abp => needs.groups = count.div_ceil(WIDTH as u64) as u32,
            Self::Grid(_) => {}
        }
        needs
    }

    /// An estimate from above of one invocation's loop iterations in a step_multiple of steps near `now`.
    fn iterations(&self, now: u32, is_software: bool) -> u64 {
        match self {
            Self::Tree(schedules) => {
                let of_plan = |schedule: &Schedule| {
                    let (search, step) = (
                        160 + schedule.cover_size(now) / 4,
                        16 + 2 * schedule.window + (1 << schedule.leaf_level),
                    );
                    u64::from(LONGEST_BLOCK / schedule.block) * u64::from(search)
                        + u64::from(LONGEST_BLOCK * step)
                };
                schedules.all().iter().map(of_plan).max().unwrap_or(1)
            }
            // A walk may visit every node. Few do, so only a driver that caps its loops allows for that.
            Self::Near(schedules) if is_software => {
                let covers = schedules.all().iter().map(|schedule| schedule.cover_size(now));
                64 + 2 * u64::from(covers.max().unwrap_or(0))
            }
            Self::Near(_) => 64,
            Self::Window(steps) => 64 + u64::from(now.min(*steps)) / WINDOW_THREADS,
            Self::Abp => 48,
            Self::Grid(shape) => 96 * u64::from(shape.most_substeps),
        }
    }

    pub fn dispatches(
        &self,
        run: &Run,
        steps: Range<u32>,
        groups: u32,
        is_software: bool,
    ) -> Vec<Dispatch> {
        if let Self::Grid(shape) = self
            && !shape.resident
        {
            return steps.flat_map(|step| shape.tiled_step(step, groups)).collect();
        }
        let length = (LOOP_BUDGET / (self.iterations(steps.end, is_software) * sums_a_step(run)))
            .clamp(1, 1 << 20) as u32
            * self.step_multiple();
        let dispatch = |first: u32| Dispatch {
            entry: 0,
            groups: [groups, 1, 1],
            first,
            end: steps.end.min(first + length),
            substep: 0,
        };
        steps.clone().step_by(length as usize).map(dispatch).collect()
    }
}

fn sums_a_step(run: &Run) -> u64 {
    if run.scheme == Scheme::Euler { 1 } else { 2 }
}

fn plan(schedule: &Schedule, members: &[usize], bank: u32, first_segment: u32) -> Plan {
    let shared = layout::Schedule {
        block: schedule.block,
        window: schedule.window,
        leaf_level: schedule.leaf_level,
        // The GPU searches once a block. The slack covers half a block's drift too, or nearly: the
        // cutoff is soft, and a block's length is a small part of it.
        reach: 2.0 * schedule.slack * (schedule.block as f32 / schedule.epoch as f32).sqrt(),
        width: members.len() as u32,
        first_segment,
        bank,
    };
    let members = std::array::from_fn(|lane| members[lane.min(members.len() - 1)] as u32);
    Plan { schedule: shared, members, levels: schedule.levels }
}
