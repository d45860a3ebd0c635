//! The grid model's box, droplets and initial field.

use std::sync::Arc;

use super::choices::FieldStore;
use super::limits;
use super::placement::{self, Placement};
use super::resolver::Resolver;
use super::timing::{self, Timing};
use super::value::Value;
use crate::Result;
use crate::error::{refuse, within};
use crate::model::theory::accumulated;
use crate::model::{Boundary, Domain, Mesh, Parameters, Stencil};
use crate::number_format::tidy;

/// Reads the values that `FILE[:DATASET]` holds for this grid.
pub(crate) type FieldLoader<'a> = &'a dyn Fn(&str, &Grid) -> Result<Vec<f64>>;

/// What a stored config says of a field that came from no file. The run keeps its values.
const FROM_AN_ARRAY: &str = "an array";

/// σ, unless it is given: two radii.
const DIAMETER: f64 = 2.0;
/// The wide stencil's usual cell, and the largest at which it is as accurate as the paper's default.
const WIDE_CELL: f64 = 0.75;
const WIDEST_CELL: f64 = 0.8;

#[derive(Debug, Clone)]
pub(crate) struct Grid {
    pub side: f64,
    pub cell: f64,
    /// Nodes along one axis. A reflecting box has nodes on both walls.
    pub nodes: usize,
    pub stencil: Stencil,
    /// Whether anything senses or saves the field. If not, none is held.
    pub has_field: bool,
    pub boundary: Boundary,
    pub droplets: usize,
    /// σ: the distance at which two droplets touch.
    pub diameter: f64,
    pub placement: Placement,
    pub initial: InitialField,
    /// Steps between snapshots.
    pub field_stride: Option<u32>,
    pub field_f16: bool,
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
            stencil: Stencil::Paper,
            has_field: true,
            boundary,
            droplets: 1,
            diameter: DIAMETER,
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

    pub fn mesh(&self) -> Mesh {
        Mesh { cell: self.cell, stencil: self.stencil }
    }

    /// Whether the droplets of this point can push each other.
    pub fn has_contacts(&self, parameters: &Parameters) -> bool {
        self.droplets > 1 && parameters.repulsion > 0.0
    }

    pub fn area_fraction(&self) -> f64 {
        placement::area_fraction(self.droplets, self.diameter, self.side)
    }

    /// The cells along a side of a cell list, in which droplets within `reach` lie in neighbouring cells.
    /// There are no more than four for each droplet, and either one or at least three, so that no neighbour comes twice.
    pub fn list_cells(&self, reach: f64) -> usize {
        // The margin covers the rounding of a position in f32.
        let cells = (self.side / (1.001 * reach + 1e-6 * self.side))
            .min(2.0 * (self.droplets as f64).sqrt());
        if cells < 3.0 { 1 } else { cells as usize }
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
        self.mesh().substeps(parameters.chemical_or_inert().kernel, dt)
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
    let has_field = resolver.given.has("save_field") || points.iter().any(Parameters::senses);
    let (cells, stencil) = mesh(resolver, side, has_field)?;
    let empty = Grid { stencil, has_field, ..Grid::new(side, cells, resolver.choice("boundary")?) };
    let (droplets, placement) = placement::read(resolver, side)?;
    let field_stride = resolver
        .given
        .has("save_field")
        .then(|| timing::interval(resolver, "save_field", timing.dt, timing.steps))
        .transpose()?;
    let grid = Grid {
        droplets,
        placement,
        diameter: diameter(resolver, droplets)?,
        initial: initial_field(resolver, &empty, load_field)?,
        field_stride,
        field_f16: field_stride.is_some()
            && resolver.choice::<FieldStore>("field_store")? == FieldStore::F16,
        ..empty
    };
    for kernel in points.iter().map(|point| point.chemical_or_inert().kernel) {
        if kernel.is_3d {
            refuse!(
                "chemical_dimensions = 3 does not apply to the grid model, whose field is flat: remove --chemical-dimensions, or use the trail model"
            );
        }
        if has_field && grid.mesh().substeps(kernel, timing.dt) > limits::SUBSTEPS {
            let decay = if kernel.decay > 0.0 {
                format!(", decay = {}", kernel.decay)
            } else {
                String::new()
            };
            refuse!(
                "mu = {}{decay} and cell = {} need over {} field sub-steps in each step: lower dt or raise cell",
                kernel.mu,
                tidy(grid.cell),
                limits::SUBSTEPS
            );
        }
    }
    if points.iter().any(|point| grid.has_contacts(point)) {
        if side < 2.0 * grid.diameter {
            refuse!(
                "box = {side} is too small for contacts at diameter = {}: give a box of two diameters or more",
                grid.diameter
            );
        }
        if matches!(grid.placement, Placement::Random) {
            placement::check_room_at_random(droplets, grid.diameter, side)?;
        }
    }
    Ok(grid)
}

/// The cells along a side, and their stencil.
fn mesh(resolver: &mut Resolver, side: f64, has_field: bool) -> Result<(usize, Stencil)> {
    let stencil = resolver.choice("stencil")?;
    let (usual_cells, allowed, coarsest) = match stencil {
        Stencil::Paper => {
            resolver.omit("stencil");
            ((side / 0.25).round(), 1e-4..=2.0, 0.5)
        }
        Stencil::Wide => (
            (side / WIDE_CELL).round().max((side / WIDEST_CELL).ceil()).max(4.0),
            0.25..=1.0,
            WIDEST_CELL,
        ),
    };
    let cell = resolver.number("cell", side / usual_cells, allowed)?;
    let cells = (side / cell).round();
    let most = if has_field { limits::CELLS_A_SIDE } else { limits::EMPTY_CELLS_A_SIDE };
    if !(4.0..=most as f64).contains(&cells) {
        let wide =
            if stencil == Stencil::Paper && cells > 4.0 { ", or use --stencil wide" } else { "" };
        refuse!(
            "box = {side} and cell = {} make a field of {cells} cells a side: change one, for 4 to {most} cells{wide}",
            tidy(cell)
        );
    }
    if (cells * cell / side - 1.0).abs() > 1e-6 {
        return Err(resolver
            .bad("cell", format!("it must divide box = {side}: try {}", tidy(side / cells))));
    }
    if has_field && cell > coarsest {
        resolver.warnings.push(format!("cell = {cell} is coarse for a droplet of radius 1: the force is accurate for {coarsest} or less"));
    }
    Ok((cells as usize, stencil))
}

/// It is recorded only if it is given, so that release 0.1.0 can repeat a run that has none.
fn diameter(resolver: &mut Resolver, droplets: usize) -> Result<f64> {
    for key in ["repulsion", "diameter"] {
        if droplets == 1 && resolver.given.has(key) {
            resolver
                .warnings
                .push(format!("{key} has no effect with one droplet in a box: add --droplets"));
        }
    }
    if !resolver.given.has("diameter") {
        return Ok(DIAMETER);
    }
    if !resolver.given.has("repulsion") && !resolver.given.has("points") {
        return Err(resolver.bad(
            "diameter",
            "droplets pass through each other unless they repel: add --repulsion, or remove it",
        ));
    }
    resolver.number("diameter", DIAMETER, 0.01..=1e3)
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
