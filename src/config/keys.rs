//! The one table of settings. Each is a flag of `dropwake run`, a top-level key of a config file, a keyword
//! in Python and a method of `Settings`. The physical parameters join it from the model's table.

use std::path::Path;
use std::sync::LazyLock;

use super::choices::*;
use super::key::{self, Key, Syntax};
use super::setting_type::SettingType;
use crate::Result;
use crate::model::{Boundary, Parameter, Scheme, Stencil, unit_name};

/// Hands the table to a macro. Under its heading in `--help`, each setting has its help, `pub` if Rust
/// callers can set it, its type, and what stands for its value in the help.
macro_rules! with_settings {
    ($reader:ident) => {
        $reader! {
            "Physics (a SWEEP is 0.01, or 0.01,0.1,1, or log:0.01:10:20, or lin:1:8:8)" {
                /// The system to simulate [default: trail, or grid with --arena]
                pub model: ModelKind,
                /// Any points in place of a sweep, as 'mu=1,speed=3;mu=2,nu=9'
                pub points: &[&[(Parameter, f64)]] as "LIST",
                /// A reflecting wall at y = 0, in the trail model
                pub wall: bool,
                /// Starting position; for several droplets 'X,Y;X,Y' [default: 0,0]
                pub start: &[[f64; 2]] as "X,Y",
                /// The direction in which a droplet sets off at its steady speed; for several droplets
                /// one each [default: from rest]
                pub launch: &[f64] as "DEGREES",
                /// Shapes that take a droplet out, as 'disc(9,0,2);outside(rect(-20,-20,20,20))'
                pub exit: &str as "SHAPES",
            }
            "Ensemble" {
                /// Length of each trajectory [default: 30]
                pub duration: f64 as "TIME",
                /// The time step's method. heun and implicit are of second order, and take far longer steps.
                /// implicit is the fastest [default: euler]
                pub scheme: Scheme,
                /// Time step [default: 0.00125; for heun and implicit, one that biases the MSD by under 1%]
                pub dt: f64 as "TIME",
                /// Independent realisations at each parameter point [default: 4096]
                pub trajectories: u64 as "N",
                /// 64-bit seed of the noise [default: drawn, printed and stored]
                pub seed: u64 as "N",
            }
            "Trail model" {
                /// How the history is summed [default: tree; full on the reference backend]
                pub memory: MemoryKind,
                /// Allowed rms force error over rms force, 1e-5 to 0.01 [default: 0.001]
                pub tolerance: f64 as "ERROR",
                /// Length of the truncated memory
                pub window: f64 as "TIME",
                /// Rule for window and full memory [default: simpson]
                pub quadrature: Quadrature,
            }
            "Grid model" {
                /// Side of the box, which is centred on the origin [default: 10]
                pub r#box: f64 as "L",
                /// The field's differences. wide is of eighth order on a coarse cell, and far faster for
                /// crowds [default: paper]
                pub stencil: Stencil,
                /// Spacing of the grid [default: 0.25, or 0.75 for the wide stencil, adjusted to divide the
                /// box]
                pub cell: f64 as "H",
                /// The box's edges [default: reflecting]
                pub boundary: Boundary,
                /// Droplets that share one box [default: 1]
                pub droplets: u64 as "K",
                /// Distance at which they touch, with --repulsion [default: 2]
                pub diameter: f64 as "D",
                /// Where they start [default: random for more than one]
                pub placement: PlacementKind,
                /// Starting positions, one 'x,y' to a line
                pub start_file: &Path as "FILE",
                /// Random starts lie within this shape
                pub start_in: &str as "SHAPE",
                /// Droplet i of a box enters at i times this [default: all at once]
                pub release_every: f64 as "TIME",
                /// Concentration at time 0, or a run whose last snapshot to take, or steady with --reservoir
                pub initial_field: &Path as "FILE.h5[:DATASET]",
                /// A uniform gradient as the concentration at time 0
                pub initial_gradient: [f64; 2] as "GX,GY",
                /// Time between snapshots of the field [default: none]
                pub save_field: f64 as "EVERY",
                /// Type of the snapshots; xarray needs h5netcdf for f16 [default: f32]
                pub field_store: FieldStore,
            }
            "Arena" {
                /// The liquid, in place of a box: shapes, as 'disc(0,0,20) - disc(5,0,2)', or a picture that is white
                /// for liquid, or a table of 0 and 1
                pub arena: &str as "SHAPE|FILE",
                /// The side of a picture's pixel, or of a table's cell. The picture is centred on the origin
                pub arena_pixel: f64 as "LENGTH",
                /// How far a droplet's centre stays from the walls [default: 0]
                pub clearance: f64 as "LENGTH",
                /// Shapes in which the concentration is held, as 'disc(-9,0,2)=1;disc(9,0,2)=0'
                pub reservoir: &str as "SHAPE=VALUE",
            }
            "Output" {
                /// The file to write
                output: &str as "FILE.h5",
                /// Time between saved frames [default: 0.05]
                pub save_every: f64 as "TIME",
                /// Store only the first N paths at each point, and the statistics of all [default: all]
                pub keep: u64 as "N|all",
                /// Store the drift at each saved position
                pub save_force: bool,
                /// Type of position and force in the file [default: f32]
                pub store: Store,
                /// Replace the output, and any unfinished work on it
                pub overwrite: bool,
                /// Continue an interrupted run
                pub resume: bool,
                /// Least time between saves of the engines' state. 0 saves at every chance [default: 30]
                pub checkpoint_every: f64 as "SECONDS",
                /// Run part I of N, counting from 0, for `dropwake merge`
                pub shard: (u64, u64) as "I/N",
                /// Print the plan, and make no output
                dry_run: bool,
                /// A dry run that also draws the arena or the box, with its starts, exits and reservoirs
                draw: &str as "FILE.png|svg",
                /// Print one JSON object
                json: bool,
            }
            "Hardware" {
                /// auto takes the GPU if a short trial finds it faster, else cpu [default: auto]
                pub backend: Backend,
                /// Indices or PCI addresses from `dropwake devices` [default: the best]
                pub device: &str as "LIST|all",
                /// CPU threads [default: all]
                pub threads: u64 as "N",
            }
        }
    };
}
pub(super) use with_settings;

