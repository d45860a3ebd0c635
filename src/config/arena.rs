//! Reads an arena, its clearance and its reservoirs.
//!
//! Shapes are recorded as they were written, and a picture or a table as the outlines that are traced from it. So a stored
//! config has the arena itself.

use super::grid::Grid;
use super::resolver::Resolver;
use super::value::Value;
use super::{arena_picture, arena_table, limits};
use crate::error::refuse;
use crate::geometry::{Arena, Lattice, Mask, Reservoir, Ring, crossing, flaws};
use crate::model::{Boundary, Bounds, Domain, Position, Stencil};
use crate::number_format::{place, readable, tidy};
use crate::shapes::{Piece, Shape, Written, outline, parse_list, parse_valued_list, pointing_at};
use crate::{Error, Result};

const KEY: &str = "arena";
const USUAL_CELL: f64 = 0.25;
const COARSEST_CELL: f64 = 0.5;
/// Radii: the largest coordinate, as for a shape's numbers, and the length of all the walls.
const FURTHEST: f64 = 1e5;
const LONGEST_WALLS: f64 = 1e6;
const MOST_RESERVOIRS: usize = 64;

/// For `--arena`.
pub(super) fn read(resolver: &mut Resolver, has_field: bool) -> Result<Grid> {
    if resolver.given.has("box") {
        return Err(resolver.bad("box", "the arena takes the place of the box: remove one of them"));
    }
    let (boundary, stencil) = (resolver.choice("boundary")?, resolver.choice("stencil")?);
    check_is_plain(resolver, boundary, stencil, "an arena")?;
    ["boundary", "stencil"].into_iter().for_each(|key| resolver.omit(key));
    let cell = resolver.number("cell", USUAL_CELL, 0.01..=2.0)?;
    if has_field && cell > COARSEST_CELL {
        resolver.warnings.push(format!("cell = {cell} is coarse for a droplet of radius 1: the force is accurate for {COARSEST_CELL} or less"));
    }
    let clearance = clearance(resolver)?;
    let arena = match (resolver.given.file(KEY), resolver.given.get(KEY)) {
        (Some(path), _) if arena_picture::is_picture(&path) => {
            traced(resolver, || arena_picture::read(&path), clearance)?
        }
        (Some(path), _) => traced(resolver, || arena_table::read(&path), clearance)?,
        (_, Some(Value::List(items))) if depth(items) == 3 => {
            refuse_pixel(resolver, "a list of outlines, where an array must have two dimensions")?;
            of_rings(resolver, items.iter().map(ring).collect::<Result<_>>()?, clearance)?
        }
        (_, Some(Value::List(rows))) if depth(rows) == 2 => {
            traced(resolver, || arena_table::of_rows(rows), clearance)?
        }
        _ => {
            refuse_pixel(resolver, "made of shapes")?;
            of_shapes(resolver, clearance)?
        }
    };
    let lattice = Lattice::covering(arena.bounds(), cell);
    with_cells(resolver, arena, lattice, has_field)
}

/// A box with a clearance or a reservoir is a square arena.
pub(super) fn in_place_of_box(resolver: &mut Resolver, plain: Grid) -> Result<Grid> {
    let clearance = clearance(resolver)?;
    if clearance == 0.0 && !resolver.given.has("reservoir") {
        return Ok(plain);
    }
    check_is_plain(resolver, plain.boundary, plain.stencil, "a reservoir or a clearance")?;
    let arena = Arena::of_rings(vec![plain.bounds().corners().to_vec()], clearance);
    with_cells(resolver, arena, plain.lattice, plain.has_field)
}

fn check_is_plain(
    resolver: &Resolver,
    boundary: Boundary,
    stencil: Stencil,
    what: &str,
) -> Result<()> {
    let other =
        [("boundary", boundary != Boundary::Reflecting), ("stencil", stencil != Stencil::Paper)];
    match other.into_iter().find(|(_, is_other)| *is_other) {
        Some((key, _)) => Err(resolver
            .bad(key, format!("it is for an empty box, and does not go with {what}: remove it"))),
        None => Ok(()),
    }
}

fn clearance(resolver: &mut Resolver) -> Result<f64> {
    let clearance = resolver.number("clearance", 0.0, 0.0..=1e3)?;
    if clearance == 0.0 {
        resolver.omit("clearance");
    }
    Ok(clearance)
}

