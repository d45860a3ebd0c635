//! The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.

use std::ops::Range;

use super::motion::{Motion, Sensed, State};
use crate::config::{Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};

pub(super) struct Particle {
    motion: Motion,
    state: State,
}

impl Particle {
    pub fn new(run: &Run, realisation: Realisation) -> Self {
        let motion = Motion::new(run, &realisation, 0);
        Self { state: motion.start(run.start), motion }
    }
}

impl Stepper for Particle {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        for step in steps {
            if self.motion.corrects(step) {
                self.motion.correct(&mut self.state, Sensed::default(), step, recorder);
            }
            let sample =
                self.motion.move_droplet(&mut self.state, Sensed::default(), step, recorder);
            recorder.record(step, |_| sample);
        }
    }

    fn state(&mut self, _: u32, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.state));
    }
}
