//! What an [`Expansion`](super::expansion::Expansion) lacks when the chemical diffuses in three dimensions.
//!
//! Each source then has the further factor a^(−1/2), which the heat equation of the plane does not
//! give. Over δt steps it changes by q δt + (3/2) q² δt², with q = −μ dt/2a.

use fearless_simd::prelude::*;

use crate::engine::cpu::lanes::{Floats, LANES, Lanes, Pair, pairwise_sum, splat, unrolled};

/// The sums of q Mᵢⱼ for 10, 01, 20, 02, 30, 03, 21, 12 and 11, and then of (3/2) q² Mᵢⱼ for 10 and 01.
pub(super) type Totals = [Lanes; TERMS];
const TERMS: usize = 11;

#[derive(Clone, Copy)]
pub(super) struct Vertical<S: Simd> {
    /// −μ dt/2.
    half_rate: Floats<S>,
    sums: [Floats<S>; TERMS],
}

impl<S: Simd> Vertical<S> {
    /// `widening` is μ dt.
    #[inline(always)]
    pub fn new(widening: Floats<S>) -> Self {
        Self { half_rate: widening * -0.5, sums: [splat(widening.simd, 0.0); TERMS] }
    }

    /// Adds a source with this potential, 1/a out of the plane, and Hermite factors of orders 1 to 3.
    #[inline(always)]
    pub fn add(
        &mut self,
        potential: Floats<S>,
        inverse_a: Floats<S>,
        x: [Floats<S>; 3],
        y: [Floats<S>; 3],
    ) {
        let q = self.half_rate * inverse_a;
        let rate = potential * q;
        let second = q * 1.5;
        let factors = [
            x[0],
            y[0],
            x[1],
            y[1],
            x[2],
            y[2],
            x[1] * y[0],
            x[0] * y[1],
            x[0] * y[0],
            second * x[0],
            second * y[0],
        ];
        unrolled!(term in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10] {
            self.sums[term] = rate.mul_add(factors[term], self.sums[term]);
        });
    }

    /// For lanes that all serve one droplet: puts their sums in `lane` of the totals.
    #[inline(always)]
    pub fn sum_lanes_into(&self, totals: &mut Totals, lane: usize) {
        unrolled!(term in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10] {
            totals[term].0[lane % LANES] = pairwise_sum(self.sums[term]);
        });
    }

    #[inline(always)]
    pub fn add_totals(&mut self, totals: &Totals) {
        unrolled!(term in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10] {
            self.sums[term] += totals[term].get(self.half_rate.simd);
        });
    }

    /// Its part of ∇Φ, `elapsed` steps on, from the heat polynomials P₁ and P₂ along each axis.
    #[inline(always)]
    pub fn gradient(&self, [x1, y1]: Pair<S>, [x2, y2]: Pair<S>, elapsed: f32) -> Pair<S> {
        let [m10, m01, m20, m02, m30, m03, m21, m12, m11, twice_x, twice_y] = self.sums;
        let along_x =
            m30.mul_add(x2, m12.mul_add(y2, m11.mul_add(y1, twice_x.mul_add(elapsed, m10))));
        let along_y =
            m03.mul_add(y2, m21.mul_add(x2, m11.mul_add(x1, twice_y.mul_add(elapsed, m01))));
        [
            m21.mul_add(y1, m20).mul_add(x1, along_x) * elapsed,
            m12.mul_add(x1, m02).mul_add(y1, along_y) * elapsed,
        ]
    }
}
