//! The reference backend: plain f64 that reads like the equations. It shares no kernel with the others.

mod abp;
mod arena_field;
mod field;
mod grid;
mod motion;
mod shadow;
mod trail;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use shadow::{Expected, shadow};
pub(crate) use trail::HistorySum;

use super::host::{Assignment, HostBatch};
use super::recorder::Stepper;
use super::{Batch, Capacity, Engine};
use crate::Result;
use crate::config::{Model, Run};

pub(crate) struct Reference(pub Arc<Run>);

impl Engine for Reference {
    fn capacity(&self) -> Capacity {
        let state_bytes = match &self.0.model {
            Model::Trail(_) => 16 * (u64::from(self.0.steps) + 2),
            Model::Grid(grid) => {
                (24 * usize::from(grid.has_field) * grid.lattice.count() + 500 * grid.droplets)
                    as u64
            }
            Model::Abp => 48,
        };
        HostBatch::capacity(&self.0, 1, state_bytes)
    }

    fn start(&self, realisations: Range<u64>, traced: &[usize]) -> Result<Box<dyn Batch + '_>> {
        let run = &*self.0;
        let assign = |(member, number)| -> Result<Assignment> {
            let realisation = run.realisation(number);
            let stepper: Box<dyn Stepper> = match &run.model {
                Model::Trail(trail) => Box::new(trail::Droplet::new(run, trail, realisation)),
                Model::Grid(grid) => Box::new(grid::GridBox::new(run, grid, realisation)?),
                Model::Abp => Box::new(abp::Particle::new(run, realisation)),
            };
            Ok((stepper, vec![member]))
        };
        Ok(Box::new(HostBatch::new(
            run,
            realisations.clone(),
            realisations.enumerate().map(assign).collect::<Result<_>>()?,
            traced,
        )))
    }
}
