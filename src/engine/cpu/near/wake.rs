//! The newest samples, summed exactly with a droplet to a lane.

use std::f32::consts::LOG2_E;
use std::hint::select_unpredictable;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;

use super::LAID;
use crate::engine::cpu::implicit::{Linearised, Moments};
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, exp2, get_pair, ln, pair_of, quick_exp2, splat, squared_length,
};
use crate::engine::schedule::WAKE;
use crate::model::Coefficients;
use crate::model::implicit::end_correction;

const SLOTS: usize = (WAKE + LAID) as usize;

/// Oldest first. They leave whenever [`LAID`] of them are older than the wake.
pub(super) type Samples = [[Lanes; 2]; SLOTS];

/// e = −log₂e/4a and log₂ w, for a sample of this many steps' age.
#[inline(always)]
fn kernel_at<S: Simd>(simd: S, coefficients: &Coefficients<Lanes>, age: f32) -> Pair<S> {
    let a = coefficients.ageing.get(simd).mul_add(age, 1.0);
    let vertical = coefficients.vertical_ageing.get(simd).mul_add(age, 1.0);
    let spread = ln(a).mul_add(-2.0 * LOG2_E, ln(vertical) * (-0.5 * LOG2_E));
    [splat(simd, -LOG2_E / 4.0) / a, coefficients.halvings.get(simd).mul_add(-age, spread)]
}

/// Each droplet's [`end_correction`], which is linear in its share.
#[inline(always)]
fn correction<S: Simd>(simd: S, coefficients: &Coefficients<Lanes>, lag: usize) -> Floats<S> {
    let (none, whole) = (end_correction(lag, 0.0), end_correction(lag, 1.0));
    coefficients.second_share.get(simd).mul_add((whole - none) as f32, none as f32)
}

/// The kernel at the lags from 1 on, with Gregory's weights.
pub(super) struct Wake {
    lags: [[Lanes; 2]; SLOTS],
    /// log₂ of the Gaussian at the cutoff.
    least_exponent: f32,
    /// At each lag, from weighing to summing. One loop for both would stall on its long chain of dependent operations.
    kernels: [Lanes; SLOTS],
}

