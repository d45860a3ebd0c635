//! The linearly implicit corrector on the CPU, and the sums that it needs. Twin of shaders/implicit.wgsl.

use std::f32::consts::LN_2;
use std::ops::Div;

use fearless_simd::prelude::*;

use super::lanes::Floats;
use super::motion::{Coordinate, Motor, Moved, Walls, correct};
use crate::engine::recorder::Recorder;
use crate::model::Coefficients;
use crate::model::implicit::{LEAST_EIGENVALUE, LINEAR_RANGE};

/// A kernel's sum Σ k r, with k = w exp(−|r|²/4a), and its derivative Σ k (I − r rᵀ/2a) as xx, xy and yy.
#[derive(Clone, Copy)]
pub(super) struct Linearised<T> {
    pub sum: [T; 2],
    pub slope: [T; 3],
}

impl<T: Coordinate> Linearised<T> {
    #[inline(always)]
    pub fn plus(self, Self { sum: [x, y], slope: [xx, xy, yy] }: Self) -> Self {
        Self {
            sum: [self.sum[0] + x, self.sum[1] + y],
            slope: [self.slope[0] + xx, self.slope[1] + xy, self.slope[2] + yy],
        }
    }

    /// The image's force at a point mirrors the trail's force at the mirrored point.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        let Self { sum: [x, y], slope: [xx, xy, yy] } = self;
        Self { sum: [x, y.scaled(-1.0)], slope: [xx, xy.scaled(-1.0), yy] }
    }
}

/// A [`Linearised`] sum on its way, in vectors of any width.
#[derive(Clone, Copy)]
pub(super) struct Moments<V> {
    pub sum: [V; 2],
    pub total: V,
    /// Σ k e r rᵀ, with e = −log₂e/4a.
    pub second: [V; 3],
}

impl<V> Moments<V> {
    #[inline(always)]
    pub fn zero<S: Simd>(simd: S) -> Self
    where
        V: SimdFloat<S, Element = f32>,
    {
        let zero = V::splat(simd, 0.0);
        Self { sum: [zero; 2], total: zero, second: [zero; 3] }
    }

    /// `scaled` is e r.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, k: V, r: [V; 2], scaled: [V; 2])
    where
        V: SimdFloat<S, Element = f32>,
    {
        let ([x, y], [xx, xy, yy]) = ([k * r[0], k * r[1]], self.second);
        *self = Self {
            sum: [self.sum[0] + x, self.sum[1] + y],
            total: self.total + k,
            second: [x.mul_add(scaled[0], xx), x.mul_add(scaled[1], xy), y.mul_add(scaled[1], yy)],
        };
    }

    #[inline(always)]
    pub fn linearised<S: Simd>(self) -> Linearised<V>
    where
        V: SimdFloat<S, Element = f32>,
    {
        // −1/2a = e ln 4.
        let ([xx, xy, yy], ln_4) = (self.second, 2.0 * LN_2);
        let slope = [xx.mul_add(ln_4, self.total), xy * ln_4, yy.mul_add(ln_4, self.total)];
        Linearised { sum: self.sum, slope }
    }
}

/// What the guard needs of a coordinate.
pub(super) trait Guarded: Coordinate + Div<Output = Self> {
    /// `self` only says which instruction set to use.
    fn constant(self, value: f64) -> Self;

    fn larger(self, other: Self) -> Self;

    fn root(self) -> Self;

    /// A bit for each droplet whose value is over zero.
    fn positives(self) -> u64;

    fn if_positive(self, then: Self, otherwise: Self) -> Self;
}

