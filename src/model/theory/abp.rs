//! The active Brownian particle's mean square displacement.

/// MSD(t) = 4V²τ² [2(exp(−t/2τ) − 1) + t/τ] + 2εt, for dθ = dW/√τ.
///
/// ```
/// // Ballistic at first: V²t² + 2εt.
/// let msd = dropwake::theory::abp_msd(1e-9, 6.0, 2.0, 0.0);
/// assert!((msd / 36e-18 - 1.0).abs() < 1e-9);
/// ```
pub fn abp_msd(time: f64, speed: f64, tau: f64, epsilon: f64) -> f64 {
    // With x = t/2τ the first term is V²t² · 2(e⁻ˣ − 1 + x)/x², which cancels for small x.
    let x = time / (2.0 * tau);
    let straightness = if x < 0.1 {
        (3..=12).rev().fold(1.0, |tail, order| 1.0 - x / f64::from(order) * tail)
    } else {
        2.0 * ((-x).exp_m1() / x + 1.0) / x
    };
    (speed * time).powi(2) * straightness + 2.0 * epsilon * time
}

#[cfg(test)]
mod tests {
    use super::abp_msd;

    #[test]
    fn the_series_joins_the_closed_form_and_the_long_limit_holds() {
        let (below, above) = (abp_msd(0.4 - 1e-14, 6.0, 2.0, 0.5), abp_msd(0.4, 6.0, 2.0, 0.5));
        assert!((below / above - 1.0).abs() < 1e-12);
        assert!((abp_msd(1e9, 6.0, 2.0, 0.5) / (289.0 * 1e9) - 1.0).abs() < 1e-8);
    }
}
