//! The droplets of one box: their noise, and their step from what they sensed.

use fearless_simd::prelude::*;

use crate::config::{Grid, Realisation, Run};
use crate::engine::cpu::lanes::{LANES, Words, lane_numbers};
use crate::engine::cpu::motion::{Influences, Motor, Walls, move_droplet};
use crate::engine::cpu::noise::Key;
use crate::engine::host::Recorder;
use crate::engine::noise::{Noise, Stream};
use crate::engine::{Sample, start_position};
use crate::model::{Coefficients, Position};

#[derive(Default)]
pub(super) struct Droplets {
    /// Unwrapped in a periodic box.
    pub positions: Vec<Position>,
    /// One for each droplet, or none.
    motors: Vec<Motor<f64>>,
    coefficients: Coefficients,
    dt: f64,
    confining_side: Option<f64>,
    translation: Key,
    rotation: Key,
    trajectory: u32,
}

impl Droplets {
    pub fn new(
        run: &Run,
        grid: &Grid,
        Realisation { parameters, trajectory }: Realisation,
    ) -> Self {
        let motor =
            |droplet| Motor::new(Noise { seed: run.seed, trajectory, droplet }.first_heading());
        Self {
            positions: (0..grid.droplets)
                .map(|droplet| start_position(run, trajectory, droplet))
                .collect(),
            motors: (0..parameters.motor.map_or(0, |_| grid.droplets as u32)).map(motor).collect(),
            coefficients: run.coefficients(&parameters),
            dt: run.dt,
            confining_side: grid.domain().confining_side(),
            translation: Key::new(run.seed, Stream::Translation),
            rotation: Key::new(run.seed, Stream::Rotation),
            trajectory,
        }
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
        *kicks = self.translation.kicks_ahead(simd, step - step % 32, self.trajectory);
        if !self.motors.is_empty() {
            *turns = self.rotation.turns_ahead(simd, step - step % 64, self.trajectory);
        }
    }

    /// Moves every droplet, and lists them as they were.
    #[inline(always)]
    pub fn swim_all<S: Simd>(
        &mut self,
        simd: S,
        step: u32,
        sensed: &[[f32; 2]],
        samples: &mut Vec<Sample>,
        recorder: &mut Recorder,
    ) {
        samples.clear();
        let trajectory = Words::splat(simd, self.trajectory);
        for (first, sensed) in (0..).step_by(LANES).zip(sensed.chunks(LANES)) {
            let (numbers, mut turns) = (lane_numbers(simd) + first as u32, [0.0; LANES]);
            let [x, y] =
                self.translation.normals(Words::splat(simd, step / 2), trajectory, numbers)
                    [step as usize % 2];
            if !self.motors.is_empty() {
                let normals =
                    self.rotation.normals(Words::splat(simd, step / 4), trajectory, numbers);
                turns = normals.as_flattened()[step as usize % 4].to_array();
            }
            for (lane, &sensed) in sensed.iter().enumerate() {
                samples.push(self.swim(
                    first + lane,
                    sensed,
                    ([x[lane], y[lane]], turns[lane]),
                    step,
                    recorder,
                ));
            }
        }
    }

    /// Moves one droplet by these normals, and returns it as it was.
    #[inline(always)]
    pub fn swim(
        &mut self,
        droplet: usize,
        sensed: [f32; 2],
        (kick, turn): ([f32; 2], f32),
        step: u32,
        recorder: &mut Recorder,
    ) -> Sample {
        let coefficients = &self.coefficients;
        let influences = Influences {
            sensed: Some(sensed.map(f64::from)),
            motor: self
                .motors
                .get_mut(droplet)
                .map(|motor| (motor, coefficients.turn * f64::from(turn))),
            kick: kick.map(|normal| coefficients.kick * f64::from(normal)),
        };
        let walls = self.confining_side.map_or(Walls::None, |side| Walls::Box { half: side / 2.0 });
        let position = self.positions[droplet];
        let moved =
            move_droplet(position, influences, (coefficients, self.dt), walls, step, recorder);
        self.positions[droplet] = moved.position;
        moved.sample(position)
    }

    /// As [`Stepper::state`](crate::engine::host::Stepper::state).
    pub fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::cast_slice_mut(&mut self.positions));
        self.motors.iter_mut().for_each(|motor| motor.state(visit));
    }
}
