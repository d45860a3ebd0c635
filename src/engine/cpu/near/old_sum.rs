//! The sum over the sheets that are in range of each droplet.

use std::f32::consts::LOG2_E;

use bytemuck::Zeroable;
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};

use super::list::{List, OldTrail};
use super::sheets::SHEET;
use crate::engine::cpu::implicit::{Linearised, Moments};
use crate::engine::cpu::lanes::{Floats, LANES, Lanes, Pair, QuickExp2};
use crate::model::Coefficients;

/// e a, in the exponent e |r|².
const NARROWNESS: f32 = -LOG2_E / 4.0;

/// Each droplet's moments, by their place in a sheet. They are zero between steps.
#[derive(Default)]
pub(super) struct OldSum([[Lanes; 3]; LANES]);

impl OldSum {
    /// Adds the listed sheets that are in range of `position` at step `now`.
    #[inline(always)]
    pub fn add_to<S: Simd>(
        &mut self,
        sums: Linearised<Floats<S>>,
        (list, trail): (&mut List, &OldTrail),
        position: Pair<S>,
        now: u32,
    ) -> Linearised<Floats<S>> {
        let (simd, later, mut touched) = (position[0].simd, (now - trail.samples) as f32, 0);
        let Coefficients { ageing, vertical_ageing, halvings, .. } = trail.coefficients;
        let (power, is_3d) = (QuickExp2::get(), trail.is_3d);
        for (group, at) in list.in_range(position) {
            let (lane, tier) = (usize::from(group.lane) % LANES, usize::from(group.tier[at]));
            let [x, y, a, weight] = trail.sheets.get(simd, tier, group.line[at] as usize, lane);
            let age = f32x8::splat(simd, group.age[at]) + later;
            let e = f32x8::splat(simd, NARROWNESS) / age.mul_add(ageing.0[lane], a);
            let r = [
                f32x8::splat(simd, group.apart[0][at]) - x,
                f32x8::splat(simd, group.apart[1][at]) - y,
            ];
            let (scaled, surviving) =
                ([r[0] * e, r[1] * e], age.mul_add(-halvings.0[lane], weight));
            let mut k =
                power.of(scaled[0].mul_add(r[0], scaled[1].mul_add(r[1], surviving))) * (e * e);
            if is_3d {
                // The path's wiggles do not widen a source out of the plane.
                let ages = age - f32x8::load_array(simd, trail.sheets.tiers[tier].times);
                k /= ages.mul_add(vertical_ageing.0[lane], 1.0).sqrt();
            }
            let mut moments = load(simd, &self.0[lane]);
            moments.add(k, r, scaled);
            store(moments, &mut self.0[lane]);
            touched |= 1 << lane;
        }
        if touched == 0 { sums } else { sums.plus(self.take_totals(simd, touched)) }
    }

    /// Sums the moments of these droplets over their places.
    #[inline(always)]
    fn take_totals<S: Simd>(&mut self, simd: S, mut lanes: u64) -> Linearised<Floats<S>> {
        let mut totals = [Lanes::zeroed(); 5];
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            let Linearised { sum: [x, y], slope: [xx, xy, yy] } =
                load(simd, &self.0[lane]).linearised();
            let four = pairs(pairs(folded(x), folded(y)), pairs(folded(xx), folded(xy)));
            let fifth = pairs(folded(yy), folded(yy));
            for (total, own) in
                totals.iter_mut().zip([four[0], four[1], four[2], four[3], fifth[0] + fifth[1]])
            {
                total.0[lane] = own;
            }
            (self.0[lane], lanes) = (Zeroable::zeroed(), lanes & (lanes - 1));
        }
        // The terms had e² in place of 1/a².
        let ([x, y, xx, xy, yy], factor) = (&totals, NARROWNESS.powi(-2));
        Linearised {
            sum: [x.get(simd) * factor, y.get(simd) * factor],
            slope: [xx.get(simd) * factor, xy.get(simd) * factor, yy.get(simd) * factor],
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, [a, b, c]: &[Lanes; 3]) -> Moments<f32x8<S>> {
    let ((x, y), (total, xx), (xy, yy)) =
        (a.get(simd).split(), b.get(simd).split(), c.get(simd).split());
    Moments { sum: [x, y], total, second: [xx, xy, yy] }
}

#[inline(always)]
fn store<S: Simd>(
    Moments { sum, total, second: [xx, xy, yy] }: Moments<f32x8<S>>,
    lines: &mut [Lanes; 3],
) {
    for (line, [low, high]) in lines.iter_mut().zip([sum, [total, xx], [xy, yy]]) {
        low.store_slice(&mut line.0[..SHEET]);
        high.store_slice(&mut line.0[SHEET..]);
    }
}

#[inline(always)]
fn folded<S: Simd>(values: f32x8<S>) -> f32x4<S> {
    let (low, high) = values.split();
    low + high
}

/// The sum of each two neighbouring numbers.
#[inline(always)]
fn pairs<S: Simd>(first: f32x4<S>, second: f32x4<S>) -> f32x4<S> {
    let (even, odd) = first.deinterleave(second);
    even + odd
}