fn refuse_pixel(resolver: &Resolver, kind: &str) -> Result<()> {
    if !resolver.given.has("arena_pixel") {
        return Ok(());
    }
    Err(resolver.bad(
        "arena_pixel",
        format!("it is the scale of a picture or a table, but the arena is {kind}: remove it"),
    ))
}

/// Of lists within lists.
fn depth(items: &[Value]) -> usize {
    1 + if let Some(Value::List(first)) = items.first() { depth(first) } else { 0 }
}

fn ring(value: &Value) -> Result<Ring> {
    let corner = |value: &Value| match value {
        Value::List(pair) if pair.len() == 2 => Ok([pair[0].number(KEY)?, pair[1].number(KEY)?]),
        _ => refuse!(
            "arena: give an array of two dimensions, or outlines whose corners are each [x, y]"
        ),
    };
    if let Value::List(corners) = value {
        corners.iter().map(corner).collect()
    } else {
        corner(value).map(|at| vec![at])
    }
}

/// With no corner twice in a row, nor the first again at the end.
fn without_repeats(corners: &[Position]) -> Ring {
    let mut ring = corners.to_vec();
    ring.dedup();
    ring.truncate(ring.len() - usize::from(ring.len() > 1 && ring.first() == ring.last()));
    ring
}

fn traced(
    resolver: &mut Resolver,
    read: impl FnOnce() -> Result<Mask>,
    clearance: f64,
) -> Result<Arena> {
    let mask = read()?;
    if !resolver.given.has("arena_pixel") {
        refuse!(
            "arena: a picture or a table has no scale: add --arena-pixel, the side of one pixel in droplet radii"
        );
    }
    let pixel = resolver.number("arena_pixel", 1.0, 1e-3..=1e4)?;
    resolver.omit("arena_pixel");
    let Some(rings) = mask.rings(pixel) else { return Err(too_intricate()) };
    if rings.is_empty() {
        refuse!("arena: it has no liquid: make the liquid white in a picture, or 1 in a table");
    }
    if mask.looks_inverted(&rings) {
        resolver.warnings.push("the arena looks inverted: its liquid, which is white or 1, goes all round its border. If the dark part is the liquid, invert it. --draw shows what was read".into());
    }
    of_rings(resolver, rings, clearance)
}

fn too_intricate() -> Error {
    Error::input(format!(
        "arena: its outlines pass the limit of {} corners or of 10⁶ radii: simplify them, or clean the picture of specks",
        limits::CORNERS
    ))
}

fn of_rings(resolver: &mut Resolver, rings: Vec<Ring>, clearance: f64) -> Result<Arena> {
    let rings: Vec<Ring> = rings.iter().map(|ring| without_repeats(ring)).collect();
    if rings.iter().any(|ring| ring.len() < 3) {
        refuse!("arena: an outline holds no liquid: give each three or more corners");
    }
    if rings.iter().flatten().flatten().any(|at| at.abs() > FURTHEST) {
        refuse!("arena: it reaches past ±10⁵ radii: move it to the origin, and check its scale");
    }
    let length: f64 = rings
        .iter()
        .flat_map(|ring| crate::shapes::sides(ring))
        .map(|[a, b]| crate::shapes::distance(a, b))
        .sum();
    if rings.iter().map(Vec::len).sum::<usize>() > limits::CORNERS || length > LONGEST_WALLS {
        return Err(too_intricate());
    }
    if let Some(at) = crossing(&rings) {
        refuse!(
            "arena: a polygon crosses itself or another near {}: mend it, or join them first",
            place(at)
        );
    }
    let listed = |ring: &Ring| Value::List(ring.iter().map(|at| Value::numbers(at)).collect());
    resolver.keep(KEY, Value::List(rings.iter().map(listed).collect()));
    Ok(Arena::of_rings(rings, clearance))
}

/// The union of the shapes of a setting that is given, and its outline.
fn region(resolver: &mut Resolver, key: &str) -> Result<(Shape, Vec<Piece>)> {
    let text = resolver.given.get(key).map(Value::joined).unwrap_or_default();
    let refusal = |message: String| Error::input(format!("{key}: {message}"));
    let shapes = parse_list(&text).map_err(refusal)?;
    for Written { shape, place: first, .. } in &shapes {
        let mut rings =
            shape.polygons().into_iter().map(without_repeats).filter(|ring| ring.len() > 2);
        if let Some(at) = rings.find_map(|ring| crossing(&[ring])) {
            let fault = format!(
                "a polygon crosses itself near {}: list its corners in order round it",
                place(at)
            );
            return Err(refusal(pointing_at(&text, *first, &fault)));
        }
    }
    resolver.keep(key, written(&shapes));
    let shape = Shape::Sum(shapes.into_iter().map(|written| (true, written.shape)).collect());
    let pieces = outline(&shape, Domain::Plane)
        .ok_or_else(|| refusal("its parts cross each other too often: use fewer".into()))?;
    Ok((shape, pieces))
}

