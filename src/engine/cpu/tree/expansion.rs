//! The older trail's force near one point and time, as a polynomial. Twin of shaders/expansion.wgsl.
//!
//! F = −2C dt ∇Φ, with Φ = Σ w exp(−|r|²/4a)/a. Φ obeys the heat equation, so its derivatives
//! Mᵢⱼ = ∂ₓⁱ∂ᵧʲΦ at the centre give its change in time too: Φ = Σ Mᵢⱼ Pᵢ(δx) Pⱼ(δy), where
//! P₀ = 1, P₁ = δ, (n+1)Pₙ₊₁ = δPₙ + 2μ δt Pₙ₋₁ are the heat polynomials, and Pₙ′ = Pₙ₋₁.
//! Decay multiplies all of Φ by exp(−k δt).

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use super::rows::{Later, Rows, Size};
use super::sources::{Ageing, Point, Sources, Viewpoint};
use super::vertical::{self, Vertical};
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, Pair, exp2, pairwise_sum, splat, unrolled};

/// Mᵢⱼ is kept for i + j up to this.
const ORDER: usize = 5;
/// Those with i + j of 1 or more.
const DERIVATIVES: usize = (ORDER + 1) * (ORDER + 2) / 2 - 1;

#[derive(Clone, Copy)]
pub(super) struct Expansion<S: Simd> {
    pub centre: Pair<S>,
    ageing: Ageing<S>,
    derivatives: [[Floats<S>; ORDER + 1]; ORDER + 1],
    /// Used in three dimensions only.
    vertical: Vertical<S>,
}

/// The derivatives of sixteen droplets, each summed over an expansion of its own.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Totals {
    derivatives: [Lanes; DERIVATIVES],
    vertical: vertical::Totals,
}

impl<S: Simd> Expansion<S> {
    #[inline(always)]
    pub fn about(centre: Pair<S>, ageing: Ageing<S>) -> Self {
        let derivatives = [[splat(centre[0].simd, 0.0); ORDER + 1]; ORDER + 1];
        Self { centre, ageing, derivatives, vertical: Vertical::new(ageing.widening) }
    }

    /// Adds every row. An expansion that is used only at its centre needs only its gradient.
    ///
    /// That choice is a constant of the type, so the other branch is dropped before it is inlined. A kernel's time to
    /// compile grows faster than all that is inlined into it.
    #[inline(always)]
    pub fn add_rows<const ONLY_GRADIENT: bool>(
        &mut self,
        rows: &Rows<impl Size>,
        later: Later<S>,
        wall: Option<Floats<S>>,
    ) {
        if !ONLY_GRADIENT || wall.is_some() || rows.len() == 0 {
            for row in 0..rows.len() {
                self.add_segment::<ONLY_GRADIENT>(rows.sources(row, later), wall);
            }
            return;
        }
        // Each row's division starts a turn early. The gradients of two sources are too long a chain to keep a core busy.
        let mut points = self.viewpoint().points::<ONLY_GRADIENT>(rows.sources(0, later), None);
        for row in 1..rows.len() + 1 {
            let next = self
                .viewpoint()
                .points::<ONLY_GRADIENT>(rows.sources(row.min(rows.len() - 1), later), None);
            self.add::<ONLY_GRADIENT>(points[0]);
            self.add::<ONLY_GRADIENT>(points[1]);
            points = next;
        }
    }

    /// Adds both sources, and their images in a wall at this height.
    #[inline(always)]
    pub fn add_segment<const ONLY_GRADIENT: bool>(
        &mut self,
        sources: Sources<S>,
        wall: Option<Floats<S>>,
    ) {
        let [earlier, later] = self.viewpoint().points::<ONLY_GRADIENT>(sources, wall);
        self.add::<ONLY_GRADIENT>(earlier);
        if !ONLY_GRADIENT && wall.is_some() {
            self.add::<false>(earlier.image());
        }
        self.add::<ONLY_GRADIENT>(later);
        if ONLY_GRADIENT && wall.is_some() {
            self.add::<true>(earlier.image());
        }
        if wall.is_some() {
            self.add::<ONLY_GRADIENT>(later.image());
        }
    }

