//! The one table of settings. Each is a flag of `dropwake run` and a top-level key of a config file.

use std::sync::LazyLock;

use crate::model::Parameter;
use crate::{Error, Result};

/// How a setting's value is written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Syntax {
    /// True or false; the bare flag means true.
    Switch,
    /// One number, or a sweep where the help says so.
    Numbers,
    /// One or more `X,Y` pairs.
    Pairs,
    /// A list of parameter points, each with its own names and values.
    Points,
    Word,
    /// A file to read, relative to the config file that names it.
    InputPath,
}

pub(crate) struct Key {
    pub name: &'static str,
    pub syntax: Syntax,
    pub value_name: &'static str,
    pub help: String,
}

fn key(name: &'static str, syntax: Syntax, value_name: &'static str, help: &str) -> Key {
    Key { name, syntax, value_name, help: help.into() }
}

fn parameter_key(parameter: Parameter) -> Key {
    let definition = parameter.definition();
    let default = definition.default.map_or(String::new(), |value| format!(" [default: {value}]"));
    key(definition.name, Numbers, "SWEEP", &format!("{}{default}", definition.meaning))
}

use Syntax::{InputPath, Numbers, Pairs, Points, Switch, Word};

/// Settings by their heading in `--help`.
#[rustfmt::skip]
pub(crate) static SECTIONS: LazyLock<[(&str, Vec<Key>); 6]> = LazyLock::new(|| [
    ("Physics (a SWEEP is 0.01, or 0.01,0.1,1, or log:0.01:10:20, or lin:1:8:8)", [
        key("model", Word, "trail|grid|abp", "The system to simulate [default: trail]"),
    ].into_iter().chain(Parameter::ALL.map(parameter_key)).chain([
        key("points", Points, "LIST", "Any points in place of a sweep, as 'mu=1,speed=3;mu=2,nu=9'"),
        key("wall", Switch, "", "A reflecting wall at y = 0, in the trail model"),
        key("start", Pairs, "X,Y", "Starting position; for several droplets 'X,Y;X,Y' [default: 0,0]"),
    ]).collect()),
    ("Ensemble", vec![
        key("duration", Numbers, "TIME", "Length of each trajectory [default: 30]"),
        key("scheme", Word, "euler|heun", "The time step's method. heun is of second order, and takes far longer steps [default: euler]"),
        key("dt", Numbers, "TIME", "Time step [default: 0.00125; for heun, one that biases the MSD by under 1%]"),
        key("trajectories", Numbers, "N", "Independent realisations at each parameter point [default: 4096]"),
        key("seed", Numbers, "N", "64-bit seed of the noise [default: drawn, printed and stored]"),
    ]),
    ("Trail model", vec![
        key("memory", Word, "tree|window|full", "How the history is summed [default: tree; full on the reference backend]"),
        key("tolerance", Numbers, "ERROR", "Allowed rms force error over rms force, 1e-5 to 0.01 [default: 0.001]"),
        key("window", Numbers, "TIME", "Length of the truncated memory"),
        key("quadrature", Word, "simpson|trapezoid", "Rule for window and full memory [default: simpson]"),
    ]),
    ("Grid model", vec![
        key("box", Numbers, "L", "Side of the box, which is centred on the origin [default: 10]"),
        key("stencil", Word, "paper|wide", "The field's differences. wide is of eighth order on a coarse cell, and far faster for crowds [default: paper]"),
        key("cell", Numbers, "H", "Spacing of the grid [default: 0.25, or 0.75 for the wide stencil, adjusted to divide the box]"),
        key("boundary", Word, "reflecting|periodic", "The box's edges [default: reflecting]"),
        key("droplets", Numbers, "K", "Droplets that share one box [default: 1]"),
        key("diameter", Numbers, "D", "Distance at which they touch, with --repulsion [default: 2]"),
        key("placement", Word, "random|lattice", "Where they start [default: random for more than one]"),
        key("start_file", InputPath, "FILE", "Starting positions, one 'x,y' to a line"),
        key("initial_field", InputPath, "FILE.h5[:DATASET]", "Concentration at time 0, or a run whose last snapshot to take"),
        key("initial_gradient", Pairs, "GX,GY", "A uniform gradient as the concentration at time 0"),
        key("save_field", Numbers, "EVERY", "Time between snapshots of the field [default: none]"),
        key("field_store", Word, "f32|f16", "Type of the snapshots; xarray needs h5netcdf for f16 [default: f32]"),
    ]),
    ("Output", vec![
        key("output", Word, "FILE.h5", "The file to write"),
        key("save_every", Numbers, "TIME", "Time between saved frames [default: 0.05]"),
        key("save_force", Switch, "", "Store the drift at each saved position"),
        key("store", Word, "f32|f64", "Type of position and force in the file [default: f32]"),
        key("overwrite", Switch, "", "Replace the output, and any unfinished work on it"),
        key("resume", Switch, "", "Continue an interrupted run"),
        key("checkpoint_every", Numbers, "SECONDS", "Wall time between saves of the engines' state [default: 30]"),
        key("shard", Word, "I/N", "Run part I of N, counting from 0, for `dropwake merge`"),
        key("dry_run", Switch, "", "Print the plan and write nothing"),
        key("json", Switch, "", "Print one JSON object"),
    ]),
    ("Hardware", vec![
        key("backend", Word, "auto|gpu|cpu|reference", "auto takes a hardware GPU if there is one and the run repays opening it, else cpu [default: auto]"),
        key("device", Word, "LIST|all", "Indices or PCI addresses from `dropwake devices` [default: the best]"),
        key("threads", Numbers, "N", "CPU threads [default: all]"),
    ]),
]);

/// Settings that say the same thing in different ways, so that a flag for one replaces a file's other.
pub(super) const ALTERNATIVES: &[&[&str]] = &[
    &["nu", "speed"],
    &["phi", "source"],
    &["start", "start_file", "placement"],
    &["initial_field", "initial_gradient"],
];

pub(crate) fn all() -> impl Iterator<Item = &'static Key> {
    SECTIONS.iter().flat_map(|(_, keys)| keys.iter())
}

/// The setting of that name, with hyphens read as underscores.
pub(crate) fn find(name: &str) -> Result<&'static Key> {
    let spelt = name.replace('-', "_");
    if let Some(key) = all().find(|key| key.name == spelt) {
        return Ok(key);
    }
    Err(unknown(name, all().map(|key| key.name), "run"))
}

/// The refusal of a key that `dropwake COMMAND` does not have.
pub(crate) fn unknown<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str>,
    command: &str,
) -> Error {
    Error::input(match closest(&name.replace('-', "_"), known) {
        Some(meant) => format!("unknown key '{name}': did you mean '{meant}'?"),
        None => format!("unknown key '{name}': `dropwake {command} --help` lists the keys"),
    })
}

/// The candidate that `word` is most likely a misspelling of.
pub(super) fn closest<'a>(
    word: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(40).collect();
    let scored = candidates.map(|name| (strsim::jaro_winkler(&word, name), name));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