/// Moves Ỹ by δ = (I − J dt/2)⁻¹ (F̃ − Fₙ) dt/2, and returns that position and the kernel's sum there.
///
/// The guard's branches only save time: they leave a droplet that needs no guard with the same bits.
#[inline(always)]
pub(super) fn solve<T: Guarded>(
    predicted: [T; 2],
    carried: [T; 2],
    (Linearised { sum, slope: [xx, xy, yy] }, motor): (Linearised<T>, Option<&mut Motor<T>>),
    (coefficients, dt): (&Coefficients<T::Stored>, f64),
    walls: Walls<T>,
    step: u32,
    recorder: &Recorder,
) -> ([T; 2], [T; 2]) {
    let (zero, one) = (xx.constant(0.0), xx.constant(1.0));
    let influences = (Some(sum), motor);
    let explicit =
        correct([zero; 2], carried, influences, (coefficients, dt), Walls::None, step, recorder);
    // I − J dt/2 = [a, −b; −b, d].
    let half_step = xx.load(&coefficients.gain).scaled(dt / 2.0);
    let (mut a, b, mut d) = (one - half_step * xx, half_step * xy, one - half_step * yy);
    // An eigenvalue is too low if the matrix less that bound has a negative determinant or trace.
    let least = xx.constant(LEAST_EIGENVALUE);
    let singular = (b * b - (a - least) * (d - least)).larger((least - a) + (least - d));
    let mut guarded = singular.positives();
    if guarded != 0 {
        let (mean, half_gap) = ((a + d).scaled(0.5), (a - d).scaled(0.5));
        let shift = singular.if_positive(least - mean + (half_gap * half_gap + b * b).root(), zero);
        (a, d) = (a + shift, d + shift);
    }
    // Both eigenvalues are now at the bound or over it, but for rounding.
    let inverse = one / (a * d - b * b).larger(least * least);
    let mut shift = [
        (d * explicit[0] + b * explicit[1]) * inverse,
        (b * explicit[0] + a * explicit[1]) * inverse,
    ];
    let mut position = [predicted[0] + shift[0], predicted[1] + shift[1]];
    if let Walls::Floor(floor) = walls {
        position[1] = position[1].above(floor);
        shift[1] = position[1] - predicted[1];
    }
    let squared_share = (shift[0] * shift[0] + shift[1] * shift[1]).scaled(LINEAR_RANGE.powi(-2));
    let too_far = (squared_share - one).positives();
    if too_far != 0 {
        let share = squared_share.larger(one).root();
        (shift, guarded) = ([shift[0] / share, shift[1] / share], guarded | too_far);
    }
    if guarded != 0 {
        recorder.count_guard(guarded);
    }
    (position, [sum[0] + (xx * shift[0] + xy * shift[1]), sum[1] + (xy * shift[0] + yy * shift[1])])
}

impl<T: Coordinate> Moved<T> {
    /// Reports the sum that was taken at the droplet itself, in place of the one that was `used` for the step.
    #[inline(always)]
    pub fn report(&mut self, exact: [T; 2], used: [T; 2], coefficients: &Coefficients<T::Stored>) {
        let (gain, to_push) = (used[0].load(&coefficients.gain), used[0].load(&coefficients.push));
        for axis in 0..2 {
            self.push[axis] = exact[axis] * to_push;
            self.drift[axis] = self.drift[axis] + (exact[axis] - used[axis]) * gain;
        }
    }
}

impl Guarded for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn larger(self, other: f64) -> f64 {
        self.max(other)
    }

    #[inline(always)]
    fn root(self) -> f64 {
        self.sqrt()
    }

    #[inline(always)]
    fn positives(self) -> u64 {
        u64::from(self > 0.0)
    }

    #[inline(always)]
    fn if_positive(self, then: f64, otherwise: f64) -> f64 {
        if self > 0.0 { then } else { otherwise }
    }
}

impl<S: Simd> Guarded for Floats<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value as f32)
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn root(self) -> Self {
        self.sqrt()
    }

    #[inline(always)]
    fn positives(self) -> u64 {
        self.simd_gt(0.0).to_bitmask()
    }

    #[inline(always)]
    fn if_positive(self, then: Self, otherwise: Self) -> Self {
        self.simd_gt(0.0).select(then, otherwise)
    }
}
