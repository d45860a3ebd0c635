//! How closely droplets lie: the pair correlation g(r), and the local density.

use std::f64::consts::PI;

use crate::config::Grid;
use crate::model::Position;
use crate::neighbours::CellList;

/// g(r) reaches this many diameters, or in a dilute box half as many mean spacings.
const PAIR_DIAMETERS: f64 = 8.0;
const BINS_A_DIAMETER: f64 = 20.0;
/// A probe is a disc of this many diameters in radius, which holds about 23 packed droplets.
const PROBE_DIAMETERS: f64 = 2.5;

pub(super) struct PairBins {
    width: f64,
    /// The pairs that each bin would hold if the droplets were independent and uniform.
    expected: Vec<f64>,
}

impl PairBins {
    pub fn new(grid: &Grid) -> Self {
        let (count, spacing) = (grid.droplets as f64, grid.side / (grid.droplets as f64).sqrt());
        let reach = (PAIR_DIAMETERS * grid.diameter.max(spacing / 2.0)).min(grid.side / 2.0);
        let bins = (reach / grid.diameter).clamp(1.0, PAIR_DIAMETERS) * BINS_A_DIAMETER;
        let width = reach / bins.round();
        // The chance that two points of a unit square are within s: πs² with no edges, and less between walls.
        let within = |bin: usize| {
            let s = bin as f64 * width / grid.side;
            PI * s * s
                - if grid.is_periodic() { 0.0 } else { 8.0 / 3.0 * s.powi(3) - s.powi(4) / 2.0 }
        };
        let expected = |bin| count * (count - 1.0) / 2.0 * (within(bin + 1) - within(bin));
        Self { width, expected: (0..bins.round() as usize).map(expected).collect() }
    }

    /// The pairs that the search of such a frame looks at.
    pub fn work(&self, grid: &Grid, positions: &[Position]) -> usize {
        CellList::of(grid, self.expected.len() as f64 * self.width, positions).nearby_pairs()
    }

    pub fn centre(&self, bin: usize) -> f64 {
        (bin as f64 + 0.5) * self.width
    }

    pub fn correlation(&self, grid: &Grid, positions: &[Position]) -> Vec<f64> {
        let (bins, per_radius) = (self.expected.len(), self.width.recip());
        let (mut earlier, mut pairs) =
            (CellList::new(grid, bins as f64 * self.width), vec![0u64; bins]);
        for &position in positions {
            earlier.near(position, |_, _, squared| {
                pairs[((squared.sqrt() * per_radius) as usize).min(bins - 1)] += 1
            });
            earlier.add(position);
        }
        pairs.iter().zip(&self.expected).map(|(&pairs, expected)| pairs as f64 / expected).collect()
    }
}

/// Discs on a square lattice, in which droplets' centres are counted. None crosses a wall.
pub(super) struct Probes {
    pub radius: f64,
    coordinates: Vec<f64>,
}

impl Probes {
    pub fn new(grid: &Grid) -> Self {
        let radius = (PROBE_DIAMETERS * grid.diameter).min(grid.side / 4.0);
        let length = if grid.is_periodic() { grid.side } else { grid.side - 2.0 * radius };
        let across = (length / radius).round().min((4.0 * grid.droplets as f64).sqrt().ceil());
        Self {
            radius,
            coordinates: (0..across as usize)
                .map(|place| length * ((place as f64 + 0.5) / across - 0.5))
                .collect(),
        }
    }

    /// The share of the box that one covers.
    pub fn share_of_box(&self, grid: &Grid) -> f64 {
        PI * (self.radius / grid.side).powi(2)
    }

    fn mean_count(&self, grid: &Grid) -> f64 {
        grid.droplets as f64 * self.share_of_box(grid)
    }

    /// The droplets that all of them count in one frame, on average.
    pub fn yield_of_frame(&self, grid: &Grid) -> f64 {
        self.mean_count(grid) * self.coordinates.len().pow(2) as f64
    }

    /// The share of a probe that so many droplets would cover.
    pub fn area_fraction(&self, grid: &Grid, count: usize) -> f64 {
        count as f64 * (grid.diameter / (2.0 * self.radius)).powi(2)
    }

    /// The share of the probes with each count, and the counts' variance over their mean. That mean is the
    /// box's own, since the probes of a small box overlap and would hide their variance in theirs.
    pub fn measure(&self, grid: &Grid, positions: &[Position]) -> (Vec<f64>, f64) {
        let (droplets, probes) =
            (CellList::of(grid, self.radius, positions), self.coordinates.len().pow(2) as f64);
        let (mut shares, mut variance, mean) = (Vec::new(), 0.0, self.mean_count(grid));
        for place in
            self.coordinates.iter().flat_map(|&y| self.coordinates.iter().map(move |&x| [x, y]))
        {
            let mut count = 0;
            droplets.near(place, |_, _, _| count += 1);
            shares.resize(shares.len().max(count + 1), 0.0);
            shares[count] += probes.recip();
            variance += (count as f64 - mean).powi(2) / probes;
        }
        (shares, variance / mean)
    }
}
