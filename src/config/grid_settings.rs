//! Reads the grid model's settings.

use super::choices::FieldStore;
use super::grid::{DIAMETER, Grid, InitialField};
use super::resolver::Resolver;
use super::timing::{self, Timing};
use super::toml_file::STEADY;
use super::value::Value;
use super::{arena, limits, placement};
use crate::Result;
use crate::error::{refuse, within};
use crate::model::{Parameters, Stencil, Swimmer};
use crate::number_format::tidy;

/// Reads the values that `FILE[:DATASET]` holds for this grid.
pub(crate) type FieldLoader<'a> = &'a dyn Fn(&str, &Grid) -> Result<Vec<f64>>;

/// What a stored config says of a field that came from no file. The run keeps its values.
const FROM_AN_ARRAY: &str = "an array";

/// The wide stencil's usual cell, and the largest at which it is as accurate as the paper's default.
const WIDE_CELL: f64 = 0.75;
const WIDEST_CELL: f64 = 0.8;

pub(super) fn read(
    resolver: &mut Resolver,
    timing: &Timing,
    (points, swimmer): (&[Parameters], Swimmer),
    load_field: FieldLoader,
) -> Result<Grid> {
    let has_field = resolver.given.has("save_field") || points.iter().any(Parameters::senses);
    if has_field && swimmer == Swimmer::Abp {
        return Err(resolver.bad("save_field", "an ABP has no field: remove it"));
    }
    let mut empty = if resolver.given.has("arena") {
        arena::read(resolver, has_field)?
    } else {
        let side = resolver.number("box", 10.0, 2.0..=1e5)?;
        let (cells, stencil) = mesh(resolver, side, has_field)?;
        let plain =
            Grid { stencil, has_field, ..Grid::new(side, cells, resolver.choice("boundary")?) };
        arena::in_place_of_box(resolver, plain)?
    };
    placement::read(resolver, &mut empty, timing)?;
    let field_stride = resolver
        .given
        .has("save_field")
        .then(|| timing::interval(resolver, "save_field", timing.dt, timing.steps))
        .transpose()?;
    let grid = Grid {
        swimmer,
        diameter: diameter(resolver, empty.droplets)?,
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
        placement::check_room(&grid)?;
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
        return Ok(InitialField::Values(field_from_rows(rows, grid)?.into()));
    }
    if let Some(source) = resolver.given.get("initial_field").map(Value::to_string) {
        if source == STEADY {
            if grid.reservoirs.is_empty() {
                return Err(resolver.bad(
                    "initial_field",
                    "only reservoirs keep up a steady field: add --reservoir, or remove it",
                ));
            }
            resolver.keep("initial_field", Value::Text(source));
            return Ok(InitialField::Steady);
        }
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

fn field_from_rows(rows: &[Value], grid: &Grid) -> Result<Vec<f64>> {
    let (mut values, shape @ [across, up]) = (Vec::new(), grid.lattice.shape);
    for row in rows {
        match row {
            Value::List(cells) if [cells.len(), rows.len()] == shape => {
                for cell in cells {
                    let value = if grid.is_in_wall(values.len()) {
                        0.0
                    } else {
                        cell.number("initial_field")?
                    };
                    values.push(within("initial_field", value, &(-1e20..=1e20))?);
                }
            }
            _ => break,
        }
    }
    if values.len() != grid.lattice.count() {
        refuse!(
            "initial_field is not {up} × {across}, as this box's nodes are: change box, cell or boundary, or resample it"
        );
    }
    Ok(values)
}
