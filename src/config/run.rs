//! A validated run: everything that decides the numbers in the output.

use std::ops::Range;

use super::choices::{Backend, ModelKind, Quadrature};
use super::exits::Exits;
use super::grid::{Grid, InitialField};
use super::set_off::{Launched, SetOff};
use super::settings::Settings;
use crate::geometry::Geometry;
use crate::model::{Coefficients, Domain, Parameter, Parameters, Position, Scheme, Swimmer};
use crate::number_format::tidy;

#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub model: Model,
    /// As the settings have it, which may be `auto`.
    pub backend: Backend,
    pub points: Vec<Parameters>,
    /// The parameters that were given as a list or a range.
    pub swept: Vec<Parameter>,
    /// Realisations at each point.
    pub trajectories: u64,
    pub scheme: Scheme,
    pub dt: f64,
    /// The last step, which is a saved frame.
    pub steps: u32,
    /// Steps between saved frames.
    pub stride: u32,
    pub seed: u64,
    /// Whether trajectory i of every point has the same noise. Only a fit's replicas do not.
    pub shares_noise: bool,
    /// Where a trail or ABP droplet starts. Grid droplets follow [`Grid::placement`].
    pub start: Position,
    /// Absent for a start from rest.
    pub set_off: Option<SetOff>,
    pub exits: Option<Exits>,
    /// The realisations at each point whose paths are stored, if that is not all of them.
    pub keep: Option<u64>,
    /// What is stored beside each position.
    pub saved_force: Option<Force>,
    pub store_f64: bool,
    pub shard: Option<Shard>,
    /// The canonical settings that repeat this run. A fit's replicas have none.
    pub settings: Settings,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone)]
pub(crate) enum Model {
    Trail(Trail),
    Grid(Box<Grid>),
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
pub(crate) enum Force {
    /// The sum of all terms, which `save_force` stores.
    Drift,
    /// The sensed push f, which `verify` compares with the equations.
    Push,
}

impl Model {
    pub fn domain(&self) -> Domain {
        match self {
            Self::Grid(grid) => grid.domain(),
            Self::Trail(Trail { wall: true, .. }) => Domain::AboveWall,
            _ => Domain::Plane,
        }
    }

    pub fn geometry(&self) -> Geometry {
        if let Self::Grid(grid) = self { grid.geometry() } else { Geometry::Plain(self.domain()) }
    }

    pub fn name(&self) -> &'static str {
        let kind = match self {
            _ if self.swimmer() == Swimmer::Abp => ModelKind::Abp,
            Self::Grid(_) => ModelKind::Grid,
            _ => ModelKind::Trail,
        };
        kind.name()
    }

    pub fn swimmer(&self) -> Swimmer {
        match self {
            Self::Trail(_) => Swimmer::Droplet,
            Self::Grid(grid) => grid.swimmer,
            Self::Abp => Swimmer::Abp,
        }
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
    pub parameters: Parameters,
    pub trajectory: u32,
    point: usize,
}

impl Run {
    pub fn frames(&self) -> usize {
        (self.steps / self.stride) as usize + 1
    }

    pub fn time(&self, step: u32) -> f64 {
        tidy(f64::from(step) * self.dt)
    }

    pub fn grid(&self) -> Option<&Grid> {
        if let Model::Grid(grid) = &self.model { Some(grid) } else { None }
    }

    pub fn trail(&self) -> Option<&Trail> {
        if let Model::Trail(trail) = &self.model { Some(trail) } else { None }
    }

    pub fn domain(&self) -> Domain {
        self.model.domain()
    }

    /// The step at which a droplet of a box enters.
    pub fn entry(&self, droplet: usize) -> u32 {
        self.grid().map_or(0, |grid| grid.entry(droplet))
    }

    /// The frame from which the motion is measured: the first, or the one after the last droplet's first.
    pub fn first_full_frame(&self) -> usize {
        match self.entry(self.droplets_per_box() - 1) {
            0 => 0,
            last => last.div_ceil(self.stride) as usize + 1,
        }
    }

