//! The steady swimming speed: 1 = (π/2)(ν/μ) φ I(V/μ), with
//! I(w) = ∫₀^∞ z/(1+z)² · exp(−w²z²/(4(1+z))) dz.

use std::f64::consts::{FRAC_PI_2, LN_2};

use super::require_positive;
use crate::Result;

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

/// Below this ln w, I = ln(4/w²) − γ − 1 holds to rounding: the next term is of order w² ln w.
const LOG_SLOW: f64 = -20.0;

/// In ln z the integrands are analytic within π/4 of the axis, so the trapezoid rule's error is
/// about exp(−π²/(2·spacing)) = 5e-15.
pub(super) const SPACING: f64 = 0.15;

/// The steady speed V of a droplet with diffusivity `mu`, response `nu` and source strength `phi`.
///
/// ```
/// let speed = dropwake::theory::speed(5.0, 7.0, 1.0)?;
/// assert!((speed - 7.663_301_487_48).abs() < 1e-9);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn speed(mu: f64, nu: f64, phi: f64) -> Result<f64> {
    for (name, value) in [("mu", mu), ("nu", nu), ("phi", phi)] {
        require_positive(name, value)?;
    }
    let target = mu / (FRAC_PI_2 * nu * phi);
    let slow = LN_2 - (target + EULER_GAMMA + 1.0) / 2.0;
    if slow < LOG_SLOW {
        return Ok((slow + mu.ln()).exp());
    }
    // I ≤ 2/w², and ln I is concave in ln w, so Newton's method descends to the root from here.
    let mut log_w = (2.0 / target).ln() / 2.0;
    for _ in 0..100 {
        let (integral, slope) = speed_integral(log_w);
        let change = (target / integral).ln() * integral / slope;
        log_w += change;
        if change.abs() < 1e-13 * (1.0 + log_w.abs()) {
            break;
        }
    }
    Ok(mu * log_w.exp())
}

/// The response ν at which a droplet swims at `speed`: the inverse of [`speed`].
///
/// ```
/// let nu = dropwake::theory::nu_for_speed(0.01, 6.0, 1.0)?;
/// assert!((nu - 1147.610_659_17).abs() < 1e-7);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn nu_for_speed(mu: f64, speed: f64, phi: f64) -> Result<f64> {
    for (name, value) in [("mu", mu), ("speed", speed), ("phi", phi)] {
        require_positive(name, value)?;
    }
    let nu = mu / (FRAC_PI_2 * phi * speed_integral(speed.ln() - mu.ln()).0);
    require_positive("the nu that gives this speed", nu)?;
    Ok(nu)
}

/// I and dI/d(ln w).
fn speed_integral(log_w: f64) -> (f64, f64) {
    if log_w < LOG_SLOW {
        return (2.0 * (LN_2 - log_w) - EULER_GAMMA - 1.0, -2.0);
    }
    speed_terms(log_w).fold((0.0, 0.0), |(integral, slope), (_, exponent, term)| {
        (integral + term, slope - 2.0 * exponent * term)
    })
}

/// At each node of I: z, the Gaussian's exponent, and the node's part of the integral.
fn speed_terms(log_w: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    let w = log_w.exp();
    // The integrand rises as z² and has fallen by e⁻⁴⁵ at the upper end.
    let (lowest, highest) = ((-log_w).min(0.0) - 19.0, (180.0 / (w * w) + 14.0 / w).ln());
    log_nodes(lowest, highest).map(move |z| {
        let exponent = (w * z).powi(2) / (4.0 * (1.0 + z));
        (z, exponent, SPACING * (z / (1.0 + z)).powi(2) * (-exponent).exp())
    })
}

/// The means of functions of z = μ·age and of the exponent, over the trail that drives a steady
/// swimmer with V/μ = `w`.
pub(crate) fn memory_average<const N: usize>(
    w: f64,
    functions: impl Fn(f64, f64) -> [f64; N],
) -> [f64; N] {
    let (mut sums, mut total) = ([0.0; N], 0.0);
    for (z, exponent, term) in speed_terms(w.ln().max(LOG_SLOW)) {
        sums.iter_mut().zip(functions(z, exponent)).for_each(|(sum, value)| *sum += term * value);
        total += term;
    }
    sums.map(|sum| sum / total)
}

/// The speed integral of a point droplet, ∫ exp(−w²z/4) dz/z from `cutoff` to ∞, with w = V/μ.
/// It is E₁(w²·cutoff/4), and grows as ln(1/cutoff) without bound.
pub(crate) fn point_source_integral(w: f64, cutoff: f64) -> f64 {
    let x = w * w * cutoff / 4.0;
    if x < 1e-17 {
        return -2.0 * (w / 2.0).ln() - cutoff.ln() - EULER_GAMMA;
    }
    // E₁(x) = e⁻ˣ ∫₀^∞ e⁻ᵗ/(x+t) dt.
    let nodes = log_nodes(x.ln().min(0.0) - 37.0, 4.0);
    nodes.map(|t| SPACING * t * (-x - t).exp() / (x + t)).sum()
}

pub(super) fn log_nodes(lowest: f64, highest: f64) -> impl Iterator<Item = f64> {
    let count = ((highest - lowest) / SPACING).clamp(0.0, 1e4) as usize;
    (0..=count).map(move |node| (lowest + node as f64 * SPACING).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_directions_match_high_precision_quadrature() {
        let table = include_str!("../../../data/reference/speed.csv");
        let rows = table.lines().filter(|line| !line.starts_with(['#', 'm']));
        for row in rows {
            let values: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
            let [mu, nu, v] = values[..] else { panic!("{row}") };
            // The table has 12 digits or more.
            assert!((speed(mu, nu, 1.0).unwrap() / v - 1.0).abs() < 1e-10, "{row}");
            assert!((nu_for_speed(mu, v, 1.0).unwrap() / nu - 1.0).abs() < 1e-10, "{row}");
        }
    }

    #[test]
    fn the_directions_invert_each_other_over_thirteen_decades() {
        for tenth in -20..=110 {
            let nu = 10f64.powf(f64::from(tenth) / 10.0);
            let back = nu_for_speed(1.0, speed(1.0, nu, 2.0).unwrap(), 2.0).unwrap();
            assert!((back / nu - 1.0).abs() < 1e-11, "nu = {nu}");
        }
    }

    #[test]
    fn the_slow_asymptote_joins_the_quadrature() {
        let (below, above) = (speed_integral(LOG_SLOW - 1e-12), speed_integral(LOG_SLOW));
        assert!((below.0 - above.0).abs() < 1e-10 && (below.1 - above.1).abs() < 1e-10);
    }

    #[test]
    fn speed_vanishes_at_both_ends_of_mu() {
        assert!(speed(1e-9, 7.0, 1.0).unwrap() < 1e-3);
        assert!(speed(1e3, 7.0, 1.0).unwrap() < 1e-15);
    }

    #[test]
    fn the_point_source_integral_is_e1_and_grows_as_a_logarithm() {
        assert!((point_source_integral(2.0, 1.0) - 0.219_383_934_395_520_3).abs() < 1e-13);
        let decade = point_source_integral(2.0, 1e-13) - point_source_integral(2.0, 1e-12);
        assert!((decade - 10f64.ln()).abs() < 1e-10);
    }
}
