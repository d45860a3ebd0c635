//! How trail of each age pushes, for any chemical, and the steady speed that follows.
//!
//! Trail of age t at the distance r pushes as r exp(−|r|²/4a) w(t), with a = 1 + μt and
//! w = exp(−kt)/a^(d/2 + 1). Along a straight line at the speed V that sums to V J(V), with
//! J = ∫ t w exp(−V²t²/4a) dt. So for the coupling C and a motor's v₀, 1 = v₀/V + C J(V).

use std::f64::consts::{FRAC_PI_2, PI};

use super::speed::{SPACING, log_nodes};

/// Ages this many e-folds under the kernel's shortest time add e⁻³⁸ to J.
const YOUNGEST: f64 = 19.0;
/// In three dimensions the tail of J(0) falls as t^(−1/2), to 10⁻¹⁶ in this many e-folds.
const OLDEST: f64 = 75.0;
/// Speeds this many e-folds under the greatest are not told from rest.
const SLOWEST: f64 = 60.0;

/// What decides w.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct MemoryKernel {
    /// μ: the diffusivity. Radii²/time.
    pub mu: f64,
    /// k: the rate of decay. 1/time.
    pub decay: f64,
    /// Whether the chemical also diffuses out of the plane, so that d is 3 and not 2.
    pub is_3d: bool,
}

/// One node of the quadrature of J.
pub(crate) struct Node {
    pub age: f64,
    /// V²t²/4a.
    pub exponent: f64,
    /// Its part of the integral.
    pub term: f64,
}

impl MemoryKernel {
    /// π^(d/2)/2, which the source's rate multiplies.
    pub fn prefactor(self) -> f64 {
        if self.is_3d { FRAC_PI_2 * PI.sqrt() } else { FRAC_PI_2 }
    }

    /// Whether chemical is lost from the plane, so that w falls faster than the paper's 1/a².
    pub fn fades(self) -> bool {
        self.decay > 0.0 || self.is_3d && self.mu > 0.0
    }

    /// w over the paper's 1/a².
    pub fn surviving(self, age: f64) -> f64 {
        let decayed = if self.decay > 0.0 { (-self.decay * age).exp() } else { 1.0 };
        if self.is_3d { decayed / (1.0 + self.mu * age).sqrt() } else { decayed }
    }

    /// What a released G has become by this age, in the plane: its variance b = 1 + 2μt, and its peak exp(−kt)/b^(d/2).
    pub fn puff(self, age: f64) -> (f64, f64) {
        let variance = 1.0 + 2.0 * self.mu * age;
        (variance, (-self.decay * age).exp() / variance.powf(if self.is_3d { 1.5 } else { 1.0 }))
    }

    /// The rate at which fresh trail fades, to within a factor of two.
    pub fn forgetting(self) -> f64 {
        self.mu * if self.is_3d { 1.5 } else { 1.0 } + self.decay
    }

    /// The nodes of J(`speed`), over trail up to the age `oldest`, which may be infinite.
    pub fn nodes(self, speed: f64, oldest: f64) -> impl Iterator<Item = Node> {
        let shortest = (self.forgetting() + speed + oldest.recip()).recip();
        // By either age the integrand has fallen by e⁻⁴⁵.
        let swept = (180.0 * self.mu / speed + 14.0) / speed;
        let highest = oldest.min(50.0 / self.decay).min(swept).ln().min(shortest.ln() + OLDEST);
        let lowest = shortest.ln() - YOUNGEST;
        // Counted down from the oldest, so that an abrupt end is met by the midpoint rule.
        log_nodes(SPACING / 2.0 - highest, -lowest).map(move |inverse| {
            let age = inverse.recip();
            let a = 1.0 + self.mu / inverse;
            let exponent = (speed * age).powi(2) / (4.0 * a);
            let term = SPACING * (age / a).powi(2) * self.surviving(age) * (-exponent).exp();
            Node { age, exponent, term }
        })
    }

    /// J(`speed`), over trail up to the age `oldest`.
    pub fn response(self, speed: f64, oldest: f64) -> f64 {
        self.nodes(speed, oldest).map(|node| node.term).sum()
    }

