//! The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.

use std::ops::Range;

use super::euler_maruyama;
use crate::config::{Point, Realisation, Run};
use crate::engine::Sample;
use crate::engine::units::{Tape, Unit};
use crate::noise::{self, Noise};

pub(super) struct Particle {
    point: Point,
    dt: f64,
    noise: Noise,
    position: [f64; 2],
    heading: f64,
}

impl Particle {
    pub fn new(run: &Run, Realisation { point, trajectory }: Realisation) -> Self {
        let noise = Noise { seed: run.seed, trajectory, droplet: 0 };
        Self {
            point,
            dt: run.dt,
            noise,
            position: run.start,
            heading: noise::angle(noise.first_heading()),
        }
    }
}

impl Unit for Particle {
    fn advance(&mut self, steps: Range<u32>, tape: &mut Tape) {
        for step in steps {
            let force =
                [self.point.speed * self.heading.cos(), self.point.speed * self.heading.sin()];
            tape.record(step, |_| Sample { position: self.position, force });
            self.position =
                euler_maruyama(self.position, force, &self.point, self.dt, self.noise, step);
            self.heading += (self.dt / self.point.tau).sqrt() * self.noise.turn(step);
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.position));
        visit(bytemuck::bytes_of_mut(&mut self.heading));
    }
}
