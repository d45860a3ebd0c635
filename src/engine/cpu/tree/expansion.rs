//! The older trail's force near one point and time, as a polynomial. Twin of shaders/expansion.wgsl.
//!
//! F = −2C dt ∇Φ, with Φ = Σ w exp(−|r|²/4a)/a. Φ obeys the heat equation, so its derivatives
//! Mᵢⱼ = ∂ₓⁱ∂ᵧʲΦ at the centre give its change in time too: Φ = Σ Mᵢⱼ Pᵢ(δx) Pⱼ(δy), where
//! P₀ = 1, P₁ = δ, (n+1)Pₙ₊₁ = δPₙ + 2μ δt Pₙ₋₁ are the heat polynomials, and Pₙ′ = Pₙ₋₁.

use std::f32::consts::LOG2_E;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use crate::engine::cpu::lanes::{
    Floats, LANES, Lanes, Pair, exp2, get_pair, pair_of, splat, squared_length,
};

/// Mᵢⱼ is kept for i + j up to this.
const ORDER: usize = 5;
/// Those with i + j of 1 or more.
pub(super) const DERIVATIVES: usize = (ORDER + 1) * (ORDER + 2) / 2 - 1;

/// Runs the body once for each listed value, as straight-line code, so that every index into the
/// coefficients is a constant and they can live in registers.
macro_rules! unrolled {
    ($name:ident in [$($value:literal),*] $body:block) => {
        $({ let $name: usize = $value; $body })*
    };
}

#[derive(Clone, Copy)]
pub(super) struct Expansion<S: Simd> {
    pub centre: Pair<S>,
    derivatives: [[Floats<S>; ORDER + 1]; ORDER + 1],
}

/// A segment as two point sources, at mean ∓ half with a ± spread: the earlier one is the wider.
#[derive(Clone, Copy)]
pub(super) struct Sources<S: Simd> {
    pub mean: Pair<S>,
    pub half: Pair<S>,
    pub a: Floats<S>,
    pub spread: Floats<S>,
    /// Of each source, in samples.
    pub weight: Floats<S>,
}

/// [`Sources`] in memory. Each lane holds its own segment, or a weight of zero.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    mean: [Lanes; 2],
    half: [Lanes; 2],
    /// Less one, so that an empty lane is all zeros.
    a_excess: Lanes,
    spread: Lanes,
    weight: Lanes,
}

impl Row {
    #[inline(always)]
    pub fn of<S: Simd>(sources: Sources<S>) -> Self {
        Self {
            mean: pair_of(sources.mean),
            half: pair_of(sources.half),
            a_excess: Lanes::of(sources.a - 1.0),
            spread: Lanes::of(sources.spread),
            weight: Lanes::of(sources.weight),
        }
    }

    /// The sources when a has grown by `growth`.
    #[inline(always)]
    pub fn sources<S: Simd>(&self, simd: S, growth: Floats<S>) -> Sources<S> {
        Sources {
            mean: get_pair(simd, &self.mean),
            half: get_pair(simd, &self.half),
            a: self.a_excess.get(simd) + (growth + 1.0),
            spread: self.spread.get(simd),
            weight: self.weight.get(simd),
        }
    }
}

impl<S: Simd> Expansion<S> {
    #[inline(always)]
    pub fn about(centre: Pair<S>) -> Self {
        Self { centre, derivatives: [[splat(centre[0].simd, 0.0); ORDER + 1]; ORDER + 1] }
    }

    /// Adds both sources, and their images in a wall at this height.
    #[inline(always)]
    pub fn add_segment(
        &mut self,
        Sources { mean, half, a, spread, weight }: Sources<S>,
        wall: Option<Floats<S>>,
    ) {
        self.add_point([mean[0] - half[0], mean[1] - half[1]], a + spread, weight, wall);
        self.add_point([mean[0] + half[0], mean[1] + half[1]], a - spread, weight, wall);
    }

