//! A plain cell list in f64, for starts, the reference and the analysis. The tuned backends have their own.

use crate::config::Grid;
use crate::model::Position;

/// The points of a box that lie within some reach of a place.
pub(crate) struct CellList {
    side: f64,
    centre: Position,
    is_periodic: bool,
    reach: f64,
    /// Cells along a side, and the points in each with their numbers. Those of a periodic box are folded into it.
    across: usize,
    cells: Vec<Vec<(usize, Position)>>,
    count: usize,
}

impl CellList {
    pub fn new(grid: &Grid, reach: f64) -> Self {
        let (across, is_periodic) = (grid.list_cells(reach), grid.is_periodic());
        Self {
            side: grid.side,
            centre: grid.centre,
            is_periodic,
            reach,
            across,
            cells: vec![Vec::new(); across * across],
            count: 0,
        }
    }

    pub fn of(grid: &Grid, reach: f64, points: &[Position]) -> Self {
        let mut list = Self::new(grid, reach);
        points.iter().for_each(|&point| list.add(point));
        list
    }

    /// The place within the box, and its cell's column and row.
    fn locate(&self, place: Position) -> (Position, [usize; 2]) {
        let is_outside = |at: f64| self.is_periodic && at.abs() > self.side / 2.0;
        let folded = place
            .map(|at| if is_outside(at) { at - self.side * (at / self.side).round() } else { at });
        (
            folded,
            [0, 1].map(|axis| {
                let at = folded[axis] - self.centre[axis];
                (((at / self.side + 0.5) * self.across as f64) as usize).min(self.across - 1)
            }),
        )
    }

    pub fn add(&mut self, point: Position) {
        let (folded, [column, row]) = self.locate(point);
        self.cells[row * self.across + column].push((self.count, folded));
        self.count += 1;
    }

    /// Gives `visit` each point within reach: its number, the way from its nearest image to `place`, and that squared.
    #[inline]
    pub fn near(&self, place: Position, mut visit: impl FnMut(usize, [f64; 2], f64)) {
        self.any_near(place, |number, apart, squared| {
            visit(number, apart, squared);
            false
        });
    }

    pub fn has_any_near(&self, place: Position) -> bool {
        self.any_near(place, |_, _, _| true)
    }

    /// Stops at the first point that `ends` the search. The place's own cell is the likeliest, and comes first.
    #[inline]
    fn any_near(
        &self,
        place: Position,
        mut ends: impl FnMut(usize, [f64; 2], f64) -> bool,
    ) -> bool {
        let ((place, [column, row]), last) = (self.locate(place), self.across - 1);
        let wraps = self.is_periodic && last > 0;
        let around = |cell: usize| {
            let before = if cell > 0 { Some(cell - 1) } else { wraps.then_some(last) };
            let after = if cell < last { Some(cell + 1) } else { wraps.then_some(0) };
            [Some(cell), before, after].into_iter().flatten()
        };
        let half = if self.is_periodic { self.side / 2.0 } else { f64::INFINITY };
        let nearest = |gap: f64| if gap.abs() > half { gap - self.side.copysign(gap) } else { gap };
        let mut is_last = |&(number, point): &(usize, Position)| {
            let [x, y] = [nearest(place[0] - point[0]), nearest(place[1] - point[1])];
            x * x + y * y < self.reach * self.reach && ends(number, [x, y], x * x + y * y)
        };
        around(row).any(|row| {
            around(column)
                .any(|column| self.cells[row * self.across + column].iter().any(&mut is_last))
        })
    }

    /// About how many pairs lie in the same or in neighbouring cells.
    pub fn nearby_pairs(&self) -> usize {
        (9 * self.cells.iter().map(|cell| cell.len().pow(2)).sum::<usize>()).min(self.count.pow(2))
            / 2
    }

    /// The points, in the order in which they were added.
    pub fn into_positions(self) -> Vec<Position> {
        let mut positions = vec![[0.0; 2]; self.count];
        self.cells.into_iter().flatten().for_each(|(number, point)| positions[number] = point);
        positions
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;
    use crate::model::Boundary;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]
        #[test]
        fn it_finds_what_a_search_of_all_pairs_does(
            side in 4.0..40.0, is_periodic: bool, shares in prop::collection::vec([-0.5..=0.5f64, -0.5..=0.5f64], 2..80)
        ) {
            let boundary = if is_periodic { Boundary::Periodic } else { Boundary::Reflecting };
            let grid = Grid { droplets: shares.len(), ..Grid::new(side, 8, boundary) };
            let spread = if is_periodic { 5.0 * side } else { side };
            let points: Vec<Position> = shares.iter().map(|share| share.map(|at| at * spread)).collect();
            let list = CellList::of(&grid, 2.0, &points);
            for place in &points {
                let gap = |point: &Position, axis: usize| {
                    let gap: f64 = place[axis] - point[axis];
                    if is_periodic { gap - side * (gap / side).round() } else { gap }
                };
                let expected = (0..points.len()).filter(|&other| gap(&points[other], 0).hypot(gap(&points[other], 1)) < 2.0);
                let mut found = Vec::new();
                list.near(*place, |other, _, _| found.push(other));
                found.sort_unstable();
                prop_assert_eq!(found, expected.collect::<Vec<_>>());
            }
        }
    }
}