macro_rules! keys {
    ($($heading:literal {
        $($(#[doc = $help:literal])+ $_:vis $name:ident: $kind:ty $(as $value_name:literal)?,)*
    })*) => {
        vec![$($(key::<$kind>($heading, stringify!($name), concat!($($value_name)?), &[$($help),+]),)*)*]
    };
}

fn key<T: SettingType>(
    heading: &'static str,
    name: &'static str,
    value_name: &str,
    help: &[&str],
) -> Key {
    let value_name = [value_name, &T::WORDS.join("|")].concat();
    Key { heading: Some(heading), ..Key::new(name, T::SYNTAX, &value_name, help) }
}

static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let mut keys = with_settings!(keys);
    // The parameters follow `model`, under its heading.
    let heading = keys[0].heading;
    let parameters = Parameter::ALL.map(|parameter| {
        let definition = parameter.definition();
        let default = definition.default.map(|value| format!(" [default: {value}]"));
        let unit = Some(unit_name(definition.dimension, "R", "T")).filter(|unit| !unit.is_empty());
        let unit = unit.map_or(String::new(), |unit| format!(" [unit: {unit}]"));
        let help = [definition.meaning, &unit, &default.unwrap_or_default()].concat();
        Key { heading, ..Key::new(definition.name, Syntax::Numbers, "SWEEP", &[&help]) }
    });
    keys.splice(1..1, parameters);
    keys
});

/// The settings that choose where work is done. Other tasks than a run take them too.
pub(crate) const HARDWARE: [&str; 3] = ["backend", "device", "threads"];

/// Settings that say the same thing in different ways, so that a flag for one replaces a file's other.
pub(super) const ALTERNATIVES: &[&[&str]] = &[
    &["nu", "speed"],
    &["phi", "source"],
    &["start", "start_file", "placement"],
    &["start", "start_file", "start_in"],
    &["arena", "box"],
    &["initial_field", "initial_gradient"],
];

pub(crate) fn all() -> impl Iterator<Item = &'static Key> {
    KEYS.iter()
}

/// The setting of that name, with hyphens read as underscores.
pub(crate) fn find(name: &str) -> Result<&'static Key> {
    let spelt = name.replace('-', "_");
    all().find(|key| key.name == spelt).ok_or_else(|| key::unknown(name, &KEYS, "run"))
}
