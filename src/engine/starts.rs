//! Where a realisation's droplets start. Every backend takes them from here.

use super::noise::{Noise, Stream, fraction};
use crate::config::{Grid, Placement, Realisation, Run};
use crate::error::refuse;
use crate::model::{Parameters, Position};
use crate::neighbours::CellList;
use crate::{Error, Result};

/// At the greatest density that is allowed, one place in 500 is free for the last droplet.
const TRIES: u32 = 1 << 14;
/// A small box can jam by chance. It is then filled afresh.
const FILLINGS: u32 = 64;
/// In radii, and as a share of the box: the least distance that every backend's contacts resolve.
const RESOLUTION: [f64; 2] = [2e-7, 1e-9];
/// Discs that start at one point are set this many such distances apart, so that the backends agree on the direction.
const PARTING: f64 = 500.0;

pub(crate) fn start_positions(run: &Run, realisation: Realisation) -> Result<Vec<Position>> {
    let Some(grid) = run.grid() else { return Ok(vec![run.start]) };
    let drawn = |droplet: usize, draw: u32| {
        let noise =
            Noise { seed: run.seed, trajectory: realisation.trajectory, droplet: droplet as u32 };
        let words = noise.words(Stream::Start, draw);
        let place = grid.start_bounds().at([0, 1].map(|axis| fraction(words[axis])));
        (grid.admits_start(place)
            && run.exits.as_ref().is_none_or(|exits| exits.holding(place).is_none()))
        .then_some(place)
    };
    let outside_exits = |droplet| {
        let fix = "the exits or the walls leave next to no room for random starts: make the exits smaller, or give --start or --start-in";
        (0..FILLINGS * TRIES).find_map(|draw| drawn(droplet, draw)).ok_or_else(|| Error::input(fix))
    };
    match &grid.placement {
        Placement::At(starts) if needs_parting(run, grid, &realisation.parameters) => {
            Ok(parted(grid, starts))
        }
        Placement::At(starts) => Ok(starts.to_vec()),
        Placement::Random
            if grid.has_contacts(&realisation.parameters) && grid.release_stride == 0 =>
        {
            apart(grid, drawn)
        }
        Placement::Random => (0..grid.droplets).map(outside_exits).collect(),
    }
}

fn resolution(grid: &Grid) -> f64 {
    RESOLUTION[0].max(RESOLUTION[1] * grid.side)
}

/// Contact at no distance has no direction. Only noise or a motor would part two discs at one point.
fn needs_parting(run: &Run, grid: &Grid, parameters: &Parameters) -> bool {
    let own_step = (parameters.epsilon * run.dt).sqrt() + parameters.propulsion() * run.dt;
    grid.has_contacts(parameters) && own_step < resolution(grid) && grid.release_stride == 0
}

/// Spreads the droplets that share a point over a tiny square lattice about it, row by row and within the walls.
fn parted(grid: &Grid, starts: &[Position]) -> Vec<Position> {
    let spacing = PARTING * resolution(grid);
    let listed = CellList::of(grid, resolution(grid), starts);
    let (mut parted, mut is_moved) = (starts.to_vec(), vec![false; starts.len()]);
    for (droplet, &start) in starts.iter().enumerate() {
        let mut pile = Vec::new();
        if !is_moved[droplet] {
            listed.near(start, |other, _, _| pile.extend((!is_moved[other]).then_some(other)));
        }
        if pile.len() < 2 {
            continue;
        }
        pile.sort_unstable();
        let columns = (pile.len() as f64).sqrt().ceil() as usize;
        let reach = [columns, pile.len().div_ceil(columns)].map(|n| (n - 1) as f64 * spacing / 2.0);
        for (index, &member) in pile.iter().enumerate() {
            let cell = [index % columns, index / columns];
            let spread = [0, 1].map(|axis| {
                let room = grid.domain().walls()[axis][1] - reach[axis];
                starts[member][axis].min(room).max(-room) + cell[axis] as f64 * spacing
                    - reach[axis]
            });
            parted[member] = grid
                .arena
                .as_ref()
                .map_or(spread, |arena| arena.mirrors.step_end(starts[member], spread));
            is_moved[member] = true;
        }
    }
    parted
}

/// Random sequential addition: each droplet takes the first of its drawn places that is free.
fn apart(grid: &Grid, drawn: impl Fn(usize, u32) -> Option<Position>) -> Result<Vec<Position>> {
    let fill = |filling: u32| {
        let mut placed = CellList::new(grid, grid.diameter);
        for droplet in 0..grid.droplets {
            let mut places =
                (filling * TRIES..(filling + 1) * TRIES).filter_map(|draw| drawn(droplet, draw));
            let free = places.find(|&place| !placed.has_any_near(place))?;
            placed.add(free);
        }
        Some(placed.into_positions())
    };
    let Some(starts) = (0..FILLINGS).find_map(fill) else {
        if grid.arena.is_some() || grid.start_in.is_some() {
            refuse!(
                "{} droplets do not fit where they may start, which is too dense for random starts that do not overlap: use fewer, a larger --start-in, --release-every or --placement lattice",
                grid.droplets
            );
        }
        refuse!(
            "a box of {} is too dense for {} random starts that do not overlap: use --placement lattice, a larger box, or smaller exits if it has any",
            grid.side,
            grid.droplets
        );
    };
    Ok(starts)
}
