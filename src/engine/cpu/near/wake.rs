//! The newest samples, summed exactly with a droplet to a lane.

use std::f32::consts::LOG2_E;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;

use super::LAID;
use crate::engine::cpu::implicit::{Linearised, Moments};
use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, QuickExp2, apart, exp2, get_pair, ln, pair_of, splat,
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
        Self { lags, least_exponent: -LOG2_E / 4.0 * cutoff }
    }

    /// Sums the newest `certain` samples whole, and the others as far as the cutoff.
    ///
    /// It takes one register's lanes at a time, since six sums of sixteen lanes would fill all of AVX2's registers.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &self,
        position: Pair<S>,
        samples: &[[Lanes; 2]],
        certain: usize,
    ) -> Linearised<Floats<S>> {
        let (simd, position) = (position[0].simd, pair_of(position));
        let mut sums = [Lanes::zeroed(); 5];
        apart(
            simd,
            #[inline(always)]
            || {
                for part in 0..LANES / S::f32s::LEN {
                    let first = part * S::f32s::LEN;
                    let Linearised { sum: [x, y], slope: [xx, xy, yy] } = self.sum_part::<S>(
                        part_of(simd, &position, first),
                        samples,
                        certain,
                        first,
                    );
                    for (all, own) in sums.iter_mut().zip([x, y, xx, xy, yy]) {
                        own.store_slice(&mut all.0[first..][..S::f32s::LEN]);
                    }
                }
            },
        );
        let [x, y, xx, xy, yy] = &sums;
        Linearised {
            sum: [x.get(simd), y.get(simd)],
            slope: [xx.get(simd), xy.get(simd), yy.get(simd)],
        }
    }

    /// For the lanes from `part` on.
    #[inline(always)]
    fn sum_part<S: Simd>(
        &self,
        [x, y]: [S::f32s; 2],
        samples: &[[Lanes; 2]],
        certain: usize,
        part: usize,
    ) -> Linearised<S::f32s> {
        let simd = x.token();
        let (older, newest) = samples.split_at(samples.len().saturating_sub(certain));
        let (mut moments, power) = (Moments::<S::f32s>::zero(simd), QuickExp2::get());
        for (sample, lag) in newest.iter().rev().zip(&self.lags) {
            let (source, [e, weight]) = (part_of(simd, sample, part), part_of(simd, lag, part));
            let r = [x - source[0], y - source[1]];
            let scaled = [r[0] * e, r[1] * e];
            let exponent = scaled[0].mul_add(r[0], scaled[1].mul_add(r[1], weight));
            moments.add(power.of(exponent), r, scaled);
        }
        for (sample, lag) in older.iter().rev().zip(&self.lags[newest.len()..]) {
            let (source, [e, weight]) = (part_of(simd, sample, part), part_of(simd, lag, part));
            let r = [x - source[0], y - source[1]];
            let exponent = r[0].mul_add(r[0], r[1] * r[1]) * e;
            let near = exponent.simd_gt(self.least_exponent);
            if near.any_true() {
                let k = near.select(power.of(exponent + weight), S::f32s::splat(simd, 0.0));
                moments.add(k, r, [r[0] * e, r[1] * e]);
            }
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
fn part_of<S: Simd>(simd: S, [x, y]: &[Lanes; 2], first: usize) -> [S::f32s; 2] {
    let lanes = first..first + S::f32s::LEN;
    [S::f32s::from_slice(simd, &x.0[lanes.clone()]), S::f32s::from_slice(simd, &y.0[lanes])]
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
