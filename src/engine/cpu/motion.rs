//! The one function that moves a droplet on the CPU. Twin of shaders/motion.wgsl.
//!
//! It serves sixteen f32 lanes and one f64 alike. A kernel supplies what it sensed, and nothing else.

use std::ops::{Add, Mul, Sub};

use fearless_simd::i32x16;
use fearless_simd::prelude::*;

use super::lanes::{Floats, LANES, Lanes, ROUNDER, Words, polar, squared_length, unit_vector};
use crate::engine::Sample;
use crate::engine::noise::signed_angle;
use crate::engine::recorder::Recorder;
use crate::model::Coefficients;

/// One coordinate of one droplet, or of a pack of them.
pub(super) trait Coordinate:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The form in which a coefficient waits in memory.
    type Stored;
    /// In 2³² parts of a turn, which wrap without loss.
    type Angle: Copy;

    /// `self` only says which instruction set to use.
    fn load(self, stored: &Self::Stored) -> Self;

    /// Y + F dt + ξ.
    fn stepped(self, drift: Self, dt: f64, kick: Self) -> Self;

    fn scaled(self, factor: f64) -> Self;

    /// `self`·(cos θ, sin θ).
    fn along(self, angle: Self::Angle) -> [Self; 2];

    /// The angle after `self` more turns.
    fn added_to(self, angle: Self::Angle) -> Self::Angle;

    /// Changes sign where `y` has passed below `floor`.
    fn bounced(self, y: Self, floor: Self) -> Self;

    /// Mirrors what has passed below `floor`.
    fn above(self, floor: Self) -> Self;

    /// Mirrors what has left ±`half`, as often as it takes.
    fn between(self, half: f64) -> Self;

    /// Marks the droplets whose force is out of bounds. What they do next is never stored.
    fn checked(force: [Self; 2], step: u32, recorder: &Recorder) -> [Self; 2];
}

/// The walls, in the coordinates that a kernel holds its positions in.
#[derive(Clone, Copy)]
pub(super) enum Walls<T> {
    None,
    Floor(T),
    Box { half: f64 },
}

/// A motor between two steps.
#[derive(Clone, Copy)]
pub(super) struct Motor<T: Coordinate> {
    pub heading: T::Angle,
    /// The last step's χ (n × f), in turns a unit of time.
    pub turning: T,
}

/// What acts on a droplet in one step.
pub(super) struct Influences<'a, T: Coordinate> {
    /// The kernel's sum, which is the push f but for a factor.
    pub sensed: Option<[T; 2]>,
    /// The motor, which the step turns, and its ΔW/√τ in turns.
    pub motor: Option<(&'a mut Motor<T>, T)>,
    /// Σ (σ − r) r̂ over the droplets that it touches.
    pub overlap: Option<[T; 2]>,
    /// √ε ΔB.
    pub kick: [T; 2],
}

pub(super) struct Moved<T: Coordinate> {
    pub push: [T; 2],
    pub drift: [T; 2],
    /// The motor's, before the step.
    pub heading: Option<T::Angle>,
    pub position: [T; 2],
    /// The drift as it is seen from there: mirrored, if the step was.
    pub carried: [T; 2],
}

/// One Euler–Maruyama step: Y ← Y + [ν f + v₀ n + K overlap − (0, g)] dt + √ε ΔB, mirrored in the walls,
/// and θ ← θ + χ (n × f) dt + ΔW/√τ.
#[inline(always)]
pub(super) fn move_droplet<T: Coordinate>(
    [x, y]: [T; 2],
    Influences { sensed, motor, overlap, mut kick }: Influences<T>,
    (coefficients, dt): (&Coefficients<T::Stored>, f64),
    walls: Walls<T>,
    step: u32,
    recorder: &Recorder,
) -> Moved<T> {
    let gain = x.load(&coefficients.gain);
    let to_push = x.load(&coefficients.push);
    let (chemical, push) = match sensed {
        Some([across, up]) => (
            T::checked([across * gain, up * gain], step, recorder),
            [across * to_push, up * to_push],
        ),
        // With no chemical the gain is zero.
        None => ([gain; 2], [gain; 2]),
    };
    let mut drift = [chemical[0], chemical[1] - x.load(&coefficients.gravity)];
    let mut heading = None;
    if let Some((motor, mut turn)) = motor {
        let propulsion = x.load(&coefficients.propulsion).along(motor.heading);
        (drift, heading) =
            ([drift[0] + propulsion[0], drift[1] + propulsion[1]], Some(motor.heading));
        if let Some(sum) = sensed {
            let steering = x.load(&coefficients.steering).along(motor.heading);
            motor.turning = steering[0] * sum[1] - steering[1] * sum[0];
            turn = turn + motor.turning.scaled(dt);
        }
        motor.heading = turn.added_to(motor.heading);
    }
    let own_drift = drift;
    if let Some([across, up]) = overlap {
        // Other droplets' pushes are known before the step, as the noise is, so they join its kick.
        let stiffness = x.load(&coefficients.repulsion);
        let contact = T::checked([across * stiffness, up * stiffness], step, recorder);
        kick = [kick[0] + contact[0].scaled(dt), kick[1] + contact[1].scaled(dt)];
        drift = [drift[0] + contact[0], drift[1] + contact[1]];
    }
    let [x, y] = [x.stepped(own_drift[0], dt, kick[0]), y.stepped(own_drift[1], dt, kick[1])];
    let position = match walls {
        Walls::None => [x, y],
        Walls::Floor(floor) => [x, y.above(floor)],
        Walls::Box { half } => [x.between(half), y.between(half)],
    };
    let carried = if let Walls::Floor(floor) = walls {
        [drift[0], drift[1].bounced(y, floor)]
    } else {
        drift
    };
    Moved { push, drift, heading, position, carried }
}

