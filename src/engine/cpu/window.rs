//! The plain history sum, for `window` and `full` memory: one droplet, with its past in the lanes.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::implicit::{Linearised, Moments, solve};
use super::lanes::{Floats, LANES, exp2, splat, squared_length};
use super::motion::{Influences, Motor, Walls, correct, move_droplet};
use super::noise::Key;
use crate::config::{Launched, Quadrature, Realisation, Run, Trail};
use crate::engine::noise::{Noise, Stream};
use crate::engine::recorder::{Recorder, Stepper};
use crate::model::implicit::end_correction;
use crate::model::theory::MemoryKernel;
use crate::model::{Coefficients, Scheme};
use crate::simd::dispatch;

/// Steps between rebuilds of the f32 copy of the past around the droplet.
const REBASE: usize = 128;
/// Samples summed in f32 before the sum moves to f64, which keeps long histories accurate.
const RUN_LENGTH: usize = 4096;

/// Trail that has decayed to less than this is left out, so that no product is subnormal and slow.
const DECAYED: f64 = 1e-18;

pub(super) fn state_bytes(window: u32) -> u64 {
    32 * (u64::from(window) + (REBASE + LANES) as u64)
}

pub(super) struct Droplet {
    level: Level,
    coefficients: Coefficients,
    kernel: MemoryKernel,
    trail: Trail,
    scheme: Scheme,
    dt: f64,
    /// The last step's drift, as the corrector takes it.
    carried: [f64; 2],
    start: [f64; 2],
    key: Key,
    rotation: Key,
    trajectory: u32,
    motor: Option<Motor<f64>>,
    launched: Option<Launched>,
    window: usize,
    /// A ring of the last `window` + 1 positions, measured from the start.
    past: Vec<[f64; 2]>,
    /// The recent past as seen from the last rebase: x, then y.
    local: [Vec<f32>; 2],
    /// −log₂e/4a and the weight times w(lag) at index `window` − lag, with zero weights to fill the last vector.
    exponents: Vec<f32>,
    weights: Vec<f32>,
}

impl Droplet {
    pub fn new(
        run: &Run,
        level: Level,
        trail: &Trail,
        window: u32,
        realisation: Realisation,
    ) -> Self {
        let Realisation { parameters, trajectory, .. } = realisation;
        let launched = run.launched(&realisation, 0);
        let window = window as usize;
        let coefficients = run.coefficients(&parameters);
        let mut exponents = vec![0.0; window + LANES];
        let mut weights = vec![0.0; window + LANES];
        let kernel = parameters.chemical_or_inert().kernel;
        for lag in 1..=window {
            let a = 1.0 + coefficients.ageing * lag as f64;
            exponents[window - lag] = (-LOG2_E / (4.0 * a)) as f32;
            let surviving = kernel.surviving(run.dt * lag as f64);
            if surviving > DECAYED {
                let weight =
                    inner_weight(trail.quadrature, lag) + gregory(run.scheme, &coefficients, lag);
                weights[window - lag] = (weight / (a * a) * surviving) as f32;
            }
        }
        Self {
            level,
            coefficients,
            kernel,
            trail: *trail,
            scheme: run.scheme,
            dt: run.dt,
            carried: [0.0; 2],
            start: run.start,
            key: Key::new(run.seed, Stream::Translation),
            trajectory,
            rotation: Key::new(run.seed, Stream::Rotation),
            motor: parameters.motor.map(|_| {
                Motor::new(Noise { seed: run.seed, trajectory, droplet: 0 }.first_heading(launched))
            }),
            launched,
            window,
            past: vec![[0.0; 2]; window + 1],
            local: [0, 1].map(|_| vec![0.0; window + REBASE + LANES]),
            exponents,
            weights,
        }
    }

    fn position(&self, step: usize) -> [f64; 2] {
        self.past[step % self.past.len()]
    }

