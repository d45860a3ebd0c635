//! The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.

use std::ops::Range;

use super::motion::Motion;
use crate::config::{Realisation, Run};
use crate::engine::host::{Recorder, Stepper};
use crate::engine::noise;
use crate::model::Position;

pub(super) struct Particle {
    motion: Motion,
    position: Position,
    heading: f64,
}

impl Particle {
    pub fn new(run: &Run, Realisation { parameters, trajectory }: Realisation) -> Self {
        let motion = Motion::new(run, parameters, trajectory, 0);
        Self { motion, position: run.start, heading: noise::angle(motion.noise.first_heading()) }
    }
}

impl Stepper for Particle {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        let Motion { parameters, dt, noise, .. } = self.motion;
        let turn = parameters.motor.map_or(0.0, |motor| (dt / motor.tau).sqrt());
        for step in steps {
            let sample = self.motion.move_droplet(
                &mut self.position,
                [0.0; 2],
                self.heading,
                step,
                recorder,
            );
            recorder.record(step, |_| sample);
            self.heading += turn * noise.turn(step);
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.position));
        visit(bytemuck::bytes_of_mut(&mut self.heading));
    }
}
