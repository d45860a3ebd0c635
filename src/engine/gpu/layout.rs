//! The structs and limits that the host and the shaders share. shaders/common.wgsl and tally.wgsl explain their fields.

use bytemuck::{Pod, Zeroable};

use crate::engine::pairs::Anchored;
use crate::engine::schedule::{LEVELS, Level};
use crate::model::{Coefficients, LAUNCH_TERMS};
use crate::shapes::MOST_PIECES;

/// Trajectories in a workgroup of the tree and ABP kernels.
pub(super) const WIDTH: usize = 16;
/// Plans in a workgroup of the near kernel.
pub(super) const NEAR_PLANS: usize = 4;
pub(super) const SEGMENT_BYTES: u64 = 32;
pub(super) const PLACE_BYTES: u64 = 16;

/// Steps between the window kernel's storage barriers, and the spare slots that its ring needs for that.
pub(super) const RING_SLACK: u32 = 128;
pub(super) const GROUPS_A_DIMENSION: usize = 65_535;
/// Half of the 65,535 loop iterations after which lavapipe silently ends an invocation's loops.
pub(super) const LOOP_BUDGET: u64 = 32_768;

/// The `diverged_at` of a droplet that has left.
pub(super) const LEFT: u32 = crate::engine::NEVER - 1;

/// So many workgroups, along two axes of a dispatch. The first has no more than the shaders' `PATCH_ROW`.
pub(super) fn spread(count: u32) -> [u32; 2] {
    let rows = count.div_ceil(32_768).max(1);
    [count.div_ceil(rows), rows]
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Dispatch {
    /// Which of the program's entry points.
    pub entry: usize,
    pub groups: [u32; 3],
    pub first: u32,
    pub end: u32,
    pub substep: u32,
}

/// Declares the structs, and lists their fields for the test that compares them with the WGSL.
macro_rules! shared_structs {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {
        $(
            #[derive(Debug, Clone, Copy, Pod, Zeroable)]
            #[repr(C)]
            pub(super) struct $name { $(pub $field: $type),* }
        )*

        /// Each struct's name and size, and the name and offset of each field.
        #[cfg(test)]
        pub(super) const LAYOUTS: &[(&str, usize, &[(&str, usize)])] = &[
            $((stringify!($name), size_of::<$name>(), &[$((stringify!($field), std::mem::offset_of!($name, $field))),*])),*
        ];
    };
}

shared_structs! {
    RunConstants {
        seed: [u32; 2], stride: u32, droplets: u32, dt: f32, unit: f32, drift_limit: f32, two: u32,
        wall_anchor: i32, wall_offset: f32, window: u32, simpson: u32,
        nodes: u32, periodic: u32, per_box: u32, reach: u32, tiles: u32, deposit_scale: f32, saved_force: u32, per_bank: u32,
        first_base: f32, counters: u32, deposits: u32, list_cells: u32, diameter: f32, release_stride: u32,
    }
    Span {
        first: u32, end: u32, substep: u32, first_frame: u32,
        trace_first: u32, trace_length: u32, trace_base: u32, force_base: u32,
    }
    DropletState {
        anchor: [i32; 2], offset: [f32; 2], drift: [f32; 2],
        done: u32, diverged_at: u32, heading: u32, turning: f32, tally: i32, earlier_base: i32,
    }
    Constants {
        trajectory: u32, trace: u32, substeps: u32, base_unit: f32, decay_stride: u32, sweep_stride: u32, deposit_scale: f32,
        coefficients: Coefficients<f32>, launch: Launch,
    }
    Launch { x: f32, y: f32, middle: f32, scale: f32, terms: [f32; LAUNCH_TERMS] }
    Schedule {
        block: u32, window: u32, leaf_level: u32, reach: f32,
        width: u32, first_segment: u32, bank: u32,
    }
    Plan { schedule: Schedule, members: [u32; WIDTH], levels: [Level; LEVELS] }
    Lag { frames: u32, level: u32, reach: u32, pace: u32, histogram: u32, lowest: u32 }
    Piece {
        first: [f32; 2], last: [f32; 2], middle: [f32; 2], pole: [f32; 2], reach: f32, radius: f32, exit: u32, padding: u32,
    }
    Observing {
        lower_walls: [f32; 2], upper_walls: [f32; 2], corner: [f32; 2], sides: [f32; 2],
        stride: u32, last_frame: u32, kept: u32, traced: u32,
        lag_count: u32, age_count: u32, coarse_count: u32, level_count: u32, piece_count: u32,
        words: u32, cells: u32, maps: u32, slots: u32, padding: u32,
        ages: [u32; 16], coarse_ages: [u32; 4], first_slots: [u32; 10], slot_masks: [u32; 10], first_frames: [u32; 10], spacings: [u32; 10],
        lags: [Lag; 256], pieces: [Piece; MOST_PIECES],
    }
    ArenaHead {
        shape: [u32; 2], bin_shape: [u32; 2], bin_corner: [f32; 2], bin: f32, depth: f32,
        mirrors: u32, starts: u32, listed: u32, tiles: u32, tile_count: u32, gauge: u32, padding: [u32; 2],
    }
    Member { column: u32, group: u32 }
    Watch {
        at_first_frame: Anchored, at_last_frame: Anchored, at_last_step: Anchored, last_move: [f32; 2],
        left_at: u32, left_by: u32, done: u32, is_closed: u32,
    }
}