    #[inline(always)]
    fn advance_in<S: Simd>(&mut self, simd: S, steps: Range<usize>, recorder: &mut Recorder) {
        let walls = if self.trail.wall { Walls::Floor(-self.start[1]) } else { Walls::None };
        let mut kicks = [[0.0; 2]; 32];
        let mut turns = [0.0; 64];
        for first in steps.clone().step_by(REBASE) {
            let origin = self.position(first);
            let oldest = first.saturating_sub(self.window);
            self.rebase(oldest..first, origin);
            for step in first..steps.end.min(first + REBASE) {
                if step % kicks.len() == 0 {
                    kicks = self.key.kicks_ahead(simd, step as u32, self.trajectory);
                }
                if self.motor.is_some() && step % turns.len() == 0 {
                    turns = self.rotation.turns_ahead(simd, step as u32, self.trajectory);
                }
                let now = step - oldest;
                let span = step.min(self.window);
                let mut position = self.position(step);
                let mut solved = None;
                if self.scheme == Scheme::Implicit && step > 0 {
                    let sensed = (
                        self.sense::<S, true>(simd, position, origin, now, span),
                        self.motor.as_mut(),
                    );
                    let step_size = (&self.coefficients, self.dt);
                    let sum;
                    (position, sum) = solve(
                        position,
                        self.carried,
                        sensed,
                        step_size,
                        walls,
                        step as u32,
                        recorder,
                    );
                    (self.past[step % (self.window + 1)], solved) = (position, Some(sum));
                    self.place(position, origin, now);
                } else if self.scheme == Scheme::Heun && step > 0 {
                    let sum = self.sense::<S, false>(simd, position, origin, now, span).sum;
                    let sensed = (Some(sum), self.motor.as_mut());
                    position = correct(
                        position,
                        self.carried,
                        sensed,
                        (&self.coefficients, self.dt),
                        walls,
                        step as u32,
                        recorder,
                    );
                    self.past[step % (self.window + 1)] = position;
                }
                let [x, y] = position;
                let exact = match solved.filter(|_| !recorder.wants_force(step as u32)) {
                    Some(sum) => sum,
                    None => self.sense::<S, false>(simd, position, origin, now, span).sum,
                };
                let sum = solved.unwrap_or(exact);
                let kick = kicks[step % kicks.len()]
                    .map(|normal| self.coefficients.kick * f64::from(normal));
                let kick =
                    self.launched.map_or(kick, |launched| launched.added_to(kick, step as u32));
                let turn = self.coefficients.turn * f64::from(turns[step % turns.len()]);
                let motor = self.motor.as_mut().map(|motor| (motor, turn));
                let influences = Influences { sensed: Some(sum), motor, overlap: None, kick };
                let mut moved = move_droplet(
                    [x, y],
                    influences,
                    (&self.coefficients, self.dt),
                    walls,
                    step as u32,
                    recorder,
                );
                if solved.is_some() {
                    moved.report(exact, sum, &self.coefficients);
                }
                recorder
                    .record(step as u32, |_| moved.sample([self.start[0] + x, self.start[1] + y]));
                (self.past[(step + 1) % (self.window + 1)], self.carried) =
                    (moved.position, moved.carried);
            }
        }
    }

    /// Takes the position as local sample `now`.
    #[inline(always)]
    fn place(&mut self, [x, y]: [f64; 2], origin: [f64; 2], now: usize) {
        self.local[0][now] = (x - origin[0]) as f32;
        self.local[1][now] = (y - origin[1]) as f32;
    }

    /// Places the droplet, and sums the trail and its image there. The slope is zero unless it is asked for.
    #[inline(always)]
    fn sense<S: Simd, const WITH_SLOPE: bool>(
        &mut self,
        simd: S,
        [x, y]: [f64; 2],
        origin: [f64; 2],
        now: usize,
        span: usize,
    ) -> Linearised<f64> {
        self.place([x, y], origin, now);
        let target = [x - origin[0], y - origin[1]];
        let sum = self.history_sum::<S, WITH_SLOPE>(simd, (target, false), now, span);
        if !self.trail.wall {
            return sum;
        }
        let mirrored = [x - origin[0], -2.0 * self.start[1] - y - origin[1]];
        sum.plus(self.history_sum::<S, WITH_SLOPE>(simd, (mirrored, true), now, span).mirrored())
    }

    fn rebase(&mut self, samples: Range<usize>, origin: [f64; 2]) {
        let (newer, older) = self.past.split_at(samples.start % self.past.len());
        let [xs, ys] = &mut self.local;
        for (sample, (x, y)) in
            older.iter().chain(newer).zip(xs.iter_mut().zip(ys)).take(samples.len())
        {
            (*x, *y) = ((sample[0] - origin[0]) as f32, (sample[1] - origin[1]) as f32);
        }
    }

