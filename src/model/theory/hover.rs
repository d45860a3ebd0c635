//! A droplet at rest above a wall: g/(πνφ) = (1 − exp(−h²))/h.

use std::f64::consts::PI;

use serde::Serialize;

use super::{require_non_negative, require_positive};
use crate::Result;

/// The heights at which the image trail carries a droplet's weight.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hover {
    /// The upper root. `None` above the critical gravity, and with no gravity at all.
    pub stable_height: Option<f64>,
    /// The lower root: a droplet that starts below it sinks.
    pub unstable_height: Option<f64>,
    /// The largest gravity that a resting droplet can bear.
    pub critical_gravity: f64,
}

/// Solves g/(πνφ) = (1 − exp(−h²))/h for the height h.
///
/// ```
/// let hover = dropwake::theory::hover(1.0, 1.0, 1.0)?;
/// assert!(hover.stable_height.unwrap() > 3.0 && hover.critical_gravity > 2.0);
/// # Ok::<(), dropwake::Error>(())
/// ```
pub fn hover(nu: f64, gravity: f64, phi: f64) -> Result<Hover> {
    require_positive("nu", nu)?;
    require_positive("phi", phi)?;
    require_non_negative("gravity", gravity)?;
    let lift = |h: f64| -(-h * h).exp_m1() / h;
    // The lift peaks where (1 + 2h²) exp(−h²) = 1.
    let peak = bisect(0.5, 2.0, |h| (1.0 + 2.0 * h * h) * (-h * h).exp() > 1.0);
    let load = gravity / (PI * nu * phi);
    let hovers = load > 0.0 && load <= lift(peak);
    // The lift is below both h and 1/h, which brackets the roots.
    Ok(Hover {
        stable_height: hovers.then(|| bisect(peak, 1.0 / load, |h| lift(h) > load)),
        unstable_height: hovers.then(|| bisect(load, peak, |h| lift(h) < load)),
        critical_gravity: PI * nu * phi * lift(peak),
    })
}

/// The point between positive `low` and `high` where `root_is_above` turns false.
fn bisect(mut low: f64, mut high: f64, root_is_above: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..80 {
        let middle = low.sqrt() * high.sqrt();
        *(if root_is_above(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roots_meet_at_the_critical_load() {
        let critical = hover(2.0, 0.0, 0.5).unwrap().critical_gravity;
        assert!((critical / PI - 0.638_172_686_339).abs() < 1e-11);
        let last = hover(2.0, critical * (1.0 - 1e-12), 0.5).unwrap();
        for height in [last.stable_height, last.unstable_height] {
            // A double root moves as the square root of the load's change.
            assert!((height.unwrap() - 1.120_906_422_78).abs() < 1e-5);
        }
        assert_eq!(hover(2.0, critical * 1.001, 0.5).unwrap().stable_height, None);
    }

    #[test]
    fn a_light_droplet_has_roots_at_the_load_and_its_inverse() {
        let roots = hover(1.0, PI * 1e-6, 1.0).unwrap();
        assert!((roots.stable_height.unwrap() / 1e6 - 1.0).abs() < 1e-11);
        assert!((roots.unstable_height.unwrap() / 1e-6 - 1.0).abs() < 1e-11);
    }
}