    /// Whether a droplet that leaves must stop acting at once, because others or the snapshots would show it.
    pub fn exits_act_at_once(&self) -> bool {
        self.exits.is_some() && (self.droplets_per_box() > 1 || self.snapshots() > 0)
    }

    pub fn coefficients(&self, parameters: &Parameters) -> Coefficients {
        Coefficients::new(parameters, self.dt, self.grid().map(Grid::mesh))
    }

    pub fn has_motor(&self) -> bool {
        self.points.iter().any(|point| point.motor.is_some())
    }

    /// Whether a droplet's heading is stored beside its drift. An ABP's drift is its heading.
    pub fn saves_heading(&self) -> bool {
        self.saved_force.is_some() && self.model.swimmer() == Swimmer::Droplet && self.has_motor()
    }

    /// The numbers that a frame stores for each droplet.
    pub fn numbers_a_sample(&self) -> usize {
        2 + 2 * usize::from(self.saved_force.is_some()) + usize::from(self.saves_heading())
    }

    /// The past steps that a trail's force comes from.
    pub fn memory_steps(&self) -> u32 {
        if let Some(Trail { memory: Memory::Window(steps), .. }) = self.trail() {
            *steps
        } else {
            self.steps
        }
    }

    /// Whether its window is shorter than the run, and so forgets trail.
    pub fn truncates(&self) -> bool {
        self.memory_steps() < self.steps
    }

    pub fn droplets_per_box(&self) -> usize {
        self.grid().map_or(1, |grid| grid.droplets)
    }

    /// The realisations that this run or shard makes, numbered by point and then by trajectory.
    pub fn realisations(&self) -> Range<u64> {
        let all = self.trajectories * self.points.len() as u64;
        let Some(Shard { index, count }) = self.shard else { return 0..all };
        let boundary =
            |index: u64| (u128::from(all) * u128::from(index) / u128::from(count)) as u64;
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
        let point = self.point_index(number);
        Realisation {
            parameters: self.points[point],
            trajectory: if self.shares_noise { number % self.trajectories } else { number } as u32,
            point,
        }
    }

    pub fn launched(&self, realisation: &Realisation, droplet: usize) -> Option<Launched> {
        Some(self.set_off.as_ref()?.launched(realisation.point, droplet))
    }

    /// The number of field snapshots, the first at time 0.
    pub fn snapshots(&self) -> usize {
        let stride = self.grid().and_then(|grid| grid.field_stride);
        stride.map_or(0, |stride| (self.steps / stride) as usize + 1)
    }

    pub fn snapshot_times(&self) -> impl Iterator<Item = f64> {
        let stride = self.grid().and_then(|grid| grid.field_stride).unwrap_or(0);
        (0..self.snapshots()).map(move |snapshot| self.time(snapshot as u32 * stride))
    }

    /// The parameters that name a point's results: the swept ones, or else the main ones that were set.
    pub fn naming_parameters(&self) -> Vec<Parameter> {
        if !self.swept.is_empty() {
            return self.swept.clone();
        }
        let main = [Parameter::Mu, Parameter::Nu, Parameter::Speed, Parameter::Tau];
        let later = Parameter::ALL.into_iter().filter(|parameter| parameter.is_later());
        main.into_iter()
            .chain(later)
            .filter(|parameter| self.settings.has(parameter.name()))
            .collect()
    }

    /// A point in a run's messages.
    pub fn point_name(&self, index: usize) -> String {
        let solved: &[Parameter] = match self.model.swimmer() {
            Swimmer::Droplet => &[Parameter::Mu, Parameter::Nu],
            Swimmer::Abp => &[Parameter::Speed, Parameter::Tau],
        };
        self.points[index].values().label(if self.points.len() > 1 { &self.swept } else { solved })
    }

    /// The settings that decide the run's bits. An initial field counts by its values, not by its path.
    pub fn identity(&self) -> Settings {
        let Some(InitialField::Values(values)) = self.grid().map(|grid| &grid.initial) else {
            return self.settings.clone();
        };
        let checksum = crc32fast::hash(bytemuck::cast_slice(values));
        self.settings
            .clone()
            .set("initial_field", format!("the field with checksum {checksum:08x}"))
    }
}
