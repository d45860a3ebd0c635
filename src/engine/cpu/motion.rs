//! The one function that moves a droplet on the CPU. Twin of shaders/motion.wgsl.
//!
//! It serves sixteen f32 lanes and one f64 alike. A kernel supplies what it sensed, and nothing else.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;

use super::lanes::{Floats, LANES, Lanes, squared_length};
use crate::engine::Sample;
use crate::engine::host::Recorder;
use crate::model::Coefficients;

/// One coordinate of one droplet, or of a pack of them.
pub(super) trait Coordinate:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The form in which a coefficient waits in memory.
    type Stored;

    /// `self` only says which instruction set to use.
    fn load(self, stored: &Self::Stored) -> Self;

    /// Y + F dt + ξ.
    fn stepped(self, drift: Self, dt: f64, kick: Self) -> Self;

    fn scaled(self, factor: f64) -> Self;

    /// Changes sign where `y` has passed below `floor`.
    fn bounced(self, y: Self, floor: Self) -> Self;

    /// Mirrors what has passed below `floor`.
    fn above(self, floor: Self) -> Self;

    /// Mirrors what has left ±`half`, as often as it takes.
    fn between(self, half: f64) -> Self;

    /// Marks the droplets whose force is out of bounds. What they do next is never stored.
    fn checked(force: [Self; 2], step: u32, recorder: &mut Recorder) -> [Self; 2];
}

/// The walls, in the coordinates that a kernel holds its positions in.
#[derive(Clone, Copy)]
pub(super) enum Walls<T> {
    None,
    Floor(T),
    Box { half: f64 },
}

/// What acts on a droplet in one step.
pub(super) struct Influences<T> {
    /// The kernel's sum, which the gain turns into the chemical's force.
    pub sensed: Option<[T; 2]>,
    /// The motor's V n.
    pub propulsion: Option<[T; 2]>,
    /// √ε ΔB.
    pub kick: [T; 2],
}

pub(super) struct Moved<T> {
    pub chemical: [T; 2],
    pub drift: [T; 2],
    pub position: [T; 2],
    /// The drift as it is seen from there: mirrored, if the step was.
    pub carried: [T; 2],
}

/// One Euler–Maruyama step: Y ← Y + [gain·sensed + V n − (0, g)] dt + √ε ΔB, mirrored in the walls.
#[inline(always)]
pub(super) fn move_droplet<T: Coordinate>(
    [x, y]: [T; 2],
    Influences { sensed, propulsion, kick }: Influences<T>,
    (coefficients, dt): (&Coefficients<T::Stored>, f64),
    walls: Walls<T>,
    step: u32,
    recorder: &mut Recorder,
) -> Moved<T> {
    let gain = x.load(&coefficients.gain);
    let chemical = match sensed {
        Some(sum) => T::checked([sum[0] * gain, sum[1] * gain], step, recorder),
        // With no chemical the gain is zero.
        None => [gain; 2],
    };
    let mut drift = [chemical[0], chemical[1] - x.load(&coefficients.gravity)];
    if let Some(motor) = propulsion {
        drift = [drift[0] + motor[0], drift[1] + motor[1]];
    }
    let [x, y] = [x.stepped(drift[0], dt, kick[0]), y.stepped(drift[1], dt, kick[1])];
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
    Moved { chemical, drift, position, carried }
}

/// Heun's corrector, Y ← Ỹ + (F(Ỹ) − Fₙ) dt/2: half a step, with the last drift taken back as its kick.
#[inline(always)]
pub(super) fn correct<T: Coordinate>(
    predicted: [T; 2],
    carried: [T; 2],
    (sensed, propulsion): (Option<[T; 2]>, Option<[T; 2]>),
    (coefficients, dt): (&Coefficients<T::Stored>, f64),
    walls: Walls<T>,
    step: u32,
    recorder: &mut Recorder,
) -> [T; 2] {
    let kick = [carried[0].scaled(-dt / 2.0), carried[1].scaled(-dt / 2.0)];
    move_droplet(
        predicted,
        Influences { sensed, propulsion, kick },
        (coefficients, dt / 2.0),
        walls,
        step,
        recorder,
    )
    .position
}

impl Coordinate for f64 {
    type Stored = f64;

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
    fn checked(force: [f64; 2], step: u32, recorder: &mut Recorder) -> [f64; 2] {
        recorder.checked(step, force)
    }
}

impl<S: Simd> Coordinate for Floats<S> {
    type Stored = Lanes;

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
    fn checked(force: [Self; 2], step: u32, recorder: &mut Recorder) -> [Self; 2] {
        let healthy = squared_length(force).simd_le(recorder.squared_limit_f32());
        if !healthy.all_true() {
            report_divergence(recorder, step, healthy.to_bitmask());
        }
        force
    }
}

#[cold]
fn report_divergence(recorder: &mut Recorder, step: u32, healthy_lanes: u64) {
    (0..LANES)
        .filter(|lane| healthy_lanes >> lane & 1 == 0)
        .for_each(|lane| recorder.diverge(lane, step));
}

impl Moved<f64> {
    /// The droplet as it was at `position`, before the step.
    #[inline(always)]
    pub fn sample(&self, position: [f64; 2]) -> Sample {
        Sample { position, chemical: self.chemical, drift: self.drift }
    }
}
