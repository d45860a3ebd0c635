//! A convex outline, kept as how far it reaches in each of some directions.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::dot;
use crate::model::Position;

/// A polygon of this many sides is within 0.5% of a circle.
pub(super) const SIDES: usize = 32;

static NORMALS: LazyLock<[Position; SIDES]> = LazyLock::new(|| {
    from_fn(|side| {
        let (sin, cos) = (TAU * side as f64 / SIDES as f64).sin_cos();
        [cos, sin]
    })
});

#[derive(Debug, Clone, Copy)]
pub(super) struct Outline([f64; SIDES]);

/// A vector turned anticlockwise by so many sides.
pub(super) fn turned([x, y]: Position, sides: usize) -> Position {
    let [cos, sin] = NORMALS[sides];
    [cos * x - sin * y, sin * x + cos * y]
}

impl Outline {
    pub const EMPTY: Self = Self([f64::MIN; SIDES]);

    pub fn around(points: impl Iterator<Item = Position>) -> Self {
        let normals = &*NORMALS;
        points.fold(Self::EMPTY, |outline, point| {
            outline.joined(&Self(normals.map(|normal| dot(normal, point))))
        })
    }

    pub fn joined(self, other: &Self) -> Self {
        Self(from_fn(
            |side| if other.0[side] > self.0[side] { other.0[side] } else { self.0[side] },
        ))
    }

    /// Turned about the origin by so many sides, and then moved.
    pub fn placed(&self, sides: usize, shift: Position) -> Self {
        let normals = &*NORMALS;
        Self(from_fn(|side| self.0[(side + SIDES - sides) % SIDES] + dot(normals[side], shift)))
    }

    fn widths(&self) -> [f64; SIDES / 2] {
        from_fn(|side| self.0[side] + self.0[side + SIDES / 2])
    }

    pub fn mean_width(&self) -> f64 {
        self.widths().iter().sum::<f64>() / (SIDES / 2) as f64
    }

    /// The sides of the smallest rectangle that holds it, the longer first.
    pub fn rectangle(&self) -> [f64; 2] {
        let widths = self.widths();
        let pairs = (0..SIDES / 4).map(|side| [widths[side], widths[side + SIDES / 4]]);
        let [a, b] =
            pairs.min_by(|a, b| (a[0] * a[1]).total_cmp(&(b[0] * b[1]))).unwrap_or_default();
        [a.max(b), a.min(b)]
    }

    /// The distance from a point inside to the nearest side. It is negative outside.
    pub fn clearance(&self, point: Position) -> f64 {
        let gaps = self.0.iter().zip(&*NORMALS).map(|(reach, &normal)| reach - dot(normal, point));
        gaps.fold(f64::MAX, |least, gap| if gap < least { gap } else { least })
    }

    /// The corners in order, with the first again at the end.
    pub fn corners(&self) -> impl Iterator<Item = Position> {
        let [cos, sin] = NORMALS[1];
        (0..=SIDES).map(move |side| {
            let (reach, next) = (self.0[side % SIDES], self.0[(side + 1) % SIDES]);
            turned([reach, (next - reach * cos) / sin], side % SIDES)
        })
    }
}