    /// The least coupling at which a droplet with no motor swims: 1/J(0).
    pub fn threshold(self) -> f64 {
        if self.fades() { self.response(0.0, f64::INFINITY).recip() } else { 0.0 }
    }

    /// The root of 1 = v₀/V + C J(V) for a coupling of zero or more, or 0 if there is none.
    pub fn speed(self, coupling: f64, propulsion: f64) -> f64 {
        if coupling == 0.0 || propulsion == 0.0 && coupling <= self.threshold() {
            return propulsion;
        }
        // J ≤ 2/V² brackets the root. Newton's method in ln V, with bisection where it would leave the bracket.
        let mut high = (propulsion + (2.0 * coupling).sqrt()).ln();
        let mut low = propulsion.ln().max(high - SLOWEST);
        let mut log_speed = high;
        for _ in 0..100 {
            let motor = propulsion / log_speed.exp();
            let (drive, slope) = self.nodes(log_speed.exp(), f64::INFINITY).fold(
                (motor, -motor),
                |(drive, slope), Node { exponent, term, .. }| {
                    (drive + coupling * term, slope - 2.0 * exponent * coupling * term)
                },
            );
            *(if drive > 1.0 { &mut low } else { &mut high }) = log_speed;
            let change = -drive.ln() * drive / slope;
            if change.abs().min(high - low) < 1e-13 {
                break;
            }
            let next = log_speed + change;
            log_speed = if low < next && next < high { next } else { (low + high) / 2.0 };
        }
        log_speed.exp()
    }
}

/// ∫₀ᵗ exp(−ks) ds: what is left after the time t of a chemical that is released at a unit rate.
pub(crate) fn accumulated(decay: f64, time: f64) -> f64 {
    if decay * time > 1e-300 { -(-decay * time).exp_m1() / decay } else { time }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::theory;

    /// The quadrature is good to 5e-15, and a root is sought to 1e-13.
    fn assert_close(found: f64, exact: f64) {
        assert!((found / exact - 1.0).abs() < 1e-11, "{found} against {exact}");
    }

    #[test]
    fn the_thresholds_have_their_closed_forms() {
        for scale in [1e-6, 0.3, 1e5] {
            let decaying = MemoryKernel { mu: 0.0, decay: scale, is_3d: false };
            assert_close(decaying.threshold(), scale * scale);
            let in_3d = MemoryKernel { mu: scale, decay: 0.0, is_3d: true };
            assert_close(in_3d.threshold(), 0.75 * scale * scale);
        }
    }

    #[test]
    fn a_frozen_trail_has_a_quadratic_speed_equation() {
        // J = 2/V², so V² − v₀V = 2C.
        for (coupling, motor) in [(18.0, 0.0), (1e-9, 0.0), (3.0, 4.0), (1e-6, 50.0), (1e4, 1e-3)] {
            let exact = (motor + f64::sqrt(motor * motor + 8.0 * coupling)) / 2.0;
            assert_close(MemoryKernel::default().speed(coupling, motor), exact);
        }
    }

    #[test]
    fn the_papers_kernel_gives_the_papers_speed() {
        for (mu, nu) in [(0.01, 1147.0), (5.0, 7.0), (30.0, 2.0)] {
            let kernel = MemoryKernel { mu, ..MemoryKernel::default() };
            let exact = theory::speed(mu, nu, 1.0).unwrap();
            assert_close(kernel.speed(kernel.prefactor() * mu * nu, 0.0), exact);
        }
    }

    #[test]
    fn the_speed_solves_its_equation_from_the_threshold_up() {
        for (mu, decay, is_3d) in [(1.0, 0.3, true), (100.0, 0.0, true), (0.0, 50.0, false)] {
            let kernel = MemoryKernel { mu, decay, is_3d };
            assert_eq!(kernel.speed(kernel.threshold() * (1.0 - 1e-9), 0.0), 0.0);
            for power in -9..9 {
                let coupling = kernel.threshold() * (1.0 + 10f64.powi(power));
                let speed = kernel.speed(coupling, 0.0);
                assert_close(coupling * kernel.response(speed, f64::INFINITY), 1.0);
            }
        }
    }
}
