//! How many droplets share a box or an arena, and where and when they start.

use std::path::Path;
use std::sync::Arc;

use super::choices::PlacementKind;
use super::grid::{Grid, Placement};
use super::resolver::Resolver;
use super::timing::{self, Timing};
use super::value::Value;
use super::{arena, limits, start_file};
use crate::Result;
use crate::error::refuse;
use crate::model::{Bounds, Position};
use crate::number_format::{place, readable, tidy};

/// Discs that are dropped at random, and kept where they fit, jam at 0.547 of the area. They come near that ever more slowly.
const DENSEST_AT_RANDOM: f64 = 0.505;
/// Of a hexagonal packing.
const DENSEST: f64 = 0.907;
/// Points of a lattice that are tried, to find those in the liquid.
const MOST_LATTICE_POINTS: f64 = 4e6;

/// For droplets that touch.
pub(super) fn check_room(grid: &Grid) -> Result<()> {
    let (Grid { droplets, diameter, side, .. }, covered) = (grid, grid.area_fraction());
    let is_random = matches!(grid.placement, Placement::Random);
    match grid.arena {
        None if *side < 2.0 * diameter => refuse!(
            "box = {side} is too small for contacts at diameter = {diameter}: give a box of two diameters or more"
        ),
        _ if grid.release_stride > 0 => {}
        None if is_random && covered > DENSEST_AT_RANDOM => refuse!(
            "{droplets} droplets of diameter {diameter} cover {covered:.2} of a box of {side}, too dense for random starts that do not overlap, whose limit is 0.5: use --placement lattice, or a larger box"
        ),
        Some(_) if covered > if is_random { DENSEST_AT_RANDOM } else { DENSEST } => refuse!(
            "{droplets} droplets of diameter {diameter} do not fit: they would cover {covered:.2} of the arena, and it is too dense past 0.5 for random starts, or 0.9 with --placement lattice. Use fewer droplets"
        ),
        _ => {}
    }
    Ok(())
}

/// Fills in an empty grid's droplets.
pub(super) fn read(resolver: &mut Resolver, grid: &mut Grid, timing: &Timing) -> Result<()> {
    resolver.at_most_one(&["start", "start_file", "placement"])?;
    resolver.at_most_one(&["start", "start_file", "start_in"])?;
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
    (grid.droplets, grid.release_stride) = (droplets, release_stride(resolver, droplets, timing)?);
    grid.start_in = arena::start_region(resolver, grid.bounds())?;
    if listed.is_none()
        && (droplets > 1 || resolver.given.has("placement") || grid.start_in.is_some())
    {
        let is_plain = grid.arena.is_none() && grid.start_in.is_none();
        grid.placement = match resolver.choice("placement")? {
            PlacementKind::Lattice if is_plain => Placement::At(lattice(droplets, grid.side)),
            PlacementKind::Lattice => Placement::At(lattice_in_liquid(grid, droplets)?),
            PlacementKind::Random if is_plain => Placement::Random,
            PlacementKind::Random => lattice_in_liquid(grid, 1).map(|_| Placement::Random)?,
        };
        return Ok(());
    }
    let mut starts = listed.unwrap_or(vec![[0.0; 2]]);
    // Droplets that enter one after another can share a start.
    if starts.len() != droplets && (starts.len() > 1 || grid.release_stride == 0) {
        refuse!(
            "droplets = {droplets}, but start gives {implied} of their positions: give one for each, or use placement"
        );
    }
    starts.iter().try_for_each(|&start| check_start(grid, start))?;
    resolver.keep("start", Value::from_pairs(&starts));
    starts.resize(droplets, starts[0]);
    grid.placement = Placement::At(starts.into());
    Ok(())
}

fn check_start(grid: &Grid, start @ [x, y]: Position) -> Result<()> {
    let geometry = grid.geometry();
    match &grid.arena {
        _ if geometry.admits(start)
            && start.iter().all(|at| grid.arena.is_some() || at.abs() <= grid.side / 2.0) =>
        {
            Ok(())
        }
        None => refuse!(
            "start = {x},{y} is outside the box: keep both within ±{}, or raise box",
            grid.side / 2.0
        ),
        Some(arena) => {
            let fault = match geometry.wall_distance(start, arena.clearance) {
                apart if geometry.is_liquid(start) && apart > 1e-3 => {
                    format!("is {} from a wall, within the clearance", readable(apart, 3))
                }
                _ => "is in a wall of the arena, or outside it".into(),
            };
            refuse!(
                "start = {x},{y} {fault}: give one in the liquid, such as --start {}, or use --start-in",
                place(arena.deepest().0)
            )
        }
    }
}

fn release_stride(resolver: &mut Resolver, droplets: usize, timing: &Timing) -> Result<u32> {
    const KEY: &str = "release_every";
    if !resolver.given.has(KEY) {
        return Ok(0);
    }
    if droplets == 1 {
        return Err(resolver.bad(KEY, "a box has only one droplet: add --droplets, or remove it"));
    }
    if resolver.number(KEY, 0.0, 0.0..=1e100)? == 0.0 {
        return Ok(0);
    }
    let stride = timing::in_steps(resolver, KEY, timing.dt)?;
    let last = stride * (droplets - 1) as f64;
    if last + 3.0 * f64::from(timing.stride) > f64::from(timing.steps) {
        let fix = format!(
            "the last droplet would enter at t = {}, under three frames before the end: raise duration, or lower it",
            tidy(last * timing.dt)
        );
        return Err(resolver.bad(KEY, fix));
    }
    Ok(stride as u32)
}

/// The centres of equal rectangles, as near to squares as the count allows, row by row.
fn lattice(droplets: usize, side: f64) -> Arc<[Position]> {
    let columns = (droplets as f64).sqrt().ceil() as usize;
    let rows = droplets.div_ceil(columns);
    let centre = |index: usize, of: usize| side * ((index as f64 + 0.5) / of as f64 - 0.5);
    (0..droplets)
        .map(|index| [centre(index % columns, columns), centre(index / columns, rows)])
        .collect()
}

/// So many points, evenly taken from about the widest square lattice that has enough where droplets may start.
fn lattice_in_liquid(grid: &Grid, count: usize) -> Result<Arc<[Position]>> {
    let bounds: Bounds = grid.start_bounds();
    let [width, height] = bounds.sides();
    let mut points = count as f64;
    while points <= MOST_LATTICE_POINTS.min(1e5 * count as f64) {
        let spacing = (width * height / points).sqrt().max(1e-6);
        let [columns, rows] =
            [width, height].map(|side| (side / spacing).round().clamp(1.0, points) as usize);
        let share = |index: usize, of: usize| (index as f64 + 0.5) / of as f64;
        let all = (0..columns * rows)
            .map(|at| bounds.at([share(at % columns, columns), share(at / columns, rows)]));
        let free: Vec<Position> = all.filter(|&at| grid.admits_start(at)).collect();
        if free.len() >= count {
            return Ok((0..count).map(|place| free[place * free.len() / count]).collect());
        }
        points *= (count as f64 / free.len() as f64).sqrt().clamp(1.02, 2.0);
    }
    refuse!(
        "there is next to no liquid in which a droplet may start: move or enlarge start_in, lower clearance, or give --start"
    )
}
