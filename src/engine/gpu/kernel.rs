//! What differs between the GPU's programs: their buffers, and how steps become dispatches.

use std::ops::Range;

use super::grid::GridShape;
use super::layout::{
    self, BINDING_BYTES, Dispatch, GROUPS_A_DIMENSION, LOOP_BUDGET, PLACE_BYTES, Plan,
    SEGMENT_BYTES, WIDTH,
};
use super::shaders::{self, Program};
use crate::config::{Memory, Model, Run};
use crate::engine::schedule::{LONGEST_BLOCK, Schedule, Schedules, WINDOW_SLOTS};

/// Threads that share a trajectory in shaders/window.wgsl.
const WINDOW_THREADS: u64 = 128;

pub(super) enum Kernel {
    Tree(Schedules),
    Window(u32),
    Abp,
    Grid(GridShape),
}

/// The memory that one batch needs from its kernel.
pub(super) struct Needs {
    /// The sizes of bindings 6 to 8. They are the state that a checkpoint saves.
    pub buffers: [u64; 3],
    pub plans: Vec<Plan>,
    /// Workgroups that advance the batch, for the kernels that take many steps a dispatch.
    pub groups: u32,
}

impl Kernel {
    pub fn new(run: &Run) -> Self {
        match &run.model {
            Model::Trail(trail) => match trail.memory {
                Memory::Tree => Self::Tree(Schedules::new(run, trail)),
                Memory::Window(steps) => Self::Window(steps),
            },
            Model::Grid(grid) => Self::Grid(GridShape::new(run, grid)),
            Model::Abp => Self::Abp,
        }
    }

    pub fn program(&self) -> Program {
        match self {
            Self::Tree(_) => shaders::TREE,
            Self::Window(_) => shaders::WINDOW,
            Self::Abp => shaders::ABP,
            Self::Grid(shape) if shape.resident => shaders::GRID_BOX,
            Self::Grid(_) => shaders::GRID_TILED,
        }
    }

    /// A dispatch starts on a multiple of this many steps.
    pub fn step_multiple(&self) -> u32 {
        if matches!(self, Self::Tree(_) | Self::Abp) { LONGEST_BLOCK } else { 1 }
    }

    /// The most that one realisation takes of each of the model's buffers.
    pub fn bytes_each(&self) -> [u64; 3] {
        match self {
            Self::Tree(schedules) => [
                schedules.most_slots() as u64 * SEGMENT_BYTES,
                (8 * WINDOW_SLOTS * WIDTH) as u64,
                0,
            ],
            Self::Window(steps) => [(u64::from(*steps) + 1) * PLACE_BYTES, 0, 0],
            Self::Abp => [0; 3],
            Self::Grid(shape) => shape.bytes_each(),
        }
    }

    /// The realisations that fit in the bindings and in one dispatch. Zero if not even one does.
    pub fn most(&self, droplets_per_box: usize) -> usize {
        let one_step_is_too_long =
            matches!(self, Self::Window(steps) if u64::from(*steps) / WINDOW_THREADS > LOOP_BUDGET);
        let largest = self.bytes_each().into_iter().max().unwrap_or(0).max(1);
        if one_step_is_too_long {
            0
        } else {
            ((BINDING_BYTES / largest) as usize).min(GROUPS_A_DIMENSION / droplets_per_box)
        }
    }

    pub fn needs(&self, run: &Run, realisations: Range<u64>) -> Needs {
        let count = realisations.end - realisations.start;
        let buffers = self.bytes_each().map(|bytes| bytes * count);
        match self {
            Self::Tree(schedules) => {
                let (mut plans, mut segments) = (Vec::new(), 0);
                for (schedule, members) in schedules.packs(run, realisations, WIDTH) {
                    plans.push(plan(schedule, &members, segments as u32));
                    segments += (schedule.slots * members.len()) as u64;
                }
                let buffers =
                    [segments * SEGMENT_BYTES, plans.len() as u64 * self.bytes_each()[1], 0];
                Needs { buffers, groups: plans.len() as u32, plans }
            }
            Self::Abp => {
                Needs { buffers, plans: Vec::new(), groups: count.div_ceil(WIDTH as u64) as u32 }
            }
            _ => Needs { buffers, plans: Vec::new(), groups: count as u32 },
        }
    }

    /// An estimate from above of one invocation's loop iterations in a step_multiple of steps near `now`.
    fn iterations(&self, now: u32) -> u64 {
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
            Self::Window(steps) => 48 + u64::from(now.min(*steps)) / WINDOW_THREADS,
            Self::Abp => 48,
            Self::Grid(shape) => 96 * u64::from(shape.most_substeps),
        }
    }

    pub fn dispatches(&self, steps: Range<u32>, groups: u32) -> Vec<Dispatch> {
        if let Self::Grid(shape) = self
            && !shape.resident
        {
            return steps.flat_map(|step| shape.tiled_step(step, groups)).collect();
        }
        let length = (LOOP_BUDGET / self.iterations(steps.end)).clamp(1, 1 << 20) as u32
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

fn plan(schedule: &Schedule, members: &[usize], first_segment: u32) -> Plan {
    let shared = layout::Schedule {
        block: schedule.block,
        window: schedule.window,
        leaf_level: schedule.leaf_level,
        // The GPU searches once a block. The slack covers half a block's drift too, or nearly: the
        // cutoff is soft, and a block's length is a small part of it.
        reach: 2.0 * schedule.slack * (schedule.block as f32 / schedule.epoch as f32).sqrt(),
        width: members.len() as u32,
        first_segment,
    };
    let members = std::array::from_fn(|lane| members[lane.min(members.len() - 1)] as u32);
    Plan { schedule: shared, members, levels: schedule.levels }
}
