//! The convex hull of a recording, which is where a dish's wall would be.

use rayon::prelude::*;

use super::paths::{Path, cross, direction};
use crate::model::Position;
use crate::tracks::{displacement, dot};

/// Radii from the outline within which a wall may turn a droplet.
pub(super) const WALL_MARGIN: f64 = 4.0;
/// Two sides make a corner if the cosine between them is under this.
const CORNER: f64 = 0.2;

/// The hull of each region.
pub(super) fn outlines(paths: &[Path]) -> Vec<Hull> {
    let corners: Vec<Hull> =
        paths.par_iter().map(|path| Hull::around(path.points.clone())).collect();
    let mut points = vec![Vec::new(); paths.iter().map(|path| path.region + 1).max().unwrap_or(0)];
    for (path, hull) in paths.iter().zip(corners) {
        points[path.region].extend(hull.0.iter().map(|side| side.0));
    }
    points.into_iter().map(Hull::around).collect()
}

/// Each side as a corner and a unit vector, anticlockwise.
pub(super) struct Hull(Vec<(Position, Position)>);

impl Hull {
    /// By Andrew's monotone chain.
    pub fn around(mut points: Vec<Position>) -> Self {
        points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let half = |points: &mut dyn Iterator<Item = &Position>| {
            let mut chain: Vec<Position> = Vec::new();
            for &point in points {
                while matches!(chain[..], [.., a, b] if cross(displacement(a, b), displacement(a, point)) <= 0.0)
                {
                    chain.pop();
                }
                chain.push(point);
            }
            chain
                .windows(2)
                .map(|side| (side[0], direction(displacement(side[0], side[1]))))
                .collect::<Vec<_>>()
        };
        Self([half(&mut points.iter()), half(&mut points.iter().rev())].concat())
    }

    /// The distance of an inner point from the nearest side.
    pub fn depth(&self, point: Position) -> f64 {
        self.0
            .iter()
            .map(|&(corner, along)| cross(along, displacement(corner, point)))
            .fold(f64::INFINITY, f64::min)
    }

    /// An inner point's mirror images in the nearest side, if that is within `reach`, and near a corner in the other too.
    pub fn images(&self, point: Position, reach: f64) -> impl Iterator<Item = Position> {
        let nearest = |is_wanted: &dyn Fn(Position) -> bool| {
            let sides = self.0.iter().filter(|side| is_wanted(side.1));
            sides
                .map(|&(corner, along)| (cross(along, displacement(corner, point)), along))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|side| side.0 < reach)
        };
        let first = nearest(&|_| true);
        // A round dish has such a second side too, but further off than its radius is from the first.
        let second = first.and_then(|(_, own)| nearest(&|along| dot(own, along).abs() < CORNER));
        let mirrored = |[x, y]: Position, (depth, [u, v]): (f64, Position)| {
            [x + 2.0 * depth * v, y - 2.0 * depth * u]
        };
        let image = first.map(|side| mirrored(point, side));
        let in_corner =
            second.zip(image).map(|(side, image)| [point, image].map(|at| mirrored(at, side)));
        image.into_iter().chain(in_corner.into_iter().flatten())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_depth_is_the_distance_from_the_outline() {
        let hull = Hull::around(vec![
            [0., 0.],
            [3., 1.],
            [10., 0.],
            [5., 0.],
            [10., 4.],
            [0., 4.],
            [0., 4.],
        ]);
        assert_eq!([[3., 1.], [9.5, 2.], [5., 0.]].map(|point| hull.depth(point)), [1.0, 0.5, 0.0]);
    }
}
