//! An arena's field in flux form: a ∂c/∂t = (μ/h²) Σ w (c′ − c) − a k c + a s Σ G(y − Y) in each cell.
//! The push is f = −∫ G ∇c dy = −h Σ G w (c′ − c), over the faces along each axis.

use crate::config::Grid;
use crate::geometry::Cells;
use crate::model::theory::{MemoryKernel, accumulated};
use crate::model::{Parameters, Position};

use super::field::REACH;

pub(super) struct ArenaField<'a> {
    grid: &'a Grid,
    cells: &'a Cells,
    pub concentration: Vec<f64>,
}

impl<'a> ArenaField<'a> {
    pub fn new(grid: &'a Grid, cells: &'a Cells, parameters: &Parameters) -> Self {
        let concentration =
            (0..cells.lattice.count()).map(grid.initial_field(parameters)).collect();
        Self { grid, cells, concentration }
    }

    /// The push on a droplet. Also adds its G to `source`.
    pub fn sense_and_emit(&self, position: Position, source: &mut [f64]) -> [f64; 2] {
        let (lattice, c) = (self.cells.lattice, &self.concentration);
        // Each node within reach, with G's factor there and at the face after it.
        let [columns, rows] = [0, 1].map(|axis| {
            let nodes = (0..lattice.shape[axis])
                .map(|node| (node, lattice.coordinate(axis, node) - position[axis]));
            let factors = |(node, r): (usize, f64)| {
                (node, [r, r + lattice.cell / 2.0].map(|r| (-r * r / 2.0).exp()))
            };
            nodes.filter(|(_, r)| r.abs() < REACH).map(factors).collect::<Vec<_>>()
        });
        let mut sum = [0.0; 2];
        for &(row, [y, y_face]) in &rows {
            for &(column, [x, x_face]) in &columns {
                let node = row * lattice.shape[0] + column;
                let [_, right, _, above] =
                    self.cells.around(node).map(|(other, w)| f64::from(w) * (c[other] - c[node]));
                sum = [sum[0] + x_face * y * right, sum[1] + x * y_face * above];
                source[node] += x * y;
            }
        }
        sum.map(|sum| -lattice.cell * sum)
    }

    /// The source is added at every step. The rest is swept once in each stride, or several times in a step.
    pub fn step(&mut self, parameters: &Parameters, source: &[f64], dt: f64, step: u32) {
        let chemical = parameters.chemical_or_inert();
        let (substeps, stride) =
            (self.grid.substeps(parameters, dt), self.grid.sweep_stride(parameters, dt));
        // A sweep's time, weighted by what decay leaves of it.
        let time = accumulated(chemical.kernel.decay, f64::from(stride) * dt / f64::from(substeps));
        for _ in 0..substeps {
            if step % stride == stride / 2 {
                self.sweep(chemical.kernel, time);
            }
            for node in (0..source.len()).filter(|&node| self.cells.is_free(node)) {
                self.concentration[node] +=
                    chemical.rate() * time / f64::from(stride) * source[node];
            }
        }
    }

    fn sweep(&mut self, MemoryKernel { mu, decay, .. }: MemoryKernel, time: f64) {
        let (cells, c) = (self.cells, &self.concentration);
        let next = |node: usize| {
            if !cells.is_free(node) {
                return c[node];
            }
            let inflow: f64 = cells
                .around(node)
                .iter()
                .map(|&(other, w)| f64::from(w) * (c[other] - c[node]))
                .sum();
            let volume = f64::from(cells.share[node]) * cells.lattice.cell.powi(2);
            c[node] + time * (mu * inflow / volume - decay * c[node])
        };
        self.concentration = (0..c.len()).map(next).collect();
    }
}
