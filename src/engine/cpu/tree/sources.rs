//! A segment of trail as two point sources, how they change with age, and how they look from an expansion's centre.

use std::f32::consts::LOG2_E;

use fearless_simd::prelude::*;

use crate::engine::cpu::lanes::{Floats, Pair, exp2, splat, squared_length};

/// How trail changes in a step. Kernels for the paper's chemical are compiled with both flags false.
#[derive(Clone, Copy)]
pub(super) struct Ageing<S: Simd> {
    /// μ dt, by which a grows.
    pub widening: Floats<S>,
    /// k dt log₂e.
    pub halvings: Floats<S>,
    /// Whether the chemical decays or leaves the plane, and whether it does the latter.
    pub fades: bool,
    pub is_3d: bool,
}

impl<S: Simd> Ageing<S> {
    /// The same, in a form that shows the compiler that it is the paper's.
    #[inline(always)]
    pub fn lossless(self) -> Self {
        Self { fades: false, is_3d: false, ..self }
    }

    /// One droplet's, in every lane.
    #[inline(always)]
    pub fn of_lane(self, lane: usize) -> Self {
        let simd = self.widening.simd;
        Self {
            widening: splat(simd, self.widening[lane]),
            halvings: splat(simd, self.halvings[lane]),
            ..self
        }
    }

    /// What decay leaves of `weight` after this many steps.
    #[inline(always)]
    pub fn decayed(self, weight: Floats<S>, steps: Floats<S>) -> Floats<S> {
        if !self.fades {
            return weight;
        }
        // Spent trail vanishes outright, so that no product is subnormal and slow.
        let exponent = -(self.halvings * steps);
        exponent.simd_gt(-32.0).select(exp2(exponent) * weight, splat(weight.simd, 0.0))
    }
}

/// They lie at mean ∓ half, with a ± spread: the earlier one is the wider.
#[derive(Clone, Copy)]
pub(super) struct Sources<S: Simd> {
    pub mean: Pair<S>,
    pub half: Pair<S>,
    pub a: Floats<S>,
    pub spread: Floats<S>,
    /// Of the earlier and the later, in samples that have not decayed.
    pub weights: Pair<S>,
    /// The part of a that comes from the path's wiggles, and so lies in the plane.
    pub blur: Floats<S>,
}

/// One source, as it is seen from an expansion's centre.
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub towards: Pair<S>,
    /// −log₂e |r|²/4a.
    pub exponent: Floats<S>,
    /// What multiplies the Gaussian: w/a in Φ, or w/2a² in its gradient.
    pub factor: Floats<S>,
    /// 1/a in the plane, and out of it.
    pub inverse_a: Floats<S>,
    pub inverse_vertical: Floats<S>,
    /// The y of `towards` for its image, if there is a wall.
    image_y: Floats<S>,
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    fn new(
        towards: Pair<S>,
        image_y: Floats<S>,
        [inverse_a, inverse_vertical]: Pair<S>,
        factor: Floats<S>,
    ) -> Self {
        let exponent = squared_length(towards) * (inverse_a * (-LOG2_E / 4.0));
        Self { towards, exponent, factor, inverse_a, inverse_vertical, image_y }
    }

    #[inline(always)]
    pub fn image(self) -> Self {
        Self::new(
            [self.towards[0], self.image_y],
            self.towards[1],
            [self.inverse_a, self.inverse_vertical],
            self.factor,
        )
    }
}

#[derive(Clone, Copy)]
pub(super) struct Viewpoint<S: Simd> {
    pub centre: Pair<S>,
    pub is_3d: bool,
}

impl<S: Simd> Viewpoint<S> {
    /// The earlier source and the later.
    #[inline(always)]
    pub fn points<const ONLY_GRADIENT: bool>(
        self,
        sources: Sources<S>,
        wall: Option<Floats<S>>,
    ) -> [Point<S>; 2] {
        let Sources { mean, half, a, spread, weights, blur } = sources;
        if !ONLY_GRADIENT {
            return [
                self.point(
                    [mean[0] - half[0], mean[1] - half[1]],
                    (a + spread, blur),
                    weights[0],
                    wall,
                ),
                self.point(
                    [mean[0] + half[0], mean[1] + half[1]],
                    (a - spread, blur),
                    weights[1],
                    wall,
                ),
            ];
        }
        let (x, y) = (mean[0] - self.centre[0], mean[1] - self.centre[1]);
        let image = self.mirrored(mean[1], wall);
        // One division gives both inverses.
        let both = splat(a.simd, 1.0) / a.mul_sub(a, spread * spread);
        let (earlier, later) = ((a - spread) * both, (a + spread) * both);
        let mut weights = [weights[0] * 0.5, weights[1] * 0.5];
        if self.is_3d {
            weights =
                [weights[0] * thinning(a + spread, blur), weights[1] * thinning(a - spread, blur)];
        }
        [
            Point::new(
                [x - half[0], y - half[1]],
                image + half[1],
                [earlier; 2],
                weights[0] * earlier * earlier,
            ),
            Point::new(
                [x + half[0], y + half[1]],
                image - half[1],
                [later; 2],
                weights[1] * later * later,
            ),
        ]
    }

    #[inline(always)]
    pub fn point(
        self,
        [x, y]: Pair<S>,
        (a, blur): (Floats<S>, Floats<S>),
        mut weight: Floats<S>,
        wall: Option<Floats<S>>,
    ) -> Point<S> {
        let inverses = if self.is_3d {
            // One division gives both.
            let both = splat(a.simd, 1.0) / (a * (a - blur));
            weight *= (a * both).sqrt();
            [(a - blur) * both, a * both]
        } else {
            [splat(a.simd, 1.0) / a; 2]
        };
        Point::new(
            [x - self.centre[0], y - self.centre[1]],
            self.mirrored(y, wall),
            inverses,
            weight * inverses[0],
        )
    }

    #[inline(always)]
    fn mirrored(self, y: Floats<S>, wall: Option<Floats<S>>) -> Floats<S> {
        match wall {
            Some(wall) => wall + wall - y - self.centre[1],
            None => y,
        }
    }
}

/// a^(−1/2) out of the plane, where the path's wiggles do not widen it.
#[inline(always)]
fn thinning<S: Simd>(a: Floats<S>, blur: Floats<S>) -> Floats<S> {
    splat(a.simd, 1.0) / (a - blur).sqrt()
}
