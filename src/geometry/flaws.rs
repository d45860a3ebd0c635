//! What is probably not meant in an arena, or is more than the model can resolve.

use std::f64::consts::TAU;

use super::arena::Arena;
use super::mirrors::Mirrors;
use super::rings::{Rings, beside, signed_area};
use super::walls::Wall;
use crate::model::Position;
use crate::number_format::{place, readable};
use crate::shapes::{between, distance};

/// Radii from a centre to the far side of a wall. At this distance 2.3% of the source gets through.
const THINNEST_WALL: f64 = 2.0;
/// Cells across a passage.
const NARROWEST: f64 = 2.0;
/// Walls face each other if they are within 25° of parallel. Others make a corner.
const FACING: f64 = -0.9;
/// Radii between the points of a wall that are tried, unless that would make more than so many.
const SPACING: f64 = 0.1;
const MOST_TRIED: f64 = 20_000.0;
/// Radians by which a wall turns at a tip. A gentler one faces what is across from it.
const SHARPNESS: f64 = 0.2;

/// The least gap, under `reach`, between walls that face each other on their `side`, and its middle.
fn least_gap(arena: &Arena, side: f64, reach: f64) -> Option<(f64, Position)> {
    let turned = |wall: &Wall| Wall { facing: side * wall.facing, ..*wall };
    let walls: Vec<Wall> = arena.walls.iter().map(turned).collect();
    let mirrors = Mirrors::new(&walls, arena.bounds(), 0.0, 1e-9);
    let spacing = SPACING.max(arena.perimeter / MOST_TRIED);
    let gaps = walls.iter().flat_map(|wall| {
        let (count, mirrors) = ((wall.piece.length() / spacing).ceil(), &mirrors);
        (0..count as usize).filter_map(move |point| {
            let at = wall.at((point as f64 + 0.5) / count);
            let out = wall.normal_at(at);
            let (gap, back) = mirrors.first_met(at, out, 0.999 * reach)?;
            let middle = [0, 1].map(|axis| at[axis] + out[axis] * gap / 2.0);
            (out[0] * back[0] + out[1] * back[1] < FACING).then_some((gap, middle))
        })
    });
    gaps.min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The least gap, under `reach`, between the tip of a wall and another wall, and its middle.
fn least_neck(rings: &Rings, reach: f64) -> Option<(f64, Position)> {
    let tips = rings.all.iter().flat_map(|ring| {
        (0..ring.len()).filter_map(|first| {
            let [a, tip, b] = [0, 1, 2].map(|next| ring[(first + next) % ring.len()]);
            let heading = |from: Position, to: Position| (to[1] - from[1]).atan2(to[0] - from[0]);
            let right_turn = (heading(a, tip) - heading(tip, b)).rem_euclid(TAU);
            (SHARPNESS..TAU / 2.0).contains(&right_turn).then_some(tip)
        })
    });
    let mut least = None;
    for tip in tips.take(MOST_TRIED as usize) {
        for across in rings.nearest_points(tip, reach) {
            let (gap, middle) = (distance(tip, across), between(tip, across, 0.5));
            // The disc across a neck is liquid, which one across the tip's own wall is not.
            if (1e-4..least.map_or(0.999 * reach, |(gap, _)| gap)).contains(&gap)
                && rings.contain(middle)
                && rings.distance(middle, gap) > 0.499 * gap
            {
                least = Some((gap, middle));
            }
        }
    }
    least
}

/// The warnings for an arena. `cell` is that of its field, if it has one.
pub(crate) fn flaws(arena: &Arena, cell: Option<f64>) -> Vec<String> {
    let (resolved, passable) = (NARROWEST * cell.unwrap_or(0.0), 2.0 * arena.clearance);
    let reach = resolved.max(passable);
    let narrow = least_gap(arena, 1.0, reach).or_else(|| least_neck(&arena.rings, reach));
    let narrow = narrow.map(|(gap, at)| {
        let passage =
            format!("the arena has a narrow passage, {} wide near {}", readable(gap, 2), place(at));
        match gap < passable {
            true => format!("{passage}, which a droplet cannot pass at this clearance"),
            false => format!(
                "{passage}, which the grid cannot resolve: use --cell {} or less, or widen it",
                readable(0.95 * gap / NARROWEST, 2)
            ),
        }
    });
    let thin =
        cell.and_then(|cell| least_gap(arena, -1.0, (THINNEST_WALL - arena.clearance).max(cell)));
    let thin = thin.map(|(gap, at)| {
        let through = libm::erfc((gap + arena.clearance) / std::f64::consts::SQRT_2) / 2.0;
        let leaks = cell.is_some_and(|cell| gap < cell);
        format!(
            "the arena has a thin wall, {} thick near {}: up to {}% of a droplet's source reaches through it{}. Thicken it{}",
            readable(gap, 2),
            place(at),
            readable(100.0 * through, 2),
            if leaks { ", and the chemical leaks through a wall that is thinner than a cell" } else { "" },
            if leaks { "" } else { ", or add --clearance" },
        )
    });
    let parts = arena.rings.all.iter().filter(|ring| signed_area(ring) > 0.0);
    let smallest = parts.clone().min_by(|a, b| signed_area(a).total_cmp(&signed_area(b)));
    let pocket = smallest.filter(|_| parts.clone().count() > 1).map(|ring| {
        format!(
            "the arena's liquid is in {} parts, and a pocket near {} is cut off from the rest: join it or fill it, unless that is meant",
            parts.count(),
            place(beside(ring, 0.0))
        )
    });
    [narrow, thin, pocket].into_iter().flatten().collect()
}
