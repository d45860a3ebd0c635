//! The grid's field: ∂c/∂t = μ Δc − k c + s Σ G(y − Y), whose push is f = −∫ G(y − Y) ∇c dy,
//! with G(r) = exp(−|r|²/2).

use crate::config::Grid;
use crate::model::theory::{MemoryKernel, accumulated};
use crate::model::{Parameters, Position, Stencil};

/// G is 3e-18 at this distance, past the precision of any sum that it joins.
pub(super) const REACH: f64 = 9.0;

pub(super) struct Field<'a> {
    grid: &'a Grid,
    pub concentration: Vec<f64>,
}

/// A node along one axis, near a droplet.
struct Node {
    index: i64,
    /// G's factor there, as the node receives it.
    source: f64,
    /// The length that it stands for, in the trapezoid rule.
    width: f64,
    /// −∫ g u′ dy = Σ slope·u for any field u, by parts. Only the wide stencil uses it.
    slope: f64,
}

impl<'a> Field<'a> {
    pub fn new(grid: &'a Grid) -> Self {
        let initial = |node: usize| grid.initial_value(node);
        Self { grid, concentration: (0..grid.nodes.pow(2)).map(initial).collect() }
    }

    /// c at a node, or a few past an edge. No flux through a wall means that c is mirrored in it.
    fn c(&self, column: i64, row: i64) -> f64 {
        let count = self.grid.nodes as i64;
        let inside = |node: i64| match self.grid.is_periodic() {
            _ if (0..count).contains(&node) => node,
            true => node.rem_euclid(count),
            false => node.abs().min(2 * (count - 1) - node),
        };
        self.concentration[(inside(row) * count + inside(column)) as usize]
    }

    fn nearest(&self, y: f64) -> i64 {
        ((y + self.grid.side / 2.0) / self.grid.cell).round() as i64
    }

    /// Along one axis, each node within reach of `centre`. A wall cuts G; a periodic box meets it again on the other side.
    fn footprint(&self, centre: f64) -> Vec<Node> {
        let (Grid { side, cell: h, stencil, .. }, periodic) = (self.grid, self.grid.is_periodic());
        let last = self.grid.nodes as i64 - 1;
        let nodes = (self.nearest(centre - REACH)..=self.nearest(centre + REACH))
            .filter(|node| periodic || (0..=last).contains(node));
        let entry = |node: i64| {
            let r = node as f64 * h - side / 2.0 - centre;
            let (index, g) = (node.rem_euclid(last + 1), (-r * r / 2.0).exp());
            if periodic || (node != 0 && node != last) {
                return Node { index, source: g, width: *h, slope: -r * g * h };
            }
            if *stencil == Stencil::Paper {
                return Node { index, source: g, width: h / 2.0, slope: 0.0 };
            }
            // Euler and Maclaurin's end correction, from g's derivatives inwards, which Hermite's polynomials give.
            let inwards = if node == 0 { 1.0 } else { -1.0 };
            let x = inwards * r;
            let derivatives =
                [1.0, -x, x * x - 1.0, 3.0 * x - x.powi(3), x.powi(4) - 6.0 * x * x + 3.0]
                    .map(|factor| factor * g);
            let corrected =
                |u: &[f64]| h * u[0] / 2.0 + h * h * u[1] / 12.0 - h.powi(4) * u[3] / 720.0;
            Node {
                index,
                source: corrected(&derivatives) / (h / 2.0),
                width: h / 2.0,
                slope: inwards * (g + corrected(&derivatives[1..])),
            }
        };
        nodes.map(entry).collect()
    }

    /// The push on a droplet. Also adds its G to `source`.
    pub fn sense_and_emit(&self, position: Position, source: &mut [f64]) -> [f64; 2] {
        let (columns, mut integral) = (self.footprint(position[0]), [0.0; 2]);
        let (h, level) =
            (self.grid.cell, self.c(self.nearest(position[0]), self.nearest(position[1])));
        for y in self.footprint(position[1]) {
            for x in &columns {
                let (i, j) = (x.index, y.index);
                let terms = match self.grid.stencil {
                    Stencil::Paper => {
                        let rise = [
                            self.c(i + 1, j) - self.c(i - 1, j),
                            self.c(i, j + 1) - self.c(i, j - 1),
                        ];
                        rise.map(|rise| x.source * y.source * rise / (2.0 * h) * x.width * y.width)
                    }
                    // Taken from its nearest value, a level field pushes not at all.
                    Stencil::Wide => [x.slope * y.source * y.width, x.source * x.width * y.slope]
                        .map(|factor| -factor * (self.c(i, j) - level)),
                };
                integral = [integral[0] + terms[0], integral[1] + terms[1]];
                source[j as usize * self.grid.nodes + i as usize] += x.source * y.source;
            }
        }
        integral.map(|sum| -sum)
    }

    pub fn step(&mut self, parameters: &Parameters, source: &[f64], dt: f64) {
        let substeps = self.grid.substeps(parameters, dt);
        for _ in 0..substeps {
            self.diffuse(parameters, source, dt / f64::from(substeps));
        }
    }

    /// One forward-time centred-space step of length `dt`, weighted by what decay leaves of it.
    fn diffuse(&mut self, parameters: &Parameters, source: &[f64], dt: f64) {
        let chemical = parameters.chemical_or_inert();
        let (MemoryKernel { mu, decay, .. }, rate) = (chemical.kernel, chemical.rate());
        let dt = accumulated(decay, dt);
        let weights: &[f64] = match self.grid.stencil {
            Stencil::Paper => &[1.0],
            Stencil::Wide => &[8.0 / 5.0, -1.0 / 5.0, 8.0 / 315.0, -1.0 / 560.0],
        };
        let next = |(node, emitted): (usize, &f64)| {
            let (i, j) = ((node % self.grid.nodes) as i64, (node / self.grid.nodes) as i64);
            let ring = |m: i64| {
                self.c(i - m, j) + self.c(i + m, j) + self.c(i, j - m) + self.c(i, j + m)
                    - 4.0 * self.c(i, j)
            };
            let laplacian = (1..).zip(weights).map(|(m, weight)| weight * ring(m)).sum::<f64>()
                / self.grid.cell.powi(2);
            self.c(i, j) + dt * (mu * laplacian - decay * self.c(i, j) + rate * emitted)
        };
        self.concentration = source.iter().enumerate().map(next).collect();
    }
}
