//! Where the liquid is. [`Geometry`] says whether a point is liquid, how far the wall is, and where a step ends.

mod arena;
mod cells;
mod flaws;
mod mirrors;
mod rings;
mod steady;
#[cfg(test)]
mod tests;
mod tracing;
mod walls;

use std::sync::Arc;

pub(crate) use arena::Arena;
pub(crate) use cells::{Cells, Lattice, Reservoir};
pub(crate) use flaws::flaws;
pub(crate) use rings::{Ring, crossing};
pub(crate) use tracing::Mask;

use crate::model::{Domain, Position};

#[derive(Debug, Clone)]
pub(crate) enum Geometry {
    /// The plane, the half above a wall, or an empty box. The tuned kernels have closed forms for these.
    Plain(Domain),
    Arena(Arc<Arena>),
}

impl Geometry {
    pub fn domain(&self) -> Domain {
        match self {
            Self::Plain(domain) => *domain,
            Self::Arena(arena) => arena.domain(),
        }
    }

    pub fn is_liquid(&self, at: Position) -> bool {
        match self {
            Self::Plain(domain) => domain.clamp(at) == at,
            Self::Arena(arena) => arena.rings.contain(at),
        }
    }

    /// The distance of the nearest wall from a point of the liquid, or `limit` if that is less.
    pub fn wall_distance(&self, at: Position, limit: f64) -> f64 {
        match self {
            Self::Plain(domain) => {
                let apart =
                    |(along, [lower, upper]): (f64, [f64; 2])| (along - lower).min(upper - along);
                at.into_iter().zip(domain.walls()).map(apart).fold(limit, f64::min)
            }
            Self::Arena(arena) => arena.rings.distance(at, limit),
        }
    }

    /// How far a droplet's centre stays from the walls.
    pub fn clearance(&self) -> f64 {
        if let Self::Arena(arena) = self { arena.clearance } else { 0.0 }
    }

    /// Whether a droplet's centre can be here.
    pub fn admits(&self, at: Position) -> bool {
        // The rings stand for arcs, which lie a little to one side of them.
        let least = self.clearance() - rings::SAGITTA;
        self.is_liquid(at) && self.wall_distance(at, least) >= least
    }

    /// Where a step that would go `from` one point `to` another ends, mirrored in each wall that it meets.
    pub fn step_end(&self, from: Position, to: Position) -> Position {
        match self {
            Self::Plain(Domain::AboveWall) => [to[0], to[1].abs()],
            Self::Plain(domain) => domain.confining_side().map_or(to, |side| {
                to.map(|at| {
                    let folded =
                        side / 2.0 - ((at + side / 2.0).rem_euclid(2.0 * side) - side).abs();
                    if at.abs() <= side / 2.0 { at } else { folded }
                })
            }),
            Self::Arena(arena) => arena.mirrors.step_end(from, to),
        }
    }
}
