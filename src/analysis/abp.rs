//! The active Brownian particle (ABP) that tracks are compared with.

use std::f64::consts::TAU;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::model::Position;
use crate::theory::abp_msd;

/// dY = V(cos θ, sin θ) dt + √ε dB, dθ = dW/√τ, seen with a tracker's error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Abp {
    pub speed: f64,
    pub tau: f64,
    pub epsilon: f64,
    /// The variance of each coordinate's error. Motion blur lowers it by ε·exposure/6, even below zero.
    pub tracking_variance: f64,
}

/// Analysis is repeatable: its random numbers come from fixed seeds.
pub(crate) fn generator(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Two standard normal numbers, by Marsaglia's polar method.
pub(crate) fn normals(random: &mut Xoshiro256PlusPlus) -> [f64; 2] {
    loop {
        let [x, y] = [(); 2].map(|()| 2.0 * random.random::<f64>() - 1.0);
        let square = x * x + y * y;
        if square < 1.0 && square > 0.0 {
            let scale = (-2.0 * square.ln() / square).sqrt();
            return [x * scale, y * scale];
        }
    }
}

impl Abp {
    pub const UNKNOWN: Self =
        Self { speed: f64::NAN, tau: f64::NAN, epsilon: f64::NAN, tracking_variance: f64::NAN };

    pub fn msd(&self, lag: f64) -> f64 {
        abp_msd(lag, self.speed, self.tau, self.epsilon) + 4.0 * self.tracking_variance
    }

    /// Of steps that take `step` and do not overlap: V² exp(−lag/2τ), averaged over the times within both.
    pub fn velocity_correlation(&self, lag: f64, step: f64) -> f64 {
        let turned = step / (2.0 * self.tau);
        (self.speed * (-turned).exp_m1() / turned).powi(2) * ((step - lag) / (2.0 * self.tau)).exp()
    }

    /// Positions at `steps + 1` times, `interval` apart.
    #[cfg(test)]
    pub fn path(
        &self,
        interval: f64,
        steps: usize,
        random: &mut Xoshiro256PlusPlus,
    ) -> Vec<Position> {
        self.walk(interval, steps, 4 * self.turn_pairs(interval), random)
    }

    /// Pairs of turns in one interval. A turn then has a variance of 0.1 at most, which keeps the
    /// diffusivity right to 0.1%.
    pub(super) fn turn_pairs(&self, interval: f64) -> usize {
        (5.0 * interval / self.tau).ceil().clamp(2.0, 64.0) as usize
    }

    pub(super) fn walk(
        &self,
        interval: f64,
        steps: usize,
        turn_pairs: usize,
        random: &mut Xoshiro256PlusPlus,
    ) -> Vec<Position> {
        let dt = interval / (2 * turn_pairs) as f64;
        let (stride, turn) = (self.speed * dt, (dt / self.tau).sqrt());
        let (kick, blur) =
            ((self.epsilon * interval).sqrt(), self.tracking_variance.max(0.0).sqrt());
        let (mut heading, mut at) = (TAU * random.random::<f64>(), [0.0; 2]);
        let advance = |_| {
            for normal in (0..turn_pairs).flat_map(|_| normals(random)) {
                heading += turn * normal;
                let (sin, cos) = heading.sin_cos();
                at = [at[0] + stride * cos, at[1] + stride * sin];
            }
            let [x, y] = normals(random);
            at = [at[0] + kick * x, at[1] + kick * y];
            let [x, y] = if blur > 0.0 { normals(random) } else { [0.0; 2] };
            [at[0] + blur * x, at[1] + blur * y]
        };
        (0..=steps).map(advance).collect()
    }
}
