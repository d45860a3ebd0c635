//! Where a realisation's droplets start. Every backend takes them from here.

use super::noise::{Noise, Stream, fraction};
use crate::Result;
use crate::config::{Grid, Placement, Realisation, Run};
use crate::error::refuse;
use crate::model::Position;
use crate::neighbours::CellList;

/// At the greatest density that is allowed, one place in 500 is free for the last droplet.
const TRIES: u32 = 1 << 14;
/// A small box can jam by chance. It is then filled afresh.
const FILLINGS: u32 = 64;

pub(super) fn start_positions(run: &Run, realisation: Realisation) -> Result<Vec<Position>> {
    let Some(grid) = run.grid() else { return Ok(vec![run.start]) };
    let drawn = |droplet: usize, draw: u32| {
        let noise =
            Noise { seed: run.seed, trajectory: realisation.trajectory, droplet: droplet as u32 };
        let words = noise.words(Stream::Start, draw);
        [0, 1].map(|axis| grid.side * (fraction(words[axis]) - 0.5))
    };
    match &grid.placement {
        Placement::At(starts) => Ok(starts.to_vec()),
        Placement::Random if grid.has_contacts(&realisation.parameters) => apart(grid, drawn),
        Placement::Random => Ok((0..grid.droplets).map(|droplet| drawn(droplet, 0)).collect()),
    }
}

/// Random sequential addition: each droplet takes the first of its drawn places that is free.
fn apart(grid: &Grid, drawn: impl Fn(usize, u32) -> Position) -> Result<Vec<Position>> {
    let fill = |filling: u32| {
        let mut placed = CellList::new(grid, grid.diameter);
        for droplet in 0..grid.droplets {
            let mut places =
                (filling * TRIES..(filling + 1) * TRIES).map(|draw| drawn(droplet, draw));
            let free = places.find(|&place| !placed.has_any_near(place))?;
            placed.add(free);
        }
        Some(placed.into_positions())
    };
    let Some(starts) = (0..FILLINGS).find_map(fill) else {
        refuse!(
            "a box of {} is too dense for {} random starts that do not overlap: use --placement lattice, or a larger box",
            grid.side,
            grid.droplets
        );
    };
    Ok(starts)
}
