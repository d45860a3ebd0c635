//! Closed lines of straight sides, with the liquid on their left.

use geo::line_intersection::LineIntersection;
use geo::sweep::{Cross, Intersections};

use crate::model::{Bounds, Position};
use crate::shapes::{between, distance, nearest_on, sides};

/// Its last corner joins its first.
pub(crate) type Ring = Vec<Position>;

/// Radii by which a ring may miss the arc that it stands for.
pub(super) const SAGITTA: f64 = 2e-5;

#[derive(Debug)]
pub(crate) struct Rings {
    pub all: Vec<Ring>,
    pub bounds: Bounds,
    /// The sides that reach into each of some equal strips along x.
    strips: Vec<Vec<[Position; 2]>>,
}

/// Positive if it goes anticlockwise, round liquid, and negative if it goes round an island.
pub(super) fn signed_area(ring: &[Position]) -> f64 {
    sides(ring).map(|[a, b]| (a[0] - ring[0][0] + b[0] - ring[0][0]) * (b[1] - a[1]) / 2.0).sum()
}

/// The point so far to the left of the middle of a ring's longest side.
pub(super) fn beside(ring: &[Position], apart: f64) -> Position {
    let length = |[a, b]: &[Position; 2]| distance(*a, *b);
    let [a, b] = sides(ring).max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
    let ([x, y], share) = (between(a, b, 0.5), apart / distance(a, b));
    [x + share * (a[1] - b[1]), y + share * (b[0] - a[0])]
}

impl Rings {
    pub(super) fn new(all: Vec<Ring>) -> Self {
        let count = (all.iter().map(Vec::len).sum::<usize>() / 8).clamp(1, 1024);
        let bounds = Bounds::around(all.iter().flatten().copied());
        let mut rings = Self { all: Vec::new(), bounds, strips: vec![Vec::new(); count] };
        for [a, b] in all.iter().flat_map(|ring| sides(ring)) {
            for strip in rings.strip(a[1].min(b[1]))..=rings.strip(a[1].max(b[1])) {
                rings.strips[strip].push([a, b]);
            }
        }
        Self { all, ..rings }
    }

    /// From rings that go either way. A point is liquid if an odd number of them go round it.
    pub(super) fn oriented(all: Vec<Ring>) -> Self {
        let unsorted = Self::new(all);
        let turned = |ring: &Ring| match unsorted.contain(beside(ring, 1e-7)) {
            true => ring.clone(),
            false => ring.iter().rev().copied().collect(),
        };
        Self::new(unsorted.all.iter().map(turned).collect())
    }

    fn strip(&self, y: f64) -> usize {
        let share = (y - self.bounds.low[1]) / self.bounds.sides()[1];
        ((share * self.strips.len() as f64) as usize).min(self.strips.len() - 1)
    }

    pub fn sides(&self) -> impl Iterator<Item = [Position; 2]> {
        self.all.iter().flat_map(|ring| sides(ring))
    }

    /// One line to draw: each ring's corners, its first again, and a NaN that lifts the pen.
    pub fn as_line(&self) -> Vec<Position> {
        self.all
            .iter()
            .flat_map(|ring| ring.iter().copied().chain([ring[0], [f64::NAN; 2]]))
            .collect()
    }

    pub fn contain(&self, at: Position) -> bool {
        let sides = self.strips[self.strip(at[1])].iter();
        sides.filter(|&&side| crate::shapes::is_to_the_right(side, at)).count() % 2 == 1
    }

    /// The nearest point of each side within `limit`, and of some others.
    pub(super) fn nearest_points(
        &self,
        at: Position,
        limit: f64,
    ) -> impl Iterator<Item = Position> {
        let near = &self.strips[self.strip(at[1] - limit)..=self.strip(at[1] + limit)];
        let is_near = move |[a, b]: &&[Position; 2]| {
            a[0].min(b[0]) - limit <= at[0] && at[0] <= a[0].max(b[0]) + limit
        };
        near.iter().flatten().filter(is_near).map(move |&side| nearest_on(side, at))
    }

    /// From the nearest side, or `limit` if that is less.
    pub fn distance(&self, at: Position, limit: f64) -> f64 {
        self.nearest_points(at, limit).map(|point| distance(at, point)).fold(limit, f64::min)
    }
}

/// A side, its ring, and its place in that.
#[derive(Clone, Copy)]
struct Side(geo::Line, usize, usize);

impl Cross for Side {
    type Scalar = f64;

    fn line(&self) -> geo::Line {
        self.0
    }
}

/// A point at which a ring meets itself, or crosses another or runs along it. No ring may repeat a corner at once.
pub(crate) fn crossing(rings: &[Ring]) -> Option<Position> {
    let all = rings.iter().enumerate().flat_map(|(number, ring)| {
        sides(ring)
            .enumerate()
            .map(move |(place, [a, b])| Side(geo::Line::new(a, b), number, place))
    });
    Intersections::from_iter(all).find_map(|(Side(_, ring, a), Side(_, other, b), meeting)| {
        let are_far_sides = ring == other && ![1, rings[ring].len() - 1].contains(&a.abs_diff(b));
        match meeting {
            LineIntersection::SinglePoint { intersection, is_proper } => {
                (is_proper || are_far_sides).then_some(intersection.into())
            }
            LineIntersection::Collinear { intersection } => Some(intersection.start.into()),
        }
    })
}