    #[inline(always)]
    pub fn add_point(
        &mut self,
        [x, y]: Pair<S>,
        a: Floats<S>,
        weight: Floats<S>,
        wall: Option<Floats<S>>,
    ) {
        let inverse = splat(a.simd, 1.0) / a;
        self.add([x - self.centre[0], y - self.centre[1]], inverse, weight);
        if let Some(wall) = wall {
            self.add([x - self.centre[0], wall + wall - y - self.centre[1]], inverse, weight);
        }
    }

    #[inline(always)]
    fn add(&mut self, towards: Pair<S>, inverse_a: Floats<S>, weight: Floats<S>) {
        let zero = splat(weight.simd, 0.0);
        let exponent = squared_length(towards) * (inverse_a * (-LOG2_E / 4.0));
        // A far source must vanish outright, because its powers of r are huge.
        let potential = exponent.simd_gt(-40.0).select(exp2(exponent) * (weight * inverse_a), zero);
        let q = inverse_a * 0.5;
        let (along_x, along_y) = (hermite(towards[0] * q, q), hermite(towards[1] * q, q));
        unrolled!(i in [0, 1, 2, 3, 4, 5] {
            let row = if i == 0 { potential } else { potential * along_x[i] };
            if i > 0 {
                self.derivatives[i][0] += row;
            }
            unrolled!(j in [1, 2, 3, 4, 5] {
                if i + j <= ORDER {
                    self.derivatives[i][j] = row.mul_add(along_y[j], self.derivatives[i][j]);
                }
            });
        });
    }

    /// As [`Self::add_segment`], for M₁₀ and M₀₁ alone.
    #[inline(always)]
    pub fn add_gradient(
        &mut self,
        Sources { mean, half, a, spread, weight }: Sources<S>,
        wall: Option<Floats<S>>,
    ) {
        let (x, y) = (mean[0] - self.centre[0], mean[1] - self.centre[1]);
        // One division gives both inverses.
        let both = splat(a.simd, 1.0) / a.mul_sub(a, spread * spread);
        let (earlier, later, weight) = ((a - spread) * both, (a + spread) * both, weight * 0.5);
        self.add_slope([x - half[0], y - half[1]], earlier, weight);
        self.add_slope([x + half[0], y + half[1]], later, weight);
        if let Some(wall) = wall {
            let y = wall + wall - mean[1] - self.centre[1];
            self.add_slope([x - half[0], y + half[1]], earlier, weight);
            self.add_slope([x + half[0], y - half[1]], later, weight);
        }
    }

    #[inline(always)]
    fn add_slope(&mut self, towards: Pair<S>, inverse_a: Floats<S>, half_weight: Floats<S>) {
        let term = exp2(squared_length(towards) * (inverse_a * (-LOG2_E / 4.0)))
            * (half_weight * inverse_a * inverse_a);
        self.derivatives[1][0] = term.mul_add(towards[0], self.derivatives[1][0]);
        self.derivatives[0][1] = term.mul_add(towards[1], self.derivatives[0][1]);
    }

    /// For an expansion whose lanes all serve one droplet: puts the sum of each derivative in `lane` of its total.
    #[inline(always)]
    pub fn sum_lanes_into(&self, totals: &mut [Lanes; DERIVATIVES], lane: usize) {
        let [m0, m1, m2, m3, m4, m5] = &self.derivatives;
        let zero = splat(m0[0].simd, 0.0);
        let low = [
            sums_of_four([m0[1], m0[2], m0[3], m0[4]]),
            sums_of_four([m0[5], m1[0], m1[1], m1[2]]),
            sums_of_four([m1[3], m1[4], m2[0], m2[1]]),
            sums_of_four([m2[2], m2[3], m3[0], m3[1]]),
        ];
        let high = [sums_of_four([m3[2], m4[0], m4[1], m5[0]]), zero, zero, zero];
        let sums = [sums_of_four(low).to_array(), sums_of_four(high).to_array()];
        totals
            .iter_mut()
            .zip(sums.as_flattened())
            .for_each(|(total, &sum)| total.0[lane % LANES] = sum);
    }

