//! Regions of the plane as users write them, and the exact outlines that droplets cross.

mod outline;
mod parse;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use outline::{MOST_PIECES, Piece, outline};
pub(crate) use parse::{Written, parse_list, parse_valued_list, pointing_at};

use crate::model::Position;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    Disc {
        centre: Position,
        radius: f64,
    },
    /// A point is inside if a ray from it crosses an odd number of sides.
    Polygon(Vec<Position>),
    /// All within half the width of the line through these points, so its ends and bends are round.
    Channel {
        width: f64,
        points: Vec<Position>,
    },
    Outside(Box<Shape>),
    /// Shapes that are added (true) or taken away, from left to right.
    Sum(Vec<(bool, Shape)>),
}

impl Shape {
    /// A point on the outline may fall on either side.
    pub fn contains(&self, at: Position) -> bool {
        match self {
            Self::Disc { centre, radius } => distance(at, *centre) < *radius,
            Self::Polygon(corners) => {
                sides(corners).filter(|&side| is_to_the_right(side, at)).count() % 2 == 1
            }
            Self::Channel { width, points } => points
                .windows(2)
                .any(|leg| distance(at, nearest_on([leg[0], leg[1]], at)) < width / 2.0),
            Self::Outside(shape) => !shape.contains(at),
            Self::Sum(terms) => {
                terms.iter().rfind(|(_, term)| term.contains(at)).is_some_and(|term| term.0)
            }
        }
    }

    /// Whether it lies within some distance of the origin, as no `outside` alone does.
    pub fn is_bounded(&self) -> bool {
        !self.contains([1e9; 2])
    }

    /// The corners of each polygon among its parts.
    pub fn polygons(&self) -> Vec<&[Position]> {
        match self {
            Self::Polygon(corners) => vec![corners],
            Self::Outside(shape) => shape.polygons(),
            Self::Sum(terms) => terms.iter().flat_map(|(_, term)| term.polygons()).collect(),
            Self::Disc { .. } | Self::Channel { .. } => Vec::new(),
        }
    }
}

/// Whether a ray from a point along x crosses this side.
#[inline]
pub(crate) fn is_to_the_right([a, b]: [Position; 2], at: Position) -> bool {
    (a[1] > at[1]) != (b[1] > at[1])
        && at[0] < a[0] + (at[1] - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
}

pub(crate) fn sides(corners: &[Position]) -> impl Iterator<Item = [Position; 2]> {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

#[inline]
pub(crate) fn distance(a: Position, b: Position) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The point this `share` of the way from `a` to `b`.
#[inline]
pub(crate) fn between(a: Position, b: Position, share: f64) -> Position {
    [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]
}

/// The share of the way from `a` to `b` at which their line comes nearest to `at`.
#[inline]
fn share_along([a, b]: [Position; 2], at: Position) -> f64 {
    let along = [b[0] - a[0], b[1] - a[1]];
    let square = along[0] * along[0] + along[1] * along[1];
    ((at[0] - a[0]) * along[0] + (at[1] - a[1]) * along[1]) / square.max(f64::MIN_POSITIVE)
}

#[inline]
pub(crate) fn nearest_on(ends: [Position; 2], at: Position) -> Position {
    between(ends[0], ends[1], share_along(ends, at).clamp(0.0, 1.0))
}