impl Wake {
    /// Trail is skipped where r² > `cutoff`·a.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, coefficients: &Coefficients<Lanes>, cutoff: f32) -> Self {
        let mut lags = [[Lanes::zeroed(); 2]; SLOTS];
        for (lag, entry) in (1..).zip(&mut lags) {
            let [e, mut weight] = kernel_at(simd, coefficients, lag as f32);
            if lag <= 2 {
                weight = ln(correction(simd, coefficients, lag) + 1.0).mul_add(LOG2_E, weight);
            }
            *entry = pair_of([e, weight]);
        }
        Self { lags, least_exponent: -LOG2_E / 4.0 * cutoff, kernels: Zeroable::zeroed() }
    }

    /// Finds the kernels of the newest `certain` samples whole, and of the others as far as the cutoff.
    ///
    /// Returns the samples that count.
    #[inline(always)]
    pub fn weigh<'a, S: Simd>(
        &mut self,
        [x, y]: Pair<S>,
        samples: &'a [[Lanes; 2]],
        certain: usize,
    ) -> &'a [[Lanes; 2]] {
        let (simd, certain) = (x.simd, certain.min(samples.len()));
        let (lags, kernels) = (&self.lags[..samples.len()], &mut self.kernels[..samples.len()]);
        let (mut count, least) = (certain, self.least_exponent);
        for lag in certain..samples.len() {
            let source = get_pair(simd, &samples[samples.len() - 1 - lag]);
            let exponent = squared_length([x - source[0], y - source[1]]) * lags[lag][0].get(simd);
            count = select_unpredictable(exponent.simd_gt(least).any_true(), lag + 1, count);
            kernels[lag] = Lanes::of(exponent);
        }
        for ((kernel, lag), sample) in
            kernels[..certain].iter_mut().zip(lags).zip(samples.iter().rev())
        {
            let (source, [e, weight]) = (get_pair(simd, sample), get_pair(simd, lag));
            let exponent = squared_length([x - source[0], y - source[1]]).mul_add(e, weight);
            *kernel = Lanes::of(quick_exp2(exponent));
        }
        for (kernel, [_, weight]) in kernels[certain..count].iter_mut().zip(&lags[certain..]) {
            let exponent = kernel.get(simd);
            let k = quick_exp2(exponent + weight.get(simd));
            *kernel = Lanes::of(exponent.simd_gt(least).select(k, splat(simd, 0.0)));
        }
        &samples[samples.len() - count..]
    }

    /// The sum over the samples that were just weighed.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &self,
        simd: S,
        position: &[Lanes; 2],
        samples: &[[Lanes; 2]],
    ) -> Linearised<Floats<S>> {
        let mut sums = [Lanes::zeroed(); 5];
        // Six sums of sixteen lanes would fill all of AVX2's registers.
        for part in 0..LANES / S::f32s::LEN {
            let first = part * S::f32s::LEN;
            let Linearised { sum: [x, y], slope: [xx, xy, yy] } =
                self.add_up(simd, position, samples, first);
            for (all, own) in sums.iter_mut().zip([x, y, xx, xy, yy]) {
                own.store_slice(&mut all.0[first..][..S::f32s::LEN]);
            }
        }
        let [x, y, xx, xy, yy] = &sums;
        Linearised {
            sum: [x.get(simd), y.get(simd)],
            slope: [xx.get(simd), xy.get(simd), yy.get(simd)],
        }
    }

    /// For one register's lanes, from `first` on.
    #[inline(always)]
    fn add_up<S: Simd>(
        &self,
        simd: S,
        [x, y]: &[Lanes; 2],
        samples: &[[Lanes; 2]],
        first: usize,
    ) -> Linearised<S::f32s> {
        let (x, y) = (part_of(simd, x, first), part_of(simd, y, first));
        let mut moments = Moments::<S::f32s>::zero(simd);
        for ((source, [e, _]), k) in samples.iter().rev().zip(&self.lags).zip(&self.kernels) {
            let r = [x - part_of(simd, &source[0], first), y - part_of(simd, &source[1], first)];
            let e = part_of(simd, e, first);
            moments.add(part_of(simd, k, first), r, [r[0] * e, r[1] * e]);
        }
        moments.linearised()
    }

    /// The sums count every sample whole, but the trapezoid rule gives the first only half. It lies at `r`.
    #[inline(always)]
    pub fn without_excess<S: Simd>(
        &self,
        sums: Linearised<Floats<S>>,
        r: Pair<S>,
        coefficients: &Coefficients<Lanes>,
        step: u32,
    ) -> Linearised<Floats<S>> {
        let (simd, squared) = (r[0].simd, r[0].mul_add(r[0], r[1] * r[1]));
        let a = coefficients.ageing.get(simd).mul_add(step as f32, 1.0);
        let near = squared.simd_lt(a * (self.least_exponent * (-4.0 / LOG2_E)));
        if !near.any_true() {
            return sums;
        }
        let [e, weight] = match self.lags.get(step as usize - 1).filter(|_| step > 2) {
            Some(lag) => get_pair(simd, lag),
            None => kernel_at(simd, coefficients, step as f32),
        };
        let mut excess = Moments::zero(simd);
        let k = near.select(exp2(squared.mul_add(e, weight)) * -0.5, splat(simd, 0.0));
        excess.add(k, r, [r[0] * e, r[1] * e]);
        sums.plus(excess.linearised())
    }
}

#[inline(always)]
fn part_of<S: Simd>(simd: S, lanes: &Lanes, first: usize) -> S::f32s {
    S::f32s::from_slice(simd, &lanes.0[first..first + S::f32s::LEN])
}

/// The push of the droplet's own image, at this height. That image moves too, so it keeps its x and doubles the slope.
#[inline(always)]
pub(super) fn own_image<S: Simd>(
    height: Floats<S>,
    coefficients: &Coefficients<Lanes>,
) -> Linearised<Floats<S>> {
    let (zero, squared) = (splat(height.simd, 0.0), height * height);
    let twice_k =
        exp2(squared * -LOG2_E) * correction(height.simd, coefficients, 0).mul_add(2.0, 1.0);
    Linearised {
        sum: [zero, twice_k * height],
        slope: [zero, zero, twice_k * squared.mul_add(-2.0, 1.0)],
    }
}
