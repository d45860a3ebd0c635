//! The share of their time that droplets spend in each cell of their box, or of the rectangle round their arena.

use super::mean::{Curve, Sum, pooled_mean};
use crate::model::{Domain, Position};
use crate::statistics::{MAP_CELLS as CELLS, map_cell};

/// The frames in each cell, row by row from the bottom. Empty if there is no box.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Visits(Vec<u64>);

#[derive(Debug, Clone)]
pub(crate) struct Occupancy {
    /// Of the cells, along x and along y.
    pub edges: [Vec<f64>; 2],
    /// Row by row from the bottom.
    pub share: Curve,
}

impl Visits {
    pub fn of(counts: &[i64]) -> Self {
        Self(counts.iter().map(|&count| count as u64).collect())
    }

    pub fn add(&mut self, points: &[Position], domain: Domain) {
        for cell in points.iter().map_while(|&at| map_cell(at, domain)) {
            self.0.resize(CELLS * CELLS, 0);
            self.0[cell] += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(visits, more)| *visits += more);
    }
}

impl Occupancy {
    /// From batches that are independent. `None` if there is no box, or no droplet in it.
    pub(super) fn of<'a>(
        batches: impl Iterator<Item = &'a Visits>,
        domain: Domain,
    ) -> Option<Self> {
        let bounds = domain.bounds()?;
        let counted = batches.map(|visits| (&visits.0, visits.0.iter().sum::<u64>() as f64));
        let batches: Vec<_> = counted.filter(|(_, frames)| *frames > 0.0).collect();
        let share = |cell: usize| {
            pooled_mean(
                batches.iter().map(|&(visits, count)| Sum { total: visits[cell] as f64, count }),
            )
        };
        let (value, error) = (0..CELLS * CELLS).map(share).unzip();
        let edges = [0, 1].map(|axis| {
            (0..=CELLS).map(|edge| bounds.at([edge as f64 / CELLS as f64; 2])[axis]).collect()
        });
        (!batches.is_empty()).then_some(Self { edges, share: Curve { value, error } })
    }

    /// Along each side.
    pub fn cells(&self) -> usize {
        self.edges[0].len() - 1
    }
}
