//! The convex hull of a recording, which is where a dish's wall would be.

use super::paths::{cross, direction};
use crate::model::Position;
use crate::tracks::displacement;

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
