//! The droplets of one box: their noise, and their step from what they sensed and touched.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Zeroable;
use fearless_simd::Level;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use super::bands::share_of;
use crate::Result;
use crate::config::{Grid, Launched, Realisation, Run};
use crate::engine::Sample;
use crate::engine::cpu::lanes::{LANES, Lanes, Words, lane_numbers, pair_of};
use crate::engine::cpu::motion::{Influences, Motor, Moved, Walls, move_droplet};
use crate::engine::cpu::noise::Key;
use crate::engine::noise::{Noise, Stream};
use crate::engine::recorder::Recorder;
use crate::engine::starts::start_positions;
use crate::geometry::Arena;
use crate::model::{Coefficients, Position};
use crate::simd::dispatch;

/// What all the droplets of a box have in common.
struct Mover {
    coefficients: Coefficients,
    dt: f64,
    walls: Walls<f64>,
    arena: Option<Arc<Arena>>,
    release_stride: u32,
    has_motor: bool,
    translation: Key,
    rotation: Key,
    trajectory: u32,
    /// For each droplet. Empty for a start from rest.
    launched: Vec<Launched>,
}

/// Sixteen droplets' last draws: the kicks of two steps, and the turns of four.
#[derive(Clone, Copy, Zeroable)]
struct Normals {
    kicks: [[Lanes; 2]; 2],
    turns: [[Lanes; 2]; 2],
}

pub(super) struct Droplets {
    /// Unwrapped in a periodic box.
    pub positions: Vec<Position>,
    motors: Vec<Motor<f64>>,
    normals: Vec<Normals>,
    /// The droplets at the last frame.
    samples: Vec<Sample>,
    mover: Mover,
}

/// The droplets from `first` on that one thread moves.
struct Share<'a> {
    first: usize,
    positions: &'a mut [Position],
    motors: &'a mut [Motor<f64>],
    normals: &'a mut [Normals],
    samples: &'a mut [Sample],
}

impl Droplets {
    pub fn new(run: &Run, grid: &Grid, realisation: Realisation) -> Result<Self> {
        let Realisation { parameters, trajectory, .. } = realisation;
        let launched = |droplet: u32| run.launched(&realisation, droplet as usize);
        let motor = |droplet| {
            Motor::new(
                Noise { seed: run.seed, trajectory, droplet }.first_heading(launched(droplet)),
            )
        };
        Ok(Self {
            positions: start_positions(run, realisation)?,
            motors: (0..grid.droplets as u32).map(motor).collect(),
            normals: vec![Normals::zeroed(); grid.droplets.div_ceil(LANES)],
            samples: vec![Sample::default(); grid.droplets],
            mover: Mover {
                coefficients: run.coefficients(&parameters),
                dt: run.dt,
                walls: grid
                    .domain()
                    .confining_side()
                    .map_or(Walls::None, |side| Walls::Box { half: side / 2.0 }),
                arena: grid.arena.clone(),
                release_stride: grid.release_stride,
                has_motor: parameters.motor.is_some(),
                translation: Key::new(run.seed, Stream::Translation),
                rotation: Key::new(run.seed, Stream::Rotation),
                trajectory,
                launched: (0..grid.droplets as u32).map_while(launched).collect(),
            },
        })
    }

    /// The first droplet's normals, for the 32 and the 64 steps that `step` is among.
    #[inline(always)]
    pub fn draw_ahead<S: Simd>(
        &self,
        simd: S,
        step: u32,
        kicks: &mut [[f32; 2]; 32],
        turns: &mut [f32; 64],
    ) {
        let Mover { translation, rotation, trajectory, has_motor, .. } = &self.mover;
        *kicks = translation.kicks_ahead(simd, step - step % 32, *trajectory);
        if *has_motor {
            *turns = rotation.turns_ahead(simd, step - step % 64, *trajectory);
        }
    }

    /// Moves the only droplet by these normals, and returns it as it was.
    #[inline(always)]
    pub fn swim_alone(
        &mut self,
        sensed: [f32; 2],
        normals: ([f32; 2], f32),
        step: u32,
        recorder: &Recorder,
    ) -> Sample {
        let position = self.positions[0];
        let moved = self.mover.swim(
            (0, position, &mut self.motors[0]),
            [Some(&sensed), None],
            normals,
            step,
            recorder,
        );
        self.positions[0] = moved.position;
        moved.sample(position)
    }

