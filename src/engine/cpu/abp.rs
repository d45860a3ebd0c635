//! The active Brownian particle: dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ.

use std::ops::Range;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i32x16};

use super::lanes::{LANES, Lanes, ROUNDER, Words, get_pair, pair_of, polar, splat};
use super::motion::{Influences, Walls, correct, move_droplet};
use super::noise::Key;
use super::pack::{Pack, Place};
use crate::config::{Realisation, Run};
use crate::engine::host::{Recorder, Stepper};
use crate::engine::noise::{Noise, Stream};
use crate::model::Scheme;

pub(super) const STATE_BYTES: u64 = 20;

/// Steps whose noise is drawn together, and between anchorings.
const BLOCK: usize = 64;

pub(super) struct AbpPack {
    level: Level,
    pack: Pack,
    rotation: Key,

    place: Place,
    /// In 2³² parts of a turn, which wrap without loss.
    heading: [u32; LANES],
}

impl AbpPack {
    pub fn new(run: &Run, level: Level, members: &[Realisation]) -> Self {
        let pack = Pack::new(run, members);
        Self {
            level,
            rotation: Key::new(run.seed, Stream::Rotation),

            place: Place::zeroed(),
            heading: pack
                .trajectories
                .map(|trajectory| Noise { seed: run.seed, trajectory, droplet: 0 }.first_heading()),
            pack,
        }
    }

    #[inline(always)]
    fn advance_in<S: Simd, const HEUN: bool>(
        &mut self,
        simd: S,
        steps: Range<u32>,
        recorder: &mut Recorder,
    ) {
        let trajectories = Words::load_array(simd, self.pack.trajectories);
        let (coefficients, dt) = (&self.pack.coefficients, self.pack.dt);
        let mut heading = Words::load_array(simd, self.heading);
        let mut propulsion = polar(coefficients.propulsion.get(simd), heading);
        let (mut kicks, mut turns) = ([[Lanes::zeroed(); 2]; BLOCK], [Lanes::zeroed(); BLOCK]);
        for first in steps.clone().step_by(BLOCK) {
            self.pack.draw_kicks(simd, first, &mut kicks);
            for (draw, four_steps) in (first / 4..).zip(turns.chunks_exact_mut(4)) {
                let [early, late] = self.rotation.normals(
                    Words::splat(simd, draw),
                    trajectories,
                    Words::splat(simd, 0),
                );
                four_steps.copy_from_slice([pair_of(early), pair_of(late)].as_flattened());
            }
            self.place.reanchor(simd);
            let [mut x, mut y] = get_pair(simd, &self.place.offset);
            for (step, (kick, normal)) in (first..steps.end).zip(kicks.iter().zip(&turns)) {
                let influences = Influences {
                    sensed: None,
                    propulsion: Some(propulsion),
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
                let turn = normal.get(simd) * coefficients.turn.get(simd);
                let within_half = turn - ((turn + ROUNDER) - ROUNDER);
                heading +=
                    (within_half * 2_147_483_648.0).to_int::<i32x16<S>>().cast_unsigned() << 1;
                propulsion = polar(coefficients.propulsion.get(simd), heading);
                // The next heading does not depend on the position, so the corrector need not wait for the next step.
                let shift = match HEUN {
                    true => correct(
                        moved.position,
                        moved.carried,
                        (None, Some(propulsion)),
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
        self.heading = heading.to_array();
    }
}

impl Stepper for AbpPack {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        match self.pack.scheme {
            Scheme::Euler => {
                dispatch!(self.level, simd => self.advance_in::<_, false>(simd, steps, recorder))
            }
            Scheme::Heun => {
                dispatch!(self.level, simd => self.advance_in::<_, true>(simd, steps, recorder))
            }
        }
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.place));
        visit(bytemuck::bytes_of_mut(&mut self.heading));
    }
}
