//! The grid model's box, droplets and initial field.

use std::path::Path;
use std::sync::Arc;

use super::timing::{self, Timing};
use super::values::{self, Reading, tidy};
use super::{Point, limits, start_file};
use crate::Result;
use crate::error::refuse;

#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub side: f64,
    pub cell: f64,
    /// Nodes along one axis. A reflecting box has nodes on both walls.
    pub nodes: usize,
    pub periodic: bool,
    pub droplets: usize,
    pub placement: Placement,
    pub initial: InitialField,
    /// Steps between snapshots.
    pub field_stride: Option<u32>,
    pub field_f16: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Placement {
    Random,
    At(Arc<[[f64; 2]]>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum InitialField {
    Gradient([f64; 2]),
    /// `FILE[:DATASET]`, which the ensemble turns into `Values` before an engine sees it.
    File(String),
    /// Row by row, y varying slowest.
    Values(Arc<[f64]>),
}

impl Grid {
    pub fn coordinate(&self, node: usize) -> f64 {
        node as f64 * self.cell - self.side / 2.0
    }

    pub fn initial_value(&self, column: usize, row: usize) -> f64 {
        match &self.initial {
            InitialField::Gradient([x, y]) => {
                x * self.coordinate(column) + y * self.coordinate(row)
            }
            InitialField::Values(values) => values[row * self.nodes + column],
            InitialField::File(_) => unreachable!("the initial field is loaded before use"),
        }
    }

    /// Forward-time centred-space diffusion is stable for a sub-step of at most cell²/(4μ).
    pub fn substeps(&self, mu: f64, dt: f64) -> u32 {
        ((4.0 * mu * dt / (self.cell * self.cell) - 1e-9).ceil() as u32).max(1)
    }

    /// The rate at which the mean concentration would grow if no wall cut the sources: 2πμφK/L².
    pub fn mean_growth(&self, point: &Point) -> f64 {
        std::f64::consts::TAU * point.mu * point.phi * self.droplets as f64
            / (self.side * self.side)
    }
}

pub(super) fn read(reading: &mut Reading, timing: &Timing, points: &[Point]) -> Result<Grid> {
    let side = reading.number("box", 10.0, 2.0..=1e5)?;
    let cell = reading.number("cell", 0.25, 1e-4..=2.0)?;
    let cells = (side / cell).round();
    if !(4.0..=limits::CELLS_A_SIDE as f64).contains(&cells) {
        refuse!(
            "box = {side} and cell = {cell} make a field of {cells} cells a side: change one, for 4 to {} cells",
            limits::CELLS_A_SIDE
        );
    }
    if (cells * cell / side - 1.0).abs() > 1e-6 {
        return Err(
            reading.bad("cell", format!("it must divide box = {side}: try {}", tidy(side / cells)))
        );
    }
    if cell > 0.5 {
        reading.warnings.push(format!("cell = {cell} is coarse for a droplet of radius 1: the force is accurate for 0.5 or less"));
    }
    let periodic = reading.choice("boundary", &[("reflecting", false), ("periodic", true)])?;
    let (droplets, placement) = placement(reading, side)?;
    let field_stride = reading
        .given
        .has("save_field")
        .then(|| timing::interval(reading, "save_field", timing.dt, timing.steps))
        .transpose()?;
    let grid = Grid {
        side,
        cell: side / cells,
        nodes: cells as usize + usize::from(!periodic),
        periodic,
        droplets,
        placement,
        initial: initial_field(reading, periodic)?,
        field_stride,
        field_f16: field_stride.is_some()
            && reading.choice("field_store", &[("f32", false), ("f16", true)])?,
    };
    let mu = points.iter().map(|point| point.mu).fold(0.0, f64::max);
    if grid.substeps(mu, timing.dt) > limits::SUBSTEPS {
        refuse!(
            "mu = {mu} and cell = {cell} need over {} field sub-steps in each step: lower dt or raise cell",
            limits::SUBSTEPS
        );
    }
    Ok(grid)
}

fn placement(reading: &mut Reading, side: f64) -> Result<(usize, Placement)> {
    reading.at_most_one(&["start", "start_file", "placement"])?;
    let listed = match (reading.given.get("start"), reading.given.get("start_file")) {
        (Some(text), _) => Some(values::pairs("start", text)?),
        (_, Some(path)) => Some(start_file::read(Path::new(path))?),
        _ => None,
    };
    let implied = listed.as_ref().map_or(1, Vec::len);
    if implied > limits::DROPLETS {
        refuse!(
            "{implied} start positions are over the limit of {} droplets: give fewer",
            limits::DROPLETS
        );
    }
    let droplets = reading.count("droplets", implied as u64, 1..=limits::DROPLETS as u64)? as usize;
    if listed.is_none() && (droplets > 1 || reading.given.has("placement")) {
        let on_lattice = reading.choice("placement", &[("random", false), ("lattice", true)])?;
        return Ok((
            droplets,
            if on_lattice { Placement::At(lattice(droplets, side)) } else { Placement::Random },
        ));
    }
    let starts = listed.unwrap_or(vec![[0.0; 2]]);
    if starts.len() != droplets {
        refuse!(
            "droplets = {droplets}, but start gives {implied} of their positions: give one for each, or use placement"
        );
    }
    if let Some([x, y]) =
        starts.iter().find(|start| start.iter().any(|value| value.abs() > side / 2.0))
    {
        refuse!(
            "start = {x},{y} is outside the box: keep both within ±{}, or raise box",
            side / 2.0
        );
    }
    reading.keep_pairs("start", &starts);
    Ok((droplets, Placement::At(starts.into())))
}

/// The centres of equal rectangles, as near to squares as the count allows, row by row.
fn lattice(droplets: usize, side: f64) -> Arc<[[f64; 2]]> {
    let columns = (droplets as f64).sqrt().ceil() as usize;
    let rows = droplets.div_ceil(columns);
    let centre = |index: usize, of: usize| side * ((index as f64 + 0.5) / of as f64 - 0.5);
    (0..droplets)
        .map(|index| [centre(index % columns, columns), centre(index / columns, rows)])
        .collect()
}

fn initial_field(reading: &mut Reading, periodic: bool) -> Result<InitialField> {
    reading.at_most_one(&["initial_field", "initial_gradient"])?;
    if let Some(source) = reading.given.get("initial_field") {
        let source = std::path::absolute(source)
            .map_or(source.to_string(), |path| path.display().to_string());
        reading.keep("initial_field", &source);
        return Ok(InitialField::File(source));
    }
    let Some(text) = reading.given.get("initial_gradient") else {
        return Ok(InitialField::Gradient([0.0; 2]));
    };
    match values::pairs("initial_gradient", text)?[..] {
        _ if periodic => Err(reading.bad(
            "initial_gradient",
            "it would jump at a periodic edge: use boundary = reflecting",
        )),
        [gradient] if gradient.iter().all(|slope| slope.abs() <= 1e12) => {
            reading.keep_pairs("initial_gradient", &[gradient]);
            Ok(InitialField::Gradient(gradient))
        }
        _ => Err(reading.bad("initial_gradient", "give one pair GX,GY, each within ±1e12")),
    }
}