    /// Adds one source with no blur, and its image.
    #[inline(always)]
    pub fn add_point(
        &mut self,
        place: Pair<S>,
        a: Floats<S>,
        weight: Floats<S>,
        wall: Option<Floats<S>>,
    ) {
        let point = self.viewpoint().point(place, (a, splat(a.simd, 0.0)), weight, wall);
        self.add::<false>(point);
        if wall.is_some() {
            self.add::<false>(point.image());
        }
    }

    #[inline(always)]
    fn viewpoint(&self) -> Viewpoint<S> {
        Viewpoint { centre: self.centre, is_3d: self.ageing.is_3d }
    }

    #[inline(always)]
    fn add<const ONLY_GRADIENT: bool>(&mut self, point: Point<S>) {
        let Point { towards, exponent, factor, inverse_a, inverse_vertical, .. } = point;
        if ONLY_GRADIENT {
            let term = exp2(exponent) * factor;
            self.derivatives[1][0] = term.mul_add(towards[0], self.derivatives[1][0]);
            self.derivatives[0][1] = term.mul_add(towards[1], self.derivatives[0][1]);
            return;
        }
        // A far source must vanish outright, because its powers of r are huge.
        let potential =
            exponent.simd_gt(-40.0).select(exp2(exponent) * factor, splat(factor.simd, 0.0));
        let q = inverse_a * 0.5;
        let (along_x, along_y) = (hermite(towards[0] * q, q), hermite(towards[1] * q, q));
        if self.ageing.is_3d {
            let [_, x1, x2, x3, ..] = along_x;
            let [_, y1, y2, y3, ..] = along_y;
            self.vertical.add(potential, inverse_vertical, [x1, x2, x3], [y1, y2, y3]);
        }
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

    /// For an expansion whose lanes all serve one droplet: puts the sum of each derivative in `lane` of its total.
    #[inline(always)]
    pub fn sum_lanes_into<const ONLY_GRADIENT: bool>(
        &self,
        Totals { derivatives: totals, vertical }: &mut Totals,
        lane: usize,
    ) {
        if ONLY_GRADIENT {
            totals[0].0[lane % LANES] = pairwise_sum(self.derivatives[0][1]);
            totals[ORDER].0[lane % LANES] = pairwise_sum(self.derivatives[1][0]);
            return;
        }
        if self.ageing.is_3d {
            self.vertical.sum_lanes_into(vertical, lane);
        }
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

    /// Adds derivatives that are in the order of [`Self::sum_lanes_into`].
    #[inline(always)]
    pub fn add_totals(&mut self, totals: &Totals) {
        if self.ageing.is_3d {
            self.vertical.add_totals(&totals.vertical);
        }
        let simd = self.centre[0].simd;
        let mut next = totals.derivatives.iter();
        unrolled!(i in [0, 1, 2, 3, 4, 5] {
            unrolled!(j in [0, 1, 2, 3, 4, 5] {
                if (1..=ORDER).contains(&(i + j)) && let Some(total) = next.next() {
                    self.derivatives[i][j] += total.get(simd);
                }
            });
        });
    }

    /// ∇Φ at `position`, `elapsed` steps after the expansion's own time.
    #[inline(always)]
    pub fn gradient(&self, position: Pair<S>, elapsed: f32) -> Pair<S> {
        let spreading = self.ageing.widening * (2.0 * elapsed);
        let along_x = heat_polynomials(position[0] - self.centre[0], spreading);
        let along_y = heat_polynomials(position[1] - self.centre[1], spreading);
        let [mut x, mut y] =
            [self.series::<1, 0>(&along_x, &along_y), self.series::<0, 1>(&along_x, &along_y)];
        if self.ageing.is_3d {
            let sunk =
                self.vertical.gradient([along_x[1], along_y[1]], [along_x[2], along_y[2]], elapsed);
            (x, y) = (x + sunk[0], y + sunk[1]);
        }
        let elapsed = splat(x.simd, elapsed);
        [self.ageing.decayed(x, elapsed), self.ageing.decayed(y, elapsed)]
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
    let square = delta * delta;
    let h = spreading * 0.5;
    let p2 = square.mul_add(0.5, h);
    let p3 = delta * square.mul_add(1.0 / 6.0, h);
    let p4 = square.mul_add(square.mul_add(1.0 / 24.0, h * 0.5), h * (h * 0.5));
    [splat(delta.simd, 1.0), delta, p2, p3, p4]
}
