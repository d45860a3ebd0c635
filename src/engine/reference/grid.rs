//! The grid model: ∂c/∂t = μ Δc − k c + s Σ G(y − Y), whose push is f = −∫ G(y − Y) ∇c dy,
//! with G(r) = exp(−|r|²/2).

use std::ops::Range;

use super::motion::{Motion, Sensed, State};
use crate::config::{Grid, Realisation, Run};
use crate::engine::host::{Recorder, Stepper};
use crate::engine::start_position;
use crate::model::Parameters;
use crate::model::theory::{MemoryKernel, accumulated};

/// G is 3e-18 at this distance, past the precision of any sum that it joins.
const REACH: f64 = 9.0;

pub(super) struct GridBox<'a> {
    run: &'a Run,
    grid: &'a Grid,
    parameters: Parameters,
    motions: Vec<Motion>,
    concentration: Vec<f64>,
    /// Their positions are unwrapped in a periodic box.
    droplets: Vec<State>,
}

impl<'a> GridBox<'a> {
    pub fn new(
        run: &'a Run,
        grid: &'a Grid,
        Realisation { parameters, trajectory }: Realisation,
    ) -> Self {
        let concentration = (0..grid.nodes.pow(2))
            .map(|node| grid.initial_value(node % grid.nodes, node / grid.nodes))
            .collect();
        let motions: Vec<Motion> = (0..grid.droplets)
            .map(|droplet| Motion::new(run, parameters, trajectory, droplet))
            .collect();
        let start = |(droplet, motion): (usize, &Motion)| {
            motion.start(start_position(run, trajectory, droplet))
        };
        let droplets = motions.iter().enumerate().map(start).collect();
        Self { run, grid, parameters, motions, concentration, droplets }
    }

    /// c at a node, or one past an edge. No flux through a wall means that c is mirrored in it.
    fn c(&self, column: i64, row: i64) -> f64 {
        let count = self.grid.nodes as i64;
        let inside = |node: i64| match node {
            -1 if self.grid.is_periodic() => count - 1,
            -1 => 1,
            _ if node < count => node,
            _ if self.grid.is_periodic() => 0,
            _ => count - 2,
        };
        self.concentration[(inside(row) * count + inside(column)) as usize]
    }

    /// Along one axis, each node within reach of `centre`, with G's factor and its trapezoid weight.
    /// A wall cuts G; a periodic box meets it again on the other side.
    fn footprint(&self, centre: f64) -> Vec<(i64, f64, f64)> {
        let (Grid { side, cell, .. }, periodic) = (self.grid, self.grid.is_periodic());
        let last = self.grid.nodes as i64 - 1;
        let nearest = |y: f64| ((y + side / 2.0) / cell).round() as i64;
        let nodes = (nearest(centre - REACH)..=nearest(centre + REACH))
            .filter(|node| periodic || (0..=last).contains(node));
        let entry = |node: i64| {
            let r = node as f64 * cell - side / 2.0 - centre;
            let on_wall = !periodic && (node == 0 || node == last);
            (
                node.rem_euclid(last + 1),
                (-r * r / 2.0).exp(),
                if on_wall { cell / 2.0 } else { *cell },
            )
        };
        nodes.map(entry).collect()
    }

    /// What the droplet senses. Also adds its G to `source`.
    fn sense_and_emit(&self, position: [f64; 2], source: &mut [f64]) -> Sensed {
        let (columns, mut integral) = (self.footprint(position[0]), [0.0; 2]);
        for (j, gy, dy) in self.footprint(position[1]) {
            for &(i, gx, dx) in &columns {
                let rise =
                    [self.c(i + 1, j) - self.c(i - 1, j), self.c(i, j + 1) - self.c(i, j - 1)];
                integral = [0, 1].map(|axis| {
                    integral[axis] + gx * gy * rise[axis] / (2.0 * self.grid.cell) * dx * dy
                });
                source[j as usize * self.grid.nodes + i as usize] += gx * gy;
            }
        }
        let push = integral.map(|sum| -sum);
        Sensed { push, force: push.map(|push| self.parameters.chemical_or_inert().nu * push) }
    }

    fn step_field(&mut self, source: &[f64]) {
        let substeps = self.grid.substeps(&self.parameters, self.run.dt);
        for _ in 0..substeps {
            self.diffuse(source, self.run.dt / f64::from(substeps));
        }
    }

    /// One forward-time centred-space step of length `dt`, weighted by what decay leaves of it.
    fn diffuse(&mut self, source: &[f64], dt: f64) {
        let chemical = self.parameters.chemical_or_inert();
        let (MemoryKernel { mu, decay, .. }, rate) = (chemical.kernel, chemical.rate());
        let dt = accumulated(decay, dt);
        let next = |(node, emitted): (usize, &f64)| {
            let (i, j) = ((node % self.grid.nodes) as i64, (node / self.grid.nodes) as i64);
            let around = self.c(i - 1, j) + self.c(i + 1, j) + self.c(i, j - 1) + self.c(i, j + 1);
            let laplacian = (around - 4.0 * self.c(i, j)) / self.grid.cell.powi(2);
            self.c(i, j) + dt * (mu * laplacian - decay * self.c(i, j) + rate * emitted)
        };
        self.concentration = source.iter().enumerate().map(next).collect();
    }
}

/// The push that the equations give a box's droplets along `path`, which is `[step][droplet]`.
pub(crate) fn push_along(
    run: &Run,
    grid: &Grid,
    realisation: Realisation,
    path: &[[f64; 2]],
) -> Vec<[f64; 2]> {
    let (mut grid_box, mut pushes) = (GridBox::new(run, grid, realisation), Vec::new());
    for positions in path.chunks(grid.droplets) {
        let mut source = vec![0.0; grid.nodes.pow(2)];
        pushes.extend(
            positions.iter().map(|&position| grid_box.sense_and_emit(position, &mut source).push),
        );
        grid_box.step_field(&source);
    }
    pushes
}

impl Stepper for GridBox<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        for step in steps {
            let mut source = vec![0.0; self.concentration.len()];
            let mut samples = Vec::new();
            for droplet in 0..self.droplets.len() {
                let sensed = self.sense_and_emit(self.droplets[droplet].position, &mut source);
                samples.push(self.motions[droplet].move_droplet(
                    &mut self.droplets[droplet],
                    sensed,
                    step,
                    recorder,
                ));
            }
            recorder.record(step, |droplet| samples[droplet]);
            self.step_field(&source);
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::cast_slice_mut(&mut self.concentration));
        visit(bytemuck::cast_slice_mut(&mut self.droplets));
    }

    fn field(&self, values: &mut Vec<f32>) {
        values.extend(self.concentration.iter().map(|&c| c as f32));
    }
}