    /// Takes the only droplet through these steps, where there is no field.
    pub fn swim_blind(&mut self, level: Level, steps: Range<u32>, recorder: &mut Recorder) {
        let (mut kicks, mut turns) = ([[0.0; 2]; 32], [0.0; 64]);
        for step in steps.clone() {
            if step % 32 == 0 || step == steps.start {
                dispatch!(level, simd => self.draw_ahead(simd, step, &mut kicks, &mut turns));
            }
            let normals = (kicks[step as usize % 32], turns[step as usize % 64]);
            let sample = self.swim_alone([0.0; 2], normals, step, recorder);
            recorder.record(step, |_| sample);
        }
    }

    /// Moves and records every droplet. `felt` is what each sensed and its overlap, and either may be empty.
    /// The first step of a call draws its normals afresh, so they are no part of the state.
    pub fn swim_all(
        &mut self,
        level: Level,
        (step, is_first): (u32, bool),
        felt: [&[[f32; 2]]; 2],
        recorder: &mut Recorder,
    ) {
        let size = share_of(self.positions.len());
        let mover = &self.mover;
        let shared = &*recorder;
        let parts = (
            self.positions.par_chunks_mut(size),
            self.motors.par_chunks_mut(size),
            self.normals.par_chunks_mut(size / LANES),
            self.samples.par_chunks_mut(size),
        );
        parts.into_par_iter().enumerate().for_each(|(number, (positions, motors, normals, samples))| {
            let share = Share { first: number * size, positions, motors, normals, samples };
            dispatch!(level, simd => mover.swim_share(simd, share, (step, is_first), felt, shared));
        });
        recorder.record(step, |droplet| self.samples[droplet]);
    }

    /// As [`Stepper::state`](crate::engine::recorder::Stepper::state).
    pub fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::cast_slice_mut(&mut self.positions));
        if self.mover.has_motor {
            self.motors.iter_mut().for_each(|motor| motor.state(visit));
        }
    }
}

impl Mover {
    #[inline(always)]
    fn swim_share<S: Simd>(
        &self,
        simd: S,
        share: Share,
        (step, is_first): (u32, bool),
        [sensed, overlaps]: [&[[f32; 2]]; 2],
        recorder: &Recorder,
    ) {
        let trajectory = Words::splat(simd, self.trajectory);
        let is_frame = recorder.is_frame(step);
        for (first, normals) in (share.first as u32..).step_by(LANES).zip(&mut *share.normals) {
            let numbers = lane_numbers(simd) + first;
            if is_first || step % 2 == 0 {
                let [even, odd] =
                    self.translation.normals(Words::splat(simd, step / 2), trajectory, numbers);
                normals.kicks = [pair_of(even), pair_of(odd)];
            }
            if self.has_motor && (is_first || step % 4 == 0) {
                let [early, late] =
                    self.rotation.normals(Words::splat(simd, step / 4), trajectory, numbers);
                normals.turns = [pair_of(early), pair_of(late)];
            }
        }
        for (index, (position, motor)) in share.positions.iter_mut().zip(share.motors).enumerate() {
            let Normals { kicks, turns } = &share.normals[index / LANES];
            let lane = index % LANES;
            let [x, y] = &kicks[step as usize % 2];
            let turn = &turns.as_flattened()[step as usize % 4];
            let felt = [sensed.get(share.first + index), overlaps.get(share.first + index)];
            let moved = self.swim(
                (share.first + index, *position, motor),
                felt,
                ([x.0[lane], y.0[lane]], turn.0[lane]),
                step,
                recorder,
            );
            if is_frame {
                share.samples[index] = moved.sample(*position);
            }
            *position = moved.position;
        }
    }

    #[inline(always)]
    fn swim(
        &self,
        (droplet, position, motor): (usize, Position, &mut Motor<f64>),
        [sensed, overlap]: [Option<&[f32; 2]>; 2],
        ([x, y], turn): ([f32; 2], f32),
        step: u32,
        recorder: &Recorder,
    ) -> Moved<f64> {
        let Self { coefficients, dt, .. } = self;
        let Some(age) = step.checked_sub(droplet as u32 * self.release_stride) else {
            return Moved {
                push: [0.0; 2],
                drift: [0.0; 2],
                heading: None,
                position,
                carried: [0.0; 2],
            };
        };
        let kick = [coefficients.kick * f64::from(x), coefficients.kick * f64::from(y)];
        let influences = Influences {
            sensed: sensed.map(|sum| sum.map(f64::from)),
            motor: self.has_motor.then_some((motor, coefficients.turn * f64::from(turn))),
            overlap: overlap.map(|sum| sum.map(f64::from)),
            kick: self.launched.get(droplet).map_or(kick, |launched| launched.added_to(kick, age)),
        };
        let mut moved =
            move_droplet(position, influences, (coefficients, *dt), self.walls, step, recorder);
        if let Some(arena) = &self.arena {
            moved.position = arena.mirrors.step_end(position, moved.position);
        }
        moved
    }
}