/// Heun's corrector, Y ← Ỹ + (F(Ỹ) − Fₙ) dt/2: half a step, with the last drift and turning taken back as its kicks.
#[inline(always)]
pub(super) fn correct<T: Coordinate>(
    predicted: [T; 2],
    carried: [T; 2],
    (sensed, motor): (Option<[T; 2]>, Option<&mut Motor<T>>),
    (coefficients, dt): (&Coefficients<T::Stored>, f64),
    walls: Walls<T>,
    step: u32,
    recorder: &Recorder,
) -> [T; 2] {
    let kick = [carried[0].scaled(-dt / 2.0), carried[1].scaled(-dt / 2.0)];
    let mut influences = Influences { sensed, motor: None, overlap: None, kick };
    if let Some(motor) = motor {
        let turn = motor.turning.scaled(-dt / 2.0);
        influences.motor = Some((motor, turn));
    }
    move_droplet(predicted, influences, (coefficients, dt / 2.0), walls, step, recorder).position
}

impl Coordinate for f64 {
    type Stored = f64;
    type Angle = u32;

    #[inline(always)]
    fn load(self, stored: &f64) -> f64 {
        *stored
    }

    #[inline(always)]
    fn stepped(self, drift: f64, dt: f64, kick: f64) -> f64 {
        self + drift * dt + kick
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> f64 {
        self * factor
    }

    #[inline(always)]
    fn along(self, angle: u32) -> [f64; 2] {
        let [cos, sin] = unit_vector(angle);
        [self * cos, self * sin]
    }

    #[inline(always)]
    fn added_to(self, angle: u32) -> u32 {
        angle.wrapping_add((self * 4_294_967_296.0) as i64 as u32)
    }

    #[inline(always)]
    fn bounced(self, y: f64, floor: f64) -> f64 {
        if y < floor { -self } else { self }
    }

    #[inline(always)]
    fn above(self, floor: f64) -> f64 {
        if self < floor { 2.0 * floor - self } else { self }
    }

    #[inline(always)]
    fn between(self, half: f64) -> f64 {
        if self.abs() <= half {
            self
        } else {
            ((self - half).rem_euclid(4.0 * half) - 2.0 * half).abs() - half
        }
    }

    #[inline(always)]
    fn checked(force: [f64; 2], step: u32, recorder: &Recorder) -> [f64; 2] {
        recorder.checked(step, force)
    }
}

impl<S: Simd> Coordinate for Floats<S> {
    type Stored = Lanes;
    type Angle = Words<S>;

    #[inline(always)]
    fn load(self, stored: &Lanes) -> Self {
        stored.get(self.simd)
    }

    #[inline(always)]
    fn stepped(self, drift: Self, dt: f64, kick: Self) -> Self {
        drift.mul_add(dt as f32, self + kick)
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor as f32
    }

    #[inline(always)]
    fn along(self, angle: Words<S>) -> [Self; 2] {
        polar(self, angle)
    }

    #[inline(always)]
    fn added_to(self, angle: Words<S>) -> Words<S> {
        let within_half = self - ((self + ROUNDER) - ROUNDER);
        angle + ((within_half * 2_147_483_648.0).to_int::<i32x16<S>>().cast_unsigned() << 1)
    }

    #[inline(always)]
    fn bounced(self, y: Self, floor: Self) -> Self {
        y.simd_lt(floor).select(-self, self)
    }

    #[inline(always)]
    fn above(self, floor: Self) -> Self {
        self.max(floor + floor - self)
    }

    #[inline(always)]
    fn between(self, half: f64) -> Self {
        Lanes(self.to_array().map(|at| f64::from(at).between(half) as f32)).get(self.simd)
    }

    #[inline(always)]
    fn checked(force: [Self; 2], step: u32, recorder: &Recorder) -> [Self; 2] {
        let healthy = squared_length(force).simd_le(recorder.squared_limit_f32());
        if !healthy.all_true() {
            report_divergence(recorder, step, healthy.to_bitmask());
        }
        force
    }
}

#[cold]
fn report_divergence(recorder: &Recorder, step: u32, healthy_lanes: u64) {
    (0..LANES)
        .filter(|lane| healthy_lanes >> lane & 1 == 0)
        .for_each(|lane| recorder.diverge(lane, step));
}

impl Moved<f64> {
    /// The droplet as it was at `position`, before the step.
    #[inline(always)]
    pub fn sample(&self, position: [f64; 2]) -> Sample {
        Sample {
            position,
            push: self.push,
            drift: self.drift,
            heading: self.heading.map_or(0.0, signed_angle),
        }
    }
}

impl Motor<f64> {
    pub fn new(heading: u32) -> Self {
        Self { heading, turning: 0.0 }
    }

    /// As [`Stepper::state`](crate::engine::recorder::Stepper::state).
    pub fn state(&mut self, visit: &mut dyn FnMut(&mut [u8])) {
        visit(bytemuck::bytes_of_mut(&mut self.heading));
        visit(bytemuck::bytes_of_mut(&mut self.turning));
    }
}
