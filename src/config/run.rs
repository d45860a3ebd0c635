//! A validated run: everything that decides the numbers in the output.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use super::{Grid, Settings};

#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub model: Model,
    pub points: Vec<Point>,
    /// Realisations at each point.
    pub trajectories: u64,
    pub dt: f64,
    /// The last step, which is a saved frame.
    pub steps: u32,
    /// Steps between saved frames.
    pub stride: u32,
    pub seed: u64,
    /// Where a trail or ABP droplet starts. Grid droplets follow [`Grid::placement`].
    pub start: [f64; 2],
    pub save_force: bool,
    pub store_f64: bool,
    pub shard: Option<Shard>,
    /// The canonical settings that repeat this run.
    pub settings: Settings,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Model {
    Trail(Trail),
    Grid(Grid),
    Abp,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Trail {
    pub memory: Memory,
    pub quadrature: Quadrature,
    pub tolerance: f64,
    pub wall: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Memory {
    Tree,
    /// The plain sum over this many past steps. `--memory full` is a window as long as the run.
    Window(u32),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Quadrature {
    Simpson,
    Trapezoid,
}

/// One set of physical parameters. Those that the model lacks are NaN.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub mu: f64,
    pub nu: f64,
    pub speed: f64,
    pub phi: f64,
    pub epsilon: f64,
    pub tau: f64,
    pub gravity: f64,
}

impl Point {
    pub const NAMES: [&str; 7] = ["mu", "nu", "speed", "phi", "epsilon", "tau", "gravity"];

    /// In the order of [`Point::NAMES`].
    pub fn values(&self) -> [f64; 7] {
        [self.mu, self.nu, self.speed, self.phi, self.epsilon, self.tau, self.gravity]
    }

    /// C = (π/2) μνφ, the factor before the history integral.
    pub fn coupling(&self) -> f64 {
        FRAC_PI_2 * self.mu * self.nu * self.phi
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

/// One independent system: a droplet, or a box of them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Realisation {
    pub point: Point,
    pub trajectory: u32,
}

impl Run {
    pub fn frames(&self) -> usize {
        (self.steps / self.stride) as usize + 1
    }

    pub fn time(&self, step: u32) -> f64 {
        super::values::tidy(f64::from(step) * self.dt)
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Model::Grid(grid) = &self.model { Some(grid) } else { None }
    }

    pub fn trail(&self) -> Option<&Trail> {
        if let Model::Trail(trail) = &self.model { Some(trail) } else { None }
    }

    pub fn has_wall(&self) -> bool {
        self.trail().is_some_and(|trail| trail.wall)
    }

    /// Whether its window is shorter than the run, and so forgets trail.
    pub fn truncates(&self) -> bool {
        self.trail().is_some_and(
            |trail| matches!(trail.memory, Memory::Window(steps) if steps < self.steps),
        )
    }

    /// Whether this parameter was given as a list or a range.
    pub fn sweeps(&self, name: &str) -> bool {
        self.settings.get(name).is_some_and(|text| text.contains([',', ':']))
    }

    pub fn droplets_per_box(&self) -> usize {
        self.grid().map_or(1, |grid| grid.droplets)
    }

    /// The realisations that this run or shard makes, numbered by point and then by trajectory.
    pub fn realisations(&self) -> Range<u64> {
        let all = u128::from(self.trajectories) * self.points.len() as u128;
        let Shard { index, count } = self.shard.unwrap_or(Shard { index: 0, count: 1 });
        let boundary = |index: u64| (all * u128::from(index) / u128::from(count)) as u64;
        boundary(index)..boundary(index + 1)
    }

    pub fn realisation_count(&self) -> u64 {
        self.realisations().end - self.realisations().start
    }

    pub fn droplet_count(&self) -> u64 {
        self.realisation_count() * self.droplets_per_box() as u64
    }

    pub fn point_index(&self, realisation: u64) -> usize {
        (realisation / self.trajectories) as usize
    }

    pub fn realisation(&self, number: u64) -> Realisation {
        Realisation {
            point: self.points[self.point_index(number)],
            trajectory: (number % self.trajectories) as u32,
        }
    }

    /// The number of field snapshots, the first at time 0.
    pub fn snapshots(&self) -> usize {
        let stride = self.grid().and_then(|grid| grid.field_stride);
        stride.map_or(0, |stride| (self.steps / stride) as usize + 1)
    }

    /// A point as its swept parameters, or for a single point as its main ones.
    pub fn point_name(&self, index: usize) -> String {
        let main: &[&str] =
            if matches!(self.model, Model::Abp) { &["speed", "tau"] } else { &["mu", "nu"] };
        let named = Point::NAMES.into_iter().zip(self.points[index].values());
        let shown = named.filter(|(name, _)| {
            if self.points.len() > 1 { self.sweeps(name) } else { main.contains(name) }
        });
        shown
            .map(|(name, value)| format!("{name} = {}", crate::text::significant(value, 6)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
