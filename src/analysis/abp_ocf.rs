//! The paper's orientation correlation function for an active Brownian particle, without sampling.
//!
//! Given the heading where two chords meet, the chords are independent and mirror each other, so
//! the mean cosine between them is m², where m = E[cos φ] and φ is a chord's angle to that heading.
//! In units of VΔ, let r be the noise-free chord's length and s² the noise's variance on each axis.
//! Since ∫ J₁(kr) dk/k = 1,
//!
//! ```text
//! m = ∫₀^∞ u₁(k) exp(−k²s²/2) dk/k,     uₙ = E[Jₙ(kr) cos nφ],
//! ```
//!
//! and the backward equation of the motion gives uₙ at time 1 from u₀ = 1, with a = Δ/τ:
//!
//! ```text
//! u₀′ = −k u₁,     uₙ′ = (k/2)(uₙ₋₁ − uₙ₊₁) − (a/2) n² uₙ.
//! ```
//!
//! For small a and s, m² = exp(−a/3 − s²): the paper's fit returns about 3τ.

use std::sync::LazyLock;

use super::abp::Abp;

/// The table's axes, ln a and ln s: first node, spacing and count.
const TURNING: (f64, f64, usize) = (-4.5, 0.5, 21);
const NOISE: (f64, f64, usize) = (-4.5, 0.25, 22);
/// The integrand is even and its spectrum ends near 1 + 6s, so this trapezoid rule is exact to 1e-6.
const K_SPACING: f64 = 0.5;
/// Less noise than this would need a long tail of k, so ln m is extrapolated in s² instead.
const LEAST_NOISE: f64 = 0.1;
const K_NODES: usize = 100;

/// −ln m over [`approximation`], which is near 1 and smooth.
static TABLE: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    let nodes = |(first, spacing, count): (f64, f64, usize)| {
        (0..count).map(move |node| (first + spacing * node as f64).exp())
    };
    let row = |a: f64| {
        let spectrum: Vec<f64> = (0..K_NODES).map(|node| first_mode(wavenumber(node), a)).collect();
        nodes(NOISE).map(|s| -log_alignment(&spectrum, s) / approximation(a, s)).collect()
    };
    nodes(TURNING).map(row).collect()
});

impl Abp {
    /// The mean cosine between consecutive chords that each span `lag`.
    pub fn ocf(&self, lag: f64) -> f64 {
        // Chords share the tracker's error at their corner. To first order that triples its effect.
        let variance = self.epsilon * lag + 3.0 * self.tracking_variance;
        let (a, s) = (lag / self.tau, variance.sqrt() / (self.speed * lag));
        let ratio = interpolate(TURNING, a, |row| interpolate(NOISE, s, |node| TABLE[row][node]));
        (-2.0 * ratio * approximation(a, s)).exp()
    }
}

/// A form of −ln m that is right for small a and s, and grows as it should when they are large.
fn approximation(a: f64, s: f64) -> f64 {
    (a / 3.0 + s * s * (1.0 + a / 2.0).powi(2)).ln_1p() / 2.0
}

/// The cubic through the four nodes around ln `value`, held constant outside the table.
fn interpolate(axis: (f64, f64, usize), value: f64, at: impl Fn(usize) -> f64) -> f64 {
    let (first, spacing, count) = axis;
    let place = ((value.ln() - first) / spacing).clamp(0.0, (count - 1) as f64);
    let node = (place as usize).clamp(1, count - 3);
    cubic([node - 1, node, node + 1, node + 2].map(at), place - node as f64)
}

/// The cubic with these values at −1, 0, 1 and 2.
fn cubic([a, b, c, d]: [f64; 4], x: f64) -> f64 {
    (x - 1.0) * (x - 2.0) * (3.0 * (x + 1.0) * b - x * a) / 6.0
        + x * (x + 1.0) * ((x - 1.0) * d - 3.0 * (x - 2.0) * c) / 6.0
}

/// Midpoints, which avoid the 0/0 at k = 0.
fn wavenumber(node: usize) -> f64 {
    (node as f64 + 0.5) * K_SPACING
}

/// ln m, from u₁ at each wavenumber.
fn log_alignment(spectrum: &[f64], s: f64) -> f64 {
    let integral = |variance: f64| {
        let term = |(node, u): (usize, &f64)| {
            let k = wavenumber(node);
            u / k * (-k * k * variance / 2.0).exp() * K_SPACING
        };
        spectrum.iter().enumerate().map(term).sum::<f64>().ln()
    };
    let x = (s / LEAST_NOISE).powi(2);
    if x >= 1.0 {
        return integral(s * s);
    }
    cubic([1.0, 2.0, 3.0, 4.0].map(|x| integral(x * LEAST_NOISE * LEAST_NOISE)), x - 2.0)
}

/// u₁ at time 1, by steps of a tenth-order Taylor series.
fn first_mode(k: f64, a: f64) -> f64 {
    // Higher modes are damped away, or too far off to act back on u₁ in time.
    let modes = ((24.0 * k / a).cbrt().min(k / 2.0 + 2.0 * k.cbrt()) + 3.0) as usize;
    let steps = k.max(a * (modes * modes) as f64 / 8.0).max(4.0).ceil();
    let damping: Vec<f64> = (0..=modes).map(|n| a * (n * n) as f64 / 2.0).collect();
    let [mut u, mut stage, mut next] = [(); 3].map(|()| vec![0.0; modes + 2]);
    u[0] = 1.0;
    for _ in 0..steps as usize {
        stage.copy_from_slice(&u);
        for order in (1..=10).rev().map(f64::from) {
            let h = 1.0 / (steps * order);
            next[0] = u[0] - h * k * stage[1];
            for (n, near) in (1..=modes).zip(stage.windows(3)) {
                next[n] = u[n] + h * (k / 2.0 * (near[0] - near[2]) - damping[n] * near[1]);
            }
            std::mem::swap(&mut stage, &mut next);
        }
        std::mem::swap(&mut u, &mut stage);
    }
    u[1]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::abp::generator;
    use crate::analysis::sums::cosines;

    #[test]
    fn short_chords_decorrelate_three_times_slower_than_the_heading() {
        let swimmer = Abp { speed: 1.0, tau: 1.0, epsilon: 0.0, tracking_variance: 0.0 };
        for lag in [1e-4, 0.02, 0.1] {
            let ratio = -lag / swimmer.ocf(lag).ln() / 3.0;
            // The next order is below a/20.
            assert!((ratio - 1.0).abs() < 5e-3, "lag {lag}: {ratio}");
        }
    }

    #[test]
    fn it_matches_simulated_paths() {
        let cases = [(0.3, 0.0), (1.0, 0.02), (3.0, 0.0), (3.0, 0.3), (12.0, 0.01), (0.1, 2.0)];
        for (seed, (lag, epsilon)) in (0..).zip(cases) {
            let swimmer = Abp { speed: 1.0, tau: 1.0, epsilon, tracking_variance: 0.0 };
            let sampled = cosines(&swimmer.path(lag, 200_000, &mut generator(seed)));
            // A cosine's variance is below 1 − mean², and neighbours are nearly independent.
            let error = ((1.0 - sampled.mean().powi(2)) / sampled.count).sqrt();
            let gap = (sampled.mean() - swimmer.ocf(lag)) / error;
            assert!(gap.abs() < 3.5, "lag {lag}, epsilon {epsilon}: {gap} standard errors");
        }
    }
}
