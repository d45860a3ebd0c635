//! The grid model's box, droplets and initial field.

use std::path::Path;
use std::sync::Arc;

use super::resolver::Resolver;
use super::timing::{self, Timing};
use super::value::Value;
use super::{limits, start_file};
use crate::Result;
use crate::error::{refuse, within};
use crate::model::theory::accumulated;
use crate::model::{Boundary, Domain, Parameters, field_substeps};
use crate::number_format::tidy;

/// Reads the values that `FILE[:DATASET]` holds for this grid.
pub(crate) type FieldLoader<'a> = &'a dyn Fn(&str, &Grid) -> Result<Vec<f64>>;

/// What a stored config says of a field that came from no file. The run keeps its values.
const FROM_AN_ARRAY: &str = "an array";

#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub side: f64,
    pub cell: f64,
    /// Nodes along one axis. A reflecting box has nodes on both walls.
    pub nodes: usize,
    pub boundary: Boundary,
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

    /// Row by row, y varying slowest.
    Values(Arc<[f64]>),
}

impl Grid {
    /// An empty box with one droplet at its centre.
    pub fn new(side: f64, cells: usize, boundary: Boundary) -> Self {
        Self {
            side,
            cell: side / cells as f64,
            nodes: cells + usize::from(boundary == Boundary::Reflecting),
            boundary,
            droplets: 1,
            placement: Placement::At([[0.0; 2]].into()),
            initial: InitialField::Gradient([0.0; 2]),
            field_stride: None,
            field_f16: false,
        }
    }

    pub fn domain(&self) -> Domain {
        Domain::Box { side: self.side, boundary: self.boundary }
    }

    #[inline(always)]
    pub fn is_periodic(&self) -> bool {
        self.boundary == Boundary::Periodic
    }

    pub fn coordinate(&self, node: usize) -> f64 {
        node as f64 * self.cell - self.side / 2.0
    }

    pub fn initial_value(&self, column: usize, row: usize) -> f64 {
        match &self.initial {
            InitialField::Gradient([x, y]) => {
                x * self.coordinate(column) + y * self.coordinate(row)
            }
            InitialField::Values(values) => values[row * self.nodes + column],
        }
    }

    pub fn substeps(&self, parameters: &Parameters, dt: f64) -> u32 {
        field_substeps(parameters.chemical_or_inert().kernel, dt, self.cell)
    }

    /// What the sources add to the mean concentration by this time, if no wall cuts them: 2πsK/L² ∫ exp(−kt) dt.
    pub fn mean_rise(&self, parameters: &Parameters, time: f64) -> f64 {
        let chemical = parameters.chemical_or_inert();
        std::f64::consts::TAU * chemical.rate() * self.droplets as f64 / (self.side * self.side)
            * accumulated(chemical.kernel.decay, time)
    }
}

pub(super) fn read(
    resolver: &mut Resolver,
    timing: &Timing,
    points: &[Parameters],
    load_field: FieldLoader,
) -> Result<Grid> {
    let side = resolver.number("box", 10.0, 2.0..=1e5)?;
    let cell = resolver.number("cell", 0.25, 1e-4..=2.0)?;
    let cells = (side / cell).round();
    if !(4.0..=limits::CELLS_A_SIDE as f64).contains(&cells) {
        refuse!(
            "box = {side} and cell = {cell} make a field of {cells} cells a side: change one, for 4 to {} cells",
            limits::CELLS_A_SIDE
        );
    }
    if (cells * cell / side - 1.0).abs() > 1e-6 {
        return Err(resolver
            .bad("cell", format!("it must divide box = {side}: try {}", tidy(side / cells))));
    }
    if cell > 0.5 {
        resolver.warnings.push(format!("cell = {cell} is coarse for a droplet of radius 1: the force is accurate for 0.5 or less"));
    }
    let boundaries = [("reflecting", Boundary::Reflecting), ("periodic", Boundary::Periodic)];
    let empty = Grid::new(side, cells as usize, resolver.choice("boundary", &boundaries)?);
    let (droplets, placement) = placement(resolver, side)?;
    let field_stride = resolver
        .given
        .has("save_field")
        .then(|| timing::interval(resolver, "save_field", timing.dt, timing.steps))
        .transpose()?;
    let grid = Grid {
        droplets,
        placement,
        initial: initial_field(resolver, &empty, load_field)?,
        field_stride,
        field_f16: field_stride.is_some()
            && resolver.choice("field_store", &[("f32", false), ("f16", true)])?,
        ..empty
    };
    for kernel in points.iter().map(|point| point.chemical_or_inert().kernel) {
        if kernel.is_deep {
            refuse!(
                "chemical_dimensions = 3 does not apply to the grid model, whose field is flat: remove --chemical-dimensions, or use the trail model"
            );
        }
        if field_substeps(kernel, timing.dt, grid.cell) > limits::SUBSTEPS {
            let decay = if kernel.decay > 0.0 {
                format!(", decay = {}", kernel.decay)
            } else {
                String::new()
            };
            refuse!(
                "mu = {}{decay} and cell = {cell} need over {} field sub-steps in each step: lower dt or raise cell",
                kernel.mu,
                limits::SUBSTEPS
            );
        }
    }
    Ok(grid)
}

