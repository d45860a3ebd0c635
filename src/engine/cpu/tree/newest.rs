//! The exact sum over the newest samples, which are not yet in the tree.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use fearless_simd::prelude::*;

use crate::config::Realisation;
use crate::engine::cpu::lanes::{Floats, Lanes, Pair, exp2, get_pair, splat, squared_length};
use crate::engine::cpu::pack::per_lane;
use crate::engine::schedule::WINDOW_SLOTS;
use crate::model::theory::MemoryKernel;

/// Weights stop falling here, so that no product is subnormal and slow.
const LEAST_WEIGHT: f64 = 1e-15;

/// Oldest first.
pub(super) type Samples = [[Lanes; 2]; WINDOW_SLOTS];

/// −log₂e/4a and the kernel's w for each lag in the window.
pub(super) struct Lags([[Lanes; 2]; WINDOW_SLOTS + 1]);

impl Lags {
    pub fn new(members: &[Realisation], dt: f64) -> Self {
        let kernels: Vec<MemoryKernel> =
            members.iter().map(|member| member.parameters.chemical_or_inert().kernel).collect();
        Self(std::array::from_fn(|lag| {
            let a = |kernel: &MemoryKernel| 1.0 + kernel.mu * dt * lag as f64;
            let surviving =
                |kernel: &MemoryKernel| kernel.surviving(dt * lag as f64).max(LEAST_WEIGHT);
            [
                per_lane(&kernels, |kernel| -LOG2_E / (4.0 * a(kernel))),
                per_lane(&kernels, |kernel| a(kernel).powi(-2) * surviving(kernel)),
            ]
        }))
    }

    /// The trapezoid sum of r exp(−|r|²/4a) w over `samples`, which are those of the steps `held`.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &self,
        position: Pair<S>,
        samples: &Samples,
        held: &Range<u32>,
        wall: Option<Floats<S>>,
    ) -> Pair<S> {
        let (simd, filled) = (position[0].simd, (held.end - held.start) as usize);
        let (mut sum, mut halved) = ([splat(simd, 0.0); 2], held.start == 0);
        for (sample, [exponent, weight]) in
            samples[..filled].iter().zip(self.0[..=filled].iter().rev())
        {
            let ([x, y], exponent) = (get_pair(simd, sample), exponent.get(simd));
            let weight =
                if std::mem::take(&mut halved) { weight.get(simd) * 0.5 } else { weight.get(simd) };
            sum = add_sample(sum, [position[0] - x, position[1] - y], exponent, weight);
            if let Some(wall) = wall {
                sum = add_sample(
                    sum,
                    [position[0] - x, position[1] - wall + (y - wall)],
                    exponent,
                    weight,
                );
            }
        }
        // The newest sample is at r = 0, but its image is not. At step 0 there is no interval yet.
        if let Some(wall) = wall.filter(|_| held.end > 0) {
            let r = [splat(simd, 0.0), (position[1] - wall) * 2.0];
            sum = add_sample(sum, r, self.0[0][0].get(simd), splat(simd, 0.5));
        }
        sum
    }
}

#[inline(always)]
fn add_sample<S: Simd>(
    sum: Pair<S>,
    r: Pair<S>,
    exponent: Floats<S>,
    weight: Floats<S>,
) -> Pair<S> {
    let term = exp2(squared_length(r) * exponent) * weight;
    [term.mul_add(r[0], sum[0]), term.mul_add(r[1], sum[1])]
}
