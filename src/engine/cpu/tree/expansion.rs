//! The older trail's force near one point and time, as a polynomial. Twin of shaders/expansion.wgsl.
//!
//! F = −2C dt ∇Φ, with Φ = Σ w exp(−|r|²/4a)/a. Φ obeys the heat equation, so its derivatives
//! Mᵢⱼ = ∂ₓⁱ∂ᵧʲΦ at the centre give its change in time too: Φ = Σ Mᵢⱼ Pᵢ(δx) Pⱼ(δy), where
//! P₀ = 1, P₁ = δ, (n+1)Pₙ₊₁ = δPₙ + 2μ δt Pₙ₋₁ are the heat polynomials, and Pₙ′ = Pₙ₋₁.

use std::f32::consts::LOG2_E;

use fearless_simd::prelude::*;

use crate::engine::cpu::lanes::{Floats, Pair, exp2, splat, squared_length};

/// Mᵢⱼ is kept for i + j up to this.
const ORDER: usize = 5;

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