fn placement(resolver: &mut Resolver, side: f64) -> Result<(usize, Placement)> {
    resolver.at_most_one(&["start", "start_file", "placement"])?;
    let listed = match resolver.given.get("start_file") {
        Some(path) => Some(start_file::read(Path::new(&path.to_string()))?),
        None => resolver.pairs("start")?,
    };
    let implied = listed.as_ref().map_or(1, Vec::len);
    if implied > limits::DROPLETS {
        refuse!(
            "{implied} start positions are over the limit of {} droplets: give fewer",
            limits::DROPLETS
        );
    }
    let droplets =
        resolver.count("droplets", implied as u64, 1..=limits::DROPLETS as u64)? as usize;
    if listed.is_none() && (droplets > 1 || resolver.given.has("placement")) {
        let on_lattice = resolver.choice("placement", &[("random", false), ("lattice", true)])?;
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
    resolver.keep("start", Value::from_pairs(&starts));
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

fn initial_field(
    resolver: &mut Resolver,
    grid: &Grid,
    load_field: FieldLoader,
) -> Result<InitialField> {
    resolver.at_most_one(&["initial_field", "initial_gradient"])?;
    if let Some(Value::List(rows)) = resolver.given.get("initial_field") {
        resolver.keep("initial_field", Value::Text(FROM_AN_ARRAY.into()));
        return Ok(InitialField::Values(field_from_rows(rows, grid.nodes)?.into()));
    }
    if let Some(source) = resolver.given.get("initial_field").map(Value::to_string) {
        let source = std::path::absolute(&source).map_or(source, |path| path.display().to_string());
        let values = load_field(&source, grid)?;
        resolver.keep("initial_field", Value::Text(source));
        return Ok(InitialField::Values(values.into()));
    }
    let Some(gradients) = resolver.pairs("initial_gradient")? else {
        return Ok(InitialField::Gradient([0.0; 2]));
    };
    match gradients[..] {
        _ if grid.is_periodic() => Err(resolver.bad(
            "initial_gradient",
            "it would jump at a periodic edge: use boundary = reflecting",
        )),
        [gradient] if gradient.iter().all(|slope| slope.abs() <= 1e12) => {
            resolver.keep("initial_gradient", Value::numbers(&gradient));
            Ok(InitialField::Gradient(gradient))
        }
        _ => Err(resolver.bad("initial_gradient", "give one pair GX,GY, each within ±10¹²")),
    }
}

fn field_from_rows(rows: &[Value], nodes: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    for row in rows {
        match row {
            Value::List(cells) if [rows.len(), cells.len()] == [nodes; 2] => {
                for cell in cells {
                    values.push(within(
                        "initial_field",
                        cell.number("initial_field")?,
                        &(-1e20..=1e20),
                    )?);
                }
            }
            _ => break,
        }
    }
    if values.len() != nodes * nodes {
        refuse!(
            "initial_field is not {nodes} × {nodes}, as this box's nodes are: change box, cell or boundary, or resample it"
        );
    }
    Ok(values)
}
