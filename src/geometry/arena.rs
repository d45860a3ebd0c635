//! Liquid of any shape, within walls.

use super::mirrors::{MOST_LEGS, Mirrors};
use super::rings::{Ring, Rings, signed_area};
use super::walls::{Wall, joined};
use crate::model::{Bounds, Domain, Position};
use crate::shapes::{Piece, Shape, distance};

/// The least clearance, in radii and as a share of the largest coordinate. No f32 rounds a centre across that.
const SKIN: [f64; 2] = [1e-4, 4e-7];

#[derive(Debug)]
pub(crate) struct Arena {
    pub(super) walls: Vec<Wall>,
    pub rings: Rings,
    pub mirrors: Mirrors,
    /// How far a droplet's centre stays from the walls.
    pub clearance: f64,
    pub area: f64,
    pub(super) perimeter: f64,
}

impl Arena {
    /// `outline` is the shape's, and is not empty.
    pub fn of_shape(shape: &Shape, outline: &[Piece], clearance: f64) -> Self {
        let (walls, rings) = joined(shape, outline);
        Self::new(walls, Rings::new(rings), clearance)
    }

    /// A point is liquid if an odd number of the rings go round it. They have no [crossing](super::crossing).
    pub fn of_rings(rings: Vec<Ring>, clearance: f64) -> Self {
        let rings = Rings::oriented(rings);
        Self::new(rings.sides().map(Wall::straight).collect(), rings, clearance)
    }

    fn new(walls: Vec<Wall>, rings: Rings, clearance: f64) -> Self {
        let Bounds { low, high } = rings.bounds;
        let skin = low.into_iter().chain(high).map(|at| SKIN[1] * at.abs()).fold(SKIN[0], f64::max);
        let clearance = clearance.max(skin);
        Self {
            mirrors: Mirrors::new(&walls, rings.bounds, clearance, skin / 2.0),
            clearance,
            area: rings.all.iter().map(|ring| signed_area(ring)).sum(),
            perimeter: rings.sides().map(|[a, b]| distance(a, b)).sum(),
            walls,
            rings,
        }
    }

    pub fn bounds(&self) -> Bounds {
        self.rings.bounds
    }

    pub fn domain(&self) -> Domain {
        Domain::Arena { bounds: self.bounds(), width: 4.0 * self.area / self.perimeter }
    }

    /// About the longest step that is followed to its end. A ray goes πA/P from one wall to the next, on average.
    pub fn longest_step(&self) -> f64 {
        MOST_LEGS as f64 * (self.mirrors.bin / 4.0).min(self.area / self.perimeter)
    }

    /// A point of the liquid that is about as far from the walls as any, and that distance.
    pub fn deepest(&self) -> (Position, f64) {
        let stride = self.walls.len().div_ceil(64);
        let limit = self.bounds().sides().into_iter().fold(f64::MAX, f64::min);
        // Inwards from the middles of some walls, by a half, a quarter, … of the arena.
        let tried = self.walls.iter().step_by(stride).flat_map(|wall| {
            let (at, normal) = (wall.piece.middle, wall.normal_at(wall.piece.middle));
            (2..24).map(move |halves| {
                let inwards = limit * 0.5f64.powf(f64::from(halves) / 2.0);
                [0, 1]
                    .map(|axis| ((at[axis] + inwards * normal[axis]) * 100.0).round() / 100.0 + 0.0)
            })
        });
        tried.filter(|&at| self.rings.contain(at)).fold(([0.0; 2], 0.0), |best, at| {
            let is_deeper = self.rings.distance(at, 1.01 * best.1) >= 1.01 * best.1;
            if is_deeper { (at, self.rings.distance(at, limit)) } else { best }
        })
    }
}
