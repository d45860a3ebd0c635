//! The sum over the sheets that are in range of each droplet.

use std::f32::consts::LOG2_E;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};

use super::list::{InRange, Sources};
use super::search::OldTrail;
use crate::engine::cpu::implicit::{Linearised, Moments};
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, quick_exp2};
use crate::model::Coefficients;

/// e a, in the exponent e |r|².
const NARROWNESS: f32 = -LOG2_E / 4.0;

#[derive(Default)]
pub(super) struct OldSum {
    /// The parts of a [`Linearised`] sum, with e² in place of 1/a².
    totals: [Lanes; 5],
}

impl OldSum {
    /// Sums the sheets that are in range of `position` at step `now`.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &mut self,
        simd: S,
        (near, trail): (InRange, &OldTrail),
        position: &[Lanes; 2],
        now: u32,
    ) {
        let (later, is_3d) = ((now - trail.samples) as f32, trail.is_3d);
        let Coefficients { ageing, vertical_ageing, halvings, .. } = trail.coefficients;
        self.totals = Zeroable::zeroed();
        let mut lanes = near.lanes;
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            let mut moments = Moments::zero(simd);
            let at =
                [f32x8::splat(simd, position[0].0[lane]), f32x8::splat(simd, position[1].0[lane])];
            let (aged, decayed) = (later * ageing.0[lane], later * halvings.0[lane]);
            near.each(
                lane,
                #[inline(always)]
                |Sources { position: [x, y], a, weight, vertical }| {
                    let e =
                        f32x8::splat(simd, NARROWNESS) / (f32x8::load_array_ref(simd, a) + aged);
                    let r = [
                        at[0] - f32x8::load_array_ref(simd, x),
                        at[1] - f32x8::load_array_ref(simd, y),
                    ];
                    let weight = f32x8::load_array_ref(simd, weight) - decayed;
                    let mut k =
                        quick_exp2(r[0].mul_add(r[0], r[1] * r[1]).mul_add(e, weight)) * (e * e);
                    if is_3d {
                        k /= (f32x8::load_array_ref(simd, vertical)
                            + later * vertical_ageing.0[lane])
                            .sqrt();
                    }
                    moments.add(k, r, [r[0] * e, r[1] * e]);
                },
            );
            self.put(lane, moments.linearised());
            lanes &= lanes - 1;
        }
    }

    /// Adds up the places of one droplet's sum.
    #[inline(always)]
    fn put<S: Simd>(&mut self, lane: usize, sum: Linearised<f32x8<S>>) {
        let Linearised { sum: [x, y], slope: [xx, xy, yy] } = sum;
        let four = halved(halved(folded(x), folded(xx)), halved(folded(y), folded(xy)));
        let [a, b, c, d] = folded(yy).to_array();
        for (total, own) in
            self.totals.iter_mut().zip([four[0], four[1], four[2], four[3], (a + c) + (b + d)])
        {
            total.0[lane] = own;
        }
    }

    #[inline(always)]
    pub fn totals<S: Simd>(&self, simd: S) -> Linearised<Floats<S>> {
        let ([x, y, xx, xy, yy], factor) = (&self.totals, NARROWNESS.powi(-2));
        Linearised {
            sum: [x.get(simd) * factor, y.get(simd) * factor],
            slope: [xx.get(simd) * factor, xy.get(simd) * factor, yy.get(simd) * factor],
        }
    }
}

#[inline(always)]
fn folded<S: Simd>(values: f32x8<S>) -> f32x4<S> {
    let (low, high) = values.split();
    low + high
}

/// Each vector's low half plus its high half, the two vectors' in turn.
#[inline(always)]
fn halved<S: Simd>(first: f32x4<S>, second: f32x4<S>) -> f32x4<S> {
    let (low, high) = first.interleave(second);
    low + high
}
