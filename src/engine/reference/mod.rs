//! The reference backend: plain f64 that reads like the equations. It shares no kernel with the others.

mod abp;
mod grid;
mod trail;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use grid::drift_along;
pub(crate) use trail::HistorySum;

use super::units::{Staffed, Unit, Units};
use super::{Appetite, Batch, Engine};
use crate::Result;
use crate::config::{Model, Point, Run};
use crate::noise::Noise;

pub(crate) struct Reference(pub Arc<Run>);

impl Engine for Reference {
    fn device(&self) -> String {
        format!("{} (plain f64)", super::cpu::processor_name())
    }

    fn appetite(&self) -> Appetite {
        let state_bytes = match &self.0.model {
            Model::Trail(_) => 16 * (u64::from(self.0.steps) + 2),
            Model::Grid(grid) => 24 * grid.nodes.pow(2) as u64 + 16 * grid.droplets as u64,
            Model::Abp => 24,
        };
        Units::appetite(1, state_bytes)
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        let run = &*self.0;
        let staffed = |(member, number)| -> Staffed {
            let realisation = run.realisation(number);
            let unit: Box<dyn Unit> = match &run.model {
                Model::Trail(trail) => Box::new(trail::Droplet::new(run, trail, realisation)),
                Model::Grid(grid) => Box::new(grid::GridBox::new(run, grid, realisation)),
                Model::Abp => Box::new(abp::Particle::new(run, realisation)),
            };
            (unit, vec![member])
        };
        Ok(Box::new(Units::new(run, realisations.enumerate().map(staffed).collect(), traced)))
    }
}

/// Y ← Y + F dt + √ε ΔB.
fn euler_maruyama(
    position: [f64; 2],
    drift: [f64; 2],
    point: &Point,
    dt: f64,
    noise: Noise,
    step: u32,
) -> [f64; 2] {
    let kick = noise.kick(step);
    [0, 1].map(|axis| position[axis] + drift[axis] * dt + (point.epsilon * dt).sqrt() * kick[axis])
}