pub(super) fn written(shapes: &[Written]) -> Value {
    Value::Text(shapes.iter().map(|written| &written.text[..]).collect::<Vec<_>>().join(";"))
}

fn of_shapes(resolver: &mut Resolver, clearance: f64) -> Result<Arena> {
    let (shape, pieces) = region(resolver, KEY)?;
    if !shape.is_bounded() {
        return Err(resolver.bad(KEY, "its liquid is unbounded: take the obstacles from a dish, as in disc(0,0,20) - disc(5,0,2)"));
    }
    if pieces.is_empty() {
        return Err(
            resolver.bad(KEY, "it has no liquid: the parts that are taken away cover all the rest")
        );
    }
    if pieces.iter().map(Piece::length).sum::<f64>() > LONGEST_WALLS {
        return Err(too_intricate());
    }
    Ok(Arena::of_shape(&shape, &pieces, clearance))
}

/// For `--start-in`: the shape, and the part of `bounds` that holds it.
pub(super) fn start_region(
    resolver: &mut Resolver,
    bounds: Bounds,
) -> Result<Option<(Shape, Bounds)>> {
    if !resolver.given.has("start_in") {
        return Ok(None);
    }
    let (shape, pieces) = region(resolver, "start_in")?;
    // An arc bulges past the points that stand for it by under 1% of its radius.
    let margin = pieces.iter().map(|piece| piece.radius / 100.0).fold(0.0, f64::max);
    let own = Bounds::around(pieces.iter().flat_map(|piece| piece.points())).widened(margin);
    match if shape.is_bounded() { own.overlap(bounds) } else { Some(bounds) } {
        Some(shared) => Ok(Some((shape, shared))),
        None => {
            Err(resolver.bad("start_in", "it holds no liquid: move it into the arena or the box"))
        }
    }
}

fn with_cells(
    resolver: &mut Resolver,
    arena: Arena,
    lattice: Lattice,
    has_field: bool,
) -> Result<Grid> {
    if has_field && lattice.count() > limits::ARENA_NODES {
        let [width, height] = arena.bounds().sides().map(|side| readable(side, 4));
        refuse!(
            "the arena spans {width} × {height} radii, which at cell = {} is past the limit of {} cells: raise cell, or check the arena's scale",
            tidy(lattice.cell),
            limits::ARENA_NODES
        );
    }
    if resolver.given.has("clearance") && 1.5 * arena.deepest().1 < arena.clearance {
        return Err(resolver.bad("clearance", "no liquid is so far from the walls: lower it"));
    }
    resolver.warnings.extend(flaws(&arena, has_field.then_some(lattice.cell)));
    let text = resolver.given.get("reservoir").map(Value::joined);
    let refusal = |message: String| Error::input(format!("reservoir: {message}"));
    let shapes =
        text.as_deref().map(parse_valued_list).transpose().map_err(refusal)?.unwrap_or_default();
    let at = |written: &Written, fault: &str| {
        refusal(pointing_at(text.as_deref().unwrap_or(""), written.place, fault))
    };
    if let Some(extra) = shapes.get(MOST_RESERVOIRS) {
        return Err(at(
            extra,
            &format!("there are over {MOST_RESERVOIRS} reservoirs: join some with +"),
        ));
    }
    let reservoir =
        |Written { shape, value, .. }: &Written| Reservoir { shape: shape.clone(), value: *value };
    let grid = Grid::of_arena(arena, lattice, shapes.iter().map(reservoir).collect(), has_field);
    if let Some(cells) = &grid.cells {
        if cells.liquid_count() == 0 {
            refuse!("arena: it has next to no liquid, far less than one cell: check its scale");
        }
        if let Some((_, empty)) =
            (1..).zip(&shapes).find(|(number, _)| !cells.held_by.contains(number))
        {
            return Err(at(
                empty,
                "this reservoir holds no cell of liquid, or a later one covers it: move it, or enlarge it",
            ));
        }
    }
    if text.is_some() {
        resolver.keep("reservoir", written(&shapes));
    }
    Ok(grid)
}
