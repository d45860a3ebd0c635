//! The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.

use std::ops::Range;

use bytemuck::Zeroable;
use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::lanes::{Lanes, get_pair, pair_of, splat};
use super::motion::{Influences, Walls, correct, move_droplet};
use super::pack::{Motors, Pack, Place};
use crate::config::{Realisation, Run};
use crate::engine::recorder::{Recorder, Stepper};
use crate::model::Scheme;
use crate::simd::dispatch;

pub(super) const STATE_BYTES: u64 = 24;

/// Steps whose noise is drawn together, and between anchorings.
const BLOCK: usize = 64;

pub(super) struct AbpPack {
    level: Level,
    pack: Pack,
    place: Place,
    motors: Motors,
}

impl AbpPack {
    pub fn new(run: &Run, level: Level, members: &[Realisation]) -> Self {
        let pack = Pack::new(run, members);
        Self { level, place: Place::zeroed(), motors: pack.motors(run.seed), pack }
    }

    #[inline(always)]
    fn advance_in<S: Simd, const HEUN: bool>(
        &mut self,
        simd: S,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let coefficients = &self.pack.coefficients;
        let dt = self.pack.dt;
        let mut motor = self.motors.get(simd);
        let mut kicks = [[Lanes::zeroed(); 2]; BLOCK];
        let mut turns = [Lanes::zeroed(); BLOCK];
        for first in steps.clone().step_by(BLOCK) {
            self.pack.draw_kicks(simd, first, &mut kicks);
            self.pack.draw_turns(simd, first, &mut turns);
            self.place.reanchor(simd);
            let [mut x, mut y] = get_pair(simd, &self.place.offset);
            for (step, (kick, turn)) in (first..steps.end).zip(kicks.iter().zip(&turns)) {
                let influences = Influences {
                    sensed: None,
                    motor: Some((&mut motor, turn.get(simd))),
                    overlap: None,
                    kick: get_pair(simd, kick),
                };
                // The step is taken from the origin and then added, which rounds it least.
                let origin = [splat(simd, 0.0); 2];
                let moved = move_droplet(
                    origin,
                    influences,
                    (coefficients, dt),
                    Walls::None,
                    step,
                    recorder,
                );
                self.pack.record(recorder, step, &self.place.anchor, [x, y], &moved);
                // The next heading does not depend on the position, so the corrector need not wait for the next step.
                let shift = match HEUN {
                    true => correct(
                        moved.position,
                        moved.carried,
                        (None, Some(&mut motor)),
                        (coefficients, dt),
                        Walls::None,
                        step,
                        recorder,
                    ),
                    false => moved.position,
                };
                [x, y] = [x + shift[0], y + shift[1]];
            }
            self.place.offset = pair_of([x, y]);
        }
        self.motors = Motors::of(motor);
    }
}

impl Stepper for AbpPack {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        match self.pack.scheme {
            Scheme::Euler => {
                dispatch!(self.level, simd => self.advance_in::<_, false>(simd, steps, recorder))
            }
            // With no chemical, the implicit step is Heun's.
            Scheme::Heun | Scheme::Implicit => {
                dispatch!(self.level, simd => self.advance_in::<_, true>(simd, steps, recorder))
            }
        }
    }

    fn state(&mut self, _: u32, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.place));
        visit(bytemuck::bytes_of_mut(&mut self.motors));
    }
}
