//! What users give, as flags, TOML, keywords or Rust values: the requests of tasks, and a run's validated description.

mod advice;
mod arena;
mod arena_picture;
mod arena_table;
mod arena_tiff;
pub(crate) mod choices;
mod exits;
mod from_value;
mod grid;
mod grid_settings;
mod kept;
mod key;
pub(crate) mod keys;
mod launch;
mod placement;
mod point_choice;
mod points;
pub(crate) mod request;
mod resolve;
mod resolver;
mod run;
mod set_off;
mod setters;
mod setting_type;
mod settings;
mod start_file;
mod sweep;
mod timing;
mod toml_file;
mod trail;
mod value;

pub(crate) use advice::{coarse_step_warning, no_swimming_warning};
pub(crate) use choices::{Backend, Quadrature};
pub(crate) use exits::Exits;
pub(crate) use from_value::{FromValue, Parsed};
pub(crate) use grid::{Grid, InitialField, Placement};
pub(crate) use key::{Key, Syntax, flag_of, synonym};
pub(crate) use launch::{DeviceChoice, Hardware, Launch};
pub(crate) use point_choice::PointChoice;
pub(crate) use request::{Request, request};
pub(crate) use run::{Force, Memory, Model, Realisation, Run, Shard, Trail};
pub(crate) use set_off::Launched;
pub use settings::Settings;
pub(crate) use sweep::{Sweep, product};
pub(crate) use timing::{DEFAULT_DT, Timing};
pub use value::Value;
pub(crate) use value::{bad, shortened};

/// The limits that docs/reference/limits.md lists. Each is far above real use and is checked before any work.
pub(crate) mod limits {
    /// Step counts are 32-bit on the GPU.
    pub const STEPS: u32 = 2_000_000_000;
    pub const POINTS: usize = 1_000_000;
    /// Trajectory numbers are one word of the noise counter.
    pub const TRAJECTORIES: u64 = 1_000_000_000;
    pub const CELLS_A_SIDE: usize = 8192;
    /// Where no field is held, cells only measure positions.
    pub const EMPTY_CELLS_A_SIDE: usize = 400_000;
    /// Of the rectangle round an arena, and of a picture.
    pub const ARENA_NODES: usize = 1 << 24;
    pub const PIXELS: usize = 1 << 25;
    /// Of all an arena's outlines.
    pub const CORNERS: usize = 100_000;
    pub const SUBSTEPS: u32 = 100_000;
    pub const DROPLETS: usize = 1_000_000;
    pub const THREADS: u64 = 4096;
    pub const FILE_BYTES: u64 = 4 << 20;
    /// Radii that a droplet may travel from its start. Integer anchors reach three times as far.
    pub const RANGE: f64 = 1e7;
    /// Radii of chemical drift in one step past which a trajectory counts as diverged: it has
    /// jumped clear of the trail that pushed it.
    pub const DRIFT_A_STEP: f64 = 10.0;
}
