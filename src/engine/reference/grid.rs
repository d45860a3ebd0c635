//! The grid model: droplets that share a field, and push each other where they touch.

use std::ops::Range;

use super::field::Field;
use super::motion::{Motion, Sensed, State};
use crate::Result;
use crate::config::{Grid, Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::engine::starts::start_positions;
use crate::model::{Parameters, Position};
use crate::neighbours::CellList;

pub(super) struct GridBox<'a> {
    grid: &'a Grid,
    dt: f64,
    parameters: Parameters,
    motions: Vec<Motion>,
    field: Option<Field<'a>>,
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
        let field = grid.has_field.then(|| Field::new(grid));
        Ok(Self { grid, dt: run.dt, parameters, motions, field, droplets })
    }

    /// What droplets at these places feel. The field then takes its step.
    pub fn sense_and_emit(&mut self, positions: &[Position]) -> Vec<Sensed> {
        let mut all = vec![Sensed::default(); positions.len()];
        if let Some(field) = &mut self.field {
            let mut source = vec![0.0; field.concentration.len()];
            for (sensed, &position) in all.iter_mut().zip(positions) {
                sensed.push = field.sense_and_emit(position, &mut source);
                sensed.force =
                    sensed.push.map(|push| self.parameters.chemical_or_inert().nu * push);
            }
            field.step(&self.parameters, &source, self.dt);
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
            let present = recorder.present.clone().unwrap_or_else(|| (0..count).collect());
            let positions: Vec<Position> =
                present.iter().map(|&droplet| self.droplets[droplet].position).collect();
            let mut sensed = vec![Sensed::default(); count];
            for (droplet, felt) in present.into_iter().zip(self.sense_and_emit(&positions)) {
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
        self.field
            .iter_mut()
            .for_each(|field| visit(bytemuck::cast_slice_mut(&mut field.concentration)));
        visit(bytemuck::cast_slice_mut(&mut self.droplets));
    }

    fn field(&self, values: &mut Vec<f32>) {
        values.extend(self.field.iter().flat_map(|field| &field.concentration).map(|&c| c as f32));
    }
}