    /// The same for M₀₁ and M₁₀ alone.
    #[inline(always)]
    pub fn sum_gradient_into(&self, totals: &mut [Lanes; DERIVATIVES], lane: usize) {
        totals[0].0[lane % LANES] = pairwise_sum(self.derivatives[0][1]);
        totals[ORDER].0[lane % LANES] = pairwise_sum(self.derivatives[1][0]);
    }

    /// Adds derivatives that are in the order of [`Self::sum_lanes_into`].
    #[inline(always)]
    pub fn add_totals(&mut self, totals: &[Lanes; DERIVATIVES]) {
        let (simd, mut next) = (self.centre[0].simd, 0);
        for i in 0..=ORDER {
            for j in usize::from(i == 0)..=ORDER - i {
                self.derivatives[i][j] += totals[next].get(simd);
                next += 1;
            }
        }
    }

    /// ∇Φ at `position`, when 2μ δt is `spreading`.
    #[inline(always)]
    pub fn gradient(&self, position: Pair<S>, spreading: Floats<S>) -> Pair<S> {
        let along_x = heat_polynomials(position[0] - self.centre[0], spreading);
        let along_y = heat_polynomials(position[1] - self.centre[1], spreading);
        [self.series::<1, 0>(&along_x, &along_y), self.series::<0, 1>(&along_x, &along_y)]
    }

    /// Σ M₍ᵢ₊ₓ₎₍ⱼ₊ᵧ₎ Pᵢ Pⱼ.
    #[inline(always)]
    fn series<const X: usize, const Y: usize>(
        &self,
        along_x: &[Floats<S>; ORDER],
        along_y: &[Floats<S>; ORDER],
    ) -> Floats<S> {
        let mut rows = [along_x[0]; ORDER];
        unrolled!(i in [0, 1, 2, 3, 4] {
            rows[i] = self.derivatives[i + X][Y];
            unrolled!(j in [1, 2, 3, 4] {
                if i + j < ORDER {
                    rows[i] = self.derivatives[i + X][j + Y].mul_add(along_y[j], rows[i]);
                }
            });
        });
        let low = rows[2].mul_add(along_x[2], rows[1].mul_add(along_x[1], rows[0]));
        rows[4].mul_add(along_x[4], rows[3].mul_add(along_x[3], low))
    }
}

/// In one order on every instruction set.
#[inline(always)]
fn pairwise_sum<S: Simd>(values: Floats<S>) -> f32 {
    let (low, high) = values.split();
    let (low, high) = (low + high).split();
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

/// The sums of each four neighbouring lanes, of four vectors in turn.
#[inline(always)]
fn sums_of_four<S: Simd>([a, b, c, d]: [Floats<S>; 4]) -> Floats<S> {
    let (first, second) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
    first.unzip_low(second) + first.unzip_high(second)
}

/// gₙ = (dⁿ/drⁿ e^(−qr²/2)) / e^(−qr²/2), from g₁ = −qr by gₙ₊₁ = g₁gₙ − nq gₙ₋₁.
#[inline(always)]
fn hermite<S: Simd>(g1: Floats<S>, q: Floats<S>) -> [Floats<S>; ORDER + 1] {
    let g2 = g1.mul_sub(g1, q);
    let g3 = g1 * q.mul_add(-2.0, g2);
    let g4 = g1.mul_add(g3, (q * -3.0) * g2);
    let g5 = g1.mul_add(g4, (q * -4.0) * g3);
    [splat(q.simd, 1.0), g1, g2, g3, g4, g5]
}

#[inline(always)]
fn heat_polynomials<S: Simd>(delta: Floats<S>, spreading: Floats<S>) -> [Floats<S>; ORDER] {
    let (square, h) = (delta * delta, spreading * 0.5);
    let p2 = square.mul_add(0.5, h);
    let p3 = delta * square.mul_add(1.0 / 6.0, h);
    let p4 = square.mul_add(square.mul_add(1.0 / 24.0, h * 0.5), h * (h * 0.5));
    [splat(delta.simd, 1.0), delta, p2, p3, p4]
}
