//! The chemicals that are tried, one to a vector lane, and how each one's trail pushes at each age.
//!
//! Trail of age t at the distance r pushes as r exp(−|r|²/4a) w(t), with a = 1 + μt and w = 1/a² in the paper.

use std::array::from_fn;
use std::f64::consts::LOG2_E;

use super::recordings::Recordings;
use crate::engine::cpu::lanes::LANES;
use crate::model::theory::MemoryKernel;

/// The least μ that is tried, over V in radii, and the step of ln μ to the next. The last is 1.7 V.
const SLOWEST: f64 = 0.002;
pub(super) const LANE_STEP: f64 = 0.45;
/// The lane that the test for memory takes. With μ = 0.07 V it finds trail that spreads ten times slower or faster.
pub(super) const TESTED: usize = 8;
/// Radii of path after which trail is forgotten.
const HORIZON: f64 = 400.0;
/// Radii beyond which trail is left out. Trail that reaches so far pushes 100 times less than fresh trail.
pub(super) const REACH: f64 = 24.0;
/// Rings of distance to a radius, and in all. The last holds whatever is beyond the reach.
pub(super) const RINGS_A_RADIUS: f32 = 8.0;
pub(super) const RINGS: usize = (REACH as f32 * RINGS_A_RADIUS) as usize + 1;
/// The a of the pushes that take no account of age, and so stand for whatever belongs to the place.
pub(super) const PLACE_WIDTHS: [f64; 4] = [1.0, 2.5, 6.0, 16.0];

/// How chemical is lost, beside its spreading in the plane.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Loss {
    pub is_3d: bool,
    /// The rate of decay is this, in frames, plus `decay_over_mu` times μ.
    pub decay: f64,
    pub decay_over_mu: f64,
}

/// At one age, each lane's push is r × weight × 2^(exponent |r|²).
#[derive(Clone, Copy)]
pub(super) struct Aged {
    pub exponent: [f32; LANES],
    pub weight: [f32; LANES],
}

pub(super) struct Chemicals {
    /// By the age in ticks.
    pub by_age: Vec<Aged>,
    /// By the age in ticks and the ring: the tested lane's push over r, summed over old trail up to that age.
    pub tested_up_to: Vec<[f32; RINGS]>,
    /// By the width and the ring, the push over r.
    pub of_place: [[f32; RINGS]; PLACE_WIDTHS.len()],
}

/// μ in radii²/frame, at a lane's number or between two.
pub(super) fn mu_at(lane: f64, speed: f64) -> f64 {
    SLOWEST * speed * (LANE_STEP * lane).exp()
}

fn by_ring(value: impl Fn(f64) -> f64) -> [f32; RINGS] {
    from_fn(|ring| {
        let distance = (ring as f64 + 0.5) / f64::from(RINGS_A_RADIUS);
        if ring + 1 < RINGS { value(distance * distance) as f32 } else { 0.0 }
    })
}

impl Chemicals {
    pub fn new(loss: Loss, recordings: &Recordings) -> Self {
        let Recordings { speed, tick, .. } = *recordings;
        let aged = |ticks: usize| {
            let age = (ticks * tick) as f64;
            let lanes: [[f64; 2]; LANES] = from_fn(|lane| {
                let mu = mu_at(lane as f64, speed);
                let decay = loss.decay + loss.decay_over_mu * mu;
                let surviving = MemoryKernel { mu, decay, is_3d: loss.is_3d }.surviving(age);
                let a = 1.0 + mu * age;
                // A weight that is next to zero would make slow subnormal products.
                [-LOG2_E / (4.0 * a), if surviving > 1e-9 { surviving / (a * a) } else { 0.0 }]
            });
            let [exponent, weight] = [0, 1].map(|part| lanes.map(|lane| lane[part] as f32));
            Aged { exponent, weight }
        };
        let by_age: Vec<Aged> =
            (0..=(HORIZON / (speed * tick as f64)) as usize).map(aged).collect();
        let mut total = [0.0; RINGS];
        let summed = |(ticks, aged): (usize, &Aged)| {
            if ticks >= recordings.ages.old {
                let [exponent, weight] =
                    [aged.exponent[TESTED], aged.weight[TESTED]].map(f64::from);
                let push = by_ring(|square| weight * (exponent * square).exp2());
                total = from_fn(|ring| total[ring] + push[ring]);
            }
            total
        };
        Self {
            tested_up_to: by_age.iter().enumerate().map(summed).collect(),
            by_age,
            of_place: PLACE_WIDTHS.map(|a| by_ring(|square| (-square / (4.0 * a)).exp() / (a * a))),
        }
    }

    /// In ticks.
    pub fn horizon(&self) -> usize {
        self.by_age.len() - 1
    }
}