    /// The quadrature of r exp(−|r|²/4a) w at `target`, over the `span` intervals before local sample `now`.
    #[inline(always)]
    fn history_sum<S: Simd, const WITH_SLOPE: bool>(
        &self,
        simd: S,
        (target, is_mirrored): ([f64; 2], bool),
        now: usize,
        span: usize,
    ) -> Linearised<f64> {
        let [x, y] = [splat(simd, target[0] as f32), splat(simd, target[1] as f32)];
        let (mut total, mut slope) = ([0.0; 2], [0.0; 3]);
        for skipped in (0..span).step_by(RUN_LENGTH) {
            let length = (span - skipped).min(RUN_LENGTH).next_multiple_of(LANES);
            let sample = now - span + skipped;
            let table = self.window - span + skipped;
            let sources = self.local[0][sample..][..length]
                .chunks_exact(LANES)
                .zip(self.local[1][sample..][..length].chunks_exact(LANES));
            let tables = self.exponents[table..][..length]
                .chunks_exact(LANES)
                .zip(self.weights[table..][..length].chunks_exact(LANES));
            let (mut sum, mut moments) = ([splat(simd, 0.0); 2], Moments::zero(simd));
            for ((xs, ys), (exponents, weights)) in sources.zip(tables) {
                let r = [x - Floats::from_slice(simd, xs), y - Floats::from_slice(simd, ys)];
                let e = Floats::from_slice(simd, exponents);
                let term = exp2(squared_length(r) * e) * Floats::from_slice(simd, weights);
                if WITH_SLOPE {
                    moments.add(term, r, [r[0] * e, r[1] * e]);
                }
                sum = [term.mul_add(r[0], sum[0]), term.mul_add(r[1], sum[1])];
            }
            total = [
                total[0] + f64::from(sum[0].reduce_sum()),
                total[1] + f64::from(sum[1].reduce_sum()),
            ];
            if WITH_SLOPE {
                for (total, terms) in slope.iter_mut().zip(moments.linearised().slope) {
                    *total += f64::from(terms.reduce_sum());
                }
            }
        }
        // The newest sample is at r = 0 except in the wall's image.
        let newest = (self.trail.wall && span > 1).then_some(0);
        for lag in newest.into_iter().chain(span.saturating_sub(1)..=span) {
            let r = [0, 1].map(|axis| target[axis] - f64::from(self.local[axis][now - lag]));
            let a = 1.0 + self.coefficients.ageing * lag as f64;
            let mut missing = end_weight(self.trail.quadrature, lag, span)
                - inner_weight(self.trail.quadrature, lag);
            if lag == 0 && span > 0 {
                missing += gregory(self.scheme, &self.coefficients, 0);
            }
            if missing != 0.0 {
                let term = missing * (-(r[0] * r[0] + r[1] * r[1]) / (4.0 * a)).exp() / (a * a)
                    * self.kernel.surviving(self.dt * lag as f64);
                total = [total[0] + term * r[0], total[1] + term * r[1]];
                if WITH_SLOPE {
                    // The newest sample moves with the droplet, and its image against it.
                    let [across, up] =
                        if lag > 0 { [1.0; 2] } else { [0.0, 2.0 * f64::from(is_mirrored)] };
                    slope[0] += across * term * (1.0 - r[0] * r[0] / (2.0 * a));
                    slope[1] -= across * term * r[0] * r[1] / (2.0 * a);
                    slope[2] += up * term * (1.0 - r[1] * r[1] / (2.0 * a));
                }
            }
        }
        Linearised { sum: total, slope }
    }
}

fn gregory(scheme: Scheme, coefficients: &Coefficients, lag: usize) -> f64 {
    if scheme == Scheme::Implicit { end_correction(lag, coefficients.second_share) } else { 0.0 }
}

/// The rule's weight for a lag, as if the history had no end.
fn inner_weight(quadrature: Quadrature, lag: usize) -> f64 {
    match (quadrature, lag) {
        (_, 0) => 0.0,
        (Quadrature::Trapezoid, _) => 1.0,
        (Quadrature::Simpson, _) => [2.0 / 3.0, 4.0 / 3.0][lag % 2],
    }
}

/// The true weight of the newest sample or one of the oldest two.
fn end_weight(quadrature: Quadrature, lag: usize, span: usize) -> f64 {
    let simpson = quadrature == Quadrature::Simpson && span > 1;
    let odd_one_left = simpson && span % 2 == 1;
    match lag {
        _ if span == 0 => 0.0,
        _ if odd_one_left && lag == span => 0.5,
        _ if odd_one_left && lag == span - 1 => 5.0 / 6.0,
        _ if lag != 0 && lag != span => inner_weight(quadrature, lag),
        _ if simpson => 1.0 / 3.0,
        _ => 0.5,
    }
}

impl Stepper for Droplet {
    fn advance(&mut self, steps: Range<u32>, recorder: &mut Recorder) {
        dispatch!(self.level, simd => self.advance_in(simd, steps.start as usize..steps.end as usize, recorder));
    }

    fn state(&mut self, now: u32, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.carried));
        visit(bytemuck::cast_slice_mut(&mut self.past[..=self.window.min(now as usize)]));
        self.motor.iter_mut().for_each(|motor| motor.state(visit));
    }
}
