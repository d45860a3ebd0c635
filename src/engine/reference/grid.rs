//! The grid model: droplets that share a field, and push each other where they touch.

use std::borrow::Cow;
use std::ops::Range;

use super::arena_field::ArenaField;
use super::field::Field;
use super::motion::{Motion, Sensed, State};
use crate::Result;
use crate::config::{Grid, Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::engine::starts::start_positions;
use crate::model::{Parameters, Position};
use crate::neighbours::CellList;

enum Chemical<'a> {
    InBox(Field<'a>),
    InArena(ArenaField<'a>),
}

pub(super) struct GridBox<'a> {
    grid: &'a Grid,
    dt: f64,
    parameters: Parameters,
    motions: Vec<Motion>,
    field: Option<Chemical<'a>>,
    /// Their positions are unwrapped in a periodic box.
    droplets: Vec<State>,
}

impl<'a> GridBox<'a> {
    pub fn new(run: &Run, grid: &'a Grid, realisation: Realisation) -> Result<Self> {
        let parameters = realisation.parameters;
        let motions: Vec<Motion> =
            (0..grid.droplets).map(|droplet| Motion::new(run, &realisation, droplet)).collect();
        let starts = motions.iter().zip(start_positions(run, realisation)?);
        let droplets = starts.map(|(motion, start)| motion.start(start)).collect();
        let field = grid.has_field.then(|| match &grid.cells {
            Some(cells) => Chemical::InArena(ArenaField::new(grid, cells, &parameters)),
            None => Chemical::InBox(Field::new(grid)),
        });
        Ok(Self { grid, dt: run.dt, parameters, motions, field, droplets })
    }

    /// What droplets at these places feel. The field then takes its step.
    pub fn sense_and_emit(&mut self, positions: &[Position], step: u32) -> Vec<Sensed> {
        let mut all = vec![Sensed::default(); positions.len()];
        if let Some(field) = &mut self.field {
            let mut source = vec![0.0; self.grid.lattice.count()];
            for (sensed, &position) in all.iter_mut().zip(positions) {
                sensed.push = match field {
                    Chemical::InBox(field) => field.sense_and_emit(position, &mut source),
                    Chemical::InArena(field) => field.sense_and_emit(position, &mut source),
                };
                sensed.force =
                    sensed.push.map(|push| self.parameters.chemical_or_inert().nu * push);
            }
            match field {
                Chemical::InBox(field) => field.step(&self.parameters, &source, self.dt),
                Chemical::InArena(field) => field.step(&self.parameters, &source, self.dt, step),
            }
        }
        if self.grid.has_contacts(&self.parameters) {
            let (diameter, others) =
                (self.grid.diameter, CellList::of(self.grid, self.grid.diameter, positions));
            for (Sensed { force, .. }, &position) in all.iter_mut().zip(positions) {
                // K(σ − r), away from each other droplet within σ.
                others.near(position, |_, apart, squared| {
                    let r = squared.sqrt();
                    if r > 0.0 {
                        *force = [0, 1].map(|axis| {
                            force[axis]
                                + self.parameters.repulsion * (diameter - r) * apart[axis] / r
                        });
                    }
                });
            }
        }
        all
    }
}

impl Stepper for GridBox<'_> {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        for step in steps {
            let count = self.droplets.len();
            let present = recorder
                .present_at(self.grid, step)
                .map_or_else(|| (0..count).collect(), Cow::into_owned);
            let positions: Vec<Position> =
                present.iter().map(|&droplet| self.droplets[droplet].position).collect();
            let mut sensed = vec![Sensed::default(); count];
            for (droplet, felt) in present.into_iter().zip(self.sense_and_emit(&positions, step)) {
                sensed[droplet] = felt;
            }
            let each = self.motions.iter().zip(&mut self.droplets).zip(sensed);
            let samples: Vec<_> = each
                .map(|((motion, droplet), sensed)| {
                    motion.move_droplet(droplet, sensed, step, recorder)
                })
                .collect();
            recorder.record(step, |droplet| samples[droplet]);
        }
    }

    fn state(&mut self, _: u32, visit: &mut dyn FnMut(&mut [u8])) {
        if let Some(
            Chemical::InBox(Field { concentration, .. })
            | Chemical::InArena(ArenaField { concentration, .. }),
        ) = &mut self.field
        {
            visit(bytemuck::cast_slice_mut(concentration));
        }
        visit(bytemuck::cast_slice_mut(&mut self.droplets));
    }

    fn field(&self, values: &mut Vec<f32>) {
        if let Some(
            Chemical::InBox(Field { concentration, .. })
            | Chemical::InArena(ArenaField { concentration, .. }),
        ) = &self.field
        {
            let shown = |(node, &c): (usize, &f64)| {
                if self.grid.is_in_wall(node) { f32::NAN } else { c as f32 }
            };
            values.extend(concentration.iter().enumerate().map(shown));
        }
    }
}
