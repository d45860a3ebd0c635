//! An arena's exact walls: segments and arcs that know which side is liquid.

use super::rings::{Ring, SAGITTA};
use crate::model::Position;
use crate::shapes::{Piece, Shape, distance};

/// Radii. A wider gap between two walls, where edges nearly coincide, is closed by a wall of its own.
const WIDEST_GAP: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(super) struct Wall {
    pub piece: Piece,
    /// 1 if the piece's normal points into the liquid, and otherwise −1.
    pub facing: f64,
}

impl Wall {
    /// With the liquid on its left.
    pub fn straight(ends: [Position; 2]) -> Self {
        Self { piece: Piece::segment(ends), facing: 1.0 }
    }

    /// The point this `share` of the way along it, going with the liquid on the left.
    pub fn at(&self, share: f64) -> Position {
        // A segment's normal is to its left, and an arc's to its right.
        let is_forwards = (self.facing > 0.0) == (self.piece.radius == 0.0);
        self.piece.at(if is_forwards { share } else { 1.0 - share })
    }

    /// Into the liquid, at one of its points.
    pub fn normal_at(&self, at: Position) -> [f64; 2] {
        self.piece.normal_at(at).map(|along| along * self.facing)
    }

    /// The corners that stand for it in a ring, without its end.
    fn corners(self) -> impl Iterator<Item = Position> {
        let count = match self.piece.radius {
            0.0 => 1.0,
            radius => (self.piece.length() / (8.0 * radius * SAGITTA).sqrt()).ceil().max(3.0),
        };
        (0..count as usize).map(move |corner| self.at(corner as f64 / count))
    }
}

/// Joins the pieces of a shape's outline, end to start.
pub(super) fn joined(shape: &Shape, pieces: &[Piece]) -> (Vec<Wall>, Vec<Ring>) {
    let wall = |&piece: &Piece| {
        // Where another wall touches this one, neither side is liquid. So several points are asked.
        let beside = |share| piece.probes(piece.at(share)).map(|at| i32::from(shape.contains(at)));
        let votes = [0.191, 0.5, 0.854].map(beside).map(|[behind, ahead]| ahead - behind);
        let wall = Wall { piece, facing: if votes.iter().sum::<i32>() > 0 { 1.0 } else { -1.0 } };
        (wall.at(0.0), wall)
    };
    let mut loose: Vec<(Position, Wall)> = pieces.iter().map(wall).collect();
    let (mut walls, mut rings) = (Vec::new(), Vec::new());
    while let Some((first, mut wall)) = loose.pop() {
        let mut ring = Ring::new();
        loop {
            ring.extend(wall.corners());
            walls.push(wall);
            let end = wall.at(1.0);
            let gaps = loose.iter().map(|(start, _)| distance(*start, end)).enumerate();
            let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1));
            let next = nearest.filter(|(_, gap)| *gap < distance(first, end));
            let next = next.map(|(place, _)| loose.swap_remove(place));
            let start = next.map_or(first, |(start, _)| start);
            if distance(end, start) > WIDEST_GAP {
                ring.push(end);
                walls.push(Wall::straight([end, start]));
            }
            let Some((_, next)) = next else { break };
            wall = next;
        }
        rings.push(ring);
    }
    (walls, rings)
}
