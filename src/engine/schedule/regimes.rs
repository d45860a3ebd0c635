//! The ways in which a droplet moves in the course of a run. The schedule must suit each of them.

use std::f64::consts::FRAC_PI_2;

use crate::model::theory;

/// From rest y″ = C t y, whose solution grows as exp(t^p/p) with this p, in units of C^(−1/3).
const AIRY_POWER: f64 = 1.5;
/// Where the trail spreads faster than that, the speed grows e times in this·μ/V². Calibrated.
const SPREADING_TIMES: f64 = 3.0;
/// The chemical piles up for the wait less this many C^(−1/3), and for at most this many memory
/// times. Calibrated.
const PILE_DELAY: f64 = 0.8;
const LONGEST_PILE: f64 = 0.5;
/// Taking off may be twice as abrupt as the mean. It happens once, so it may err by four tolerances.
const TAKE_OFF_MARGIN: f64 = 2.0;
const TAKE_OFF_ALLOWANCE: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Regime {
    /// The speed at which the droplet lays trail.
    pub speed: f64,
    /// The drift that the trail gives it on average, which noise lowers.
    pub mean_speed: f64,
    /// d ln(speed)/dt.
    pub acceleration_rate: f64,
    /// How many times the tolerance it may err by.
    pub allowance: f64,
    /// The longest history that it has.
    pub lasts: f64,
}

/// Swimming steadily, starting from rest, taking off, and settled on the wall.
pub(super) fn regimes(
    [mu, speed, epsilon, gravity]: [f64; 4],
    dt: f64,
    shortest_run: f64,
    wall: bool,
) -> [Regime; 4] {
    let coupling = theory::nu_for_speed(mu, speed, 1.0).map_or(1.0, |nu| FRAC_PI_2 * mu * nu);
    // On average, noise spreads the trail as a diffusivity of ε/2 would.
    let spreading = mu + epsilon / 2.0;
    let mean_speed =
        theory::speed(spreading, coupling / (FRAC_PI_2 * spreading), 1.0).unwrap_or(0.0);
    let steady = Regime {
        speed: speed + gravity,
        mean_speed: mean_speed + gravity,
        acceleration_rate: 0.0,
        allowance: 1.0,
        lasts: f64::INFINITY,
    };

    // The speed grows out of the noise, by the slower of the two laws.
    let (piling, spreading_time) =
        (coupling.powf(-1.0 / 3.0), SPREADING_TIMES * mu / speed.powi(2));
    let e_folds_by =
        |time: f64| ((time / piling).powf(AIRY_POWER) / AIRY_POWER).min(time / spreading_time);
    let e_folds = (speed / (epsilon / piling.max(spreading_time)).sqrt()).ln().max(0.0);
    let waiting =
        (piling * (AIRY_POWER * e_folds).powf(1.0 / AIRY_POWER)).max(spreading_time * e_folds);
    let reached = (e_folds_by(shortest_run / 2.0) - e_folds).exp().min(1.0);
    let starting = Regime {
        speed: reached * speed + gravity,
        mean_speed: reached * mean_speed + gravity,
        lasts: shortest_run.max(waiting),
        ..steady
    };

    // What piles up while it waits then throws it off, once, faster than V. A fall onto the wall
    // changes its speed more abruptly still.
    let pile = (waiting - PILE_DELAY * piling).clamp(0.0, LONGEST_PILE / mu);
    let rate =
        if wall && gravity > 0.0 { 1.0 / dt } else { AIRY_POWER * e_folds / waiting.max(dt) };
    let taking_off = Regime {
        speed: (coupling * pile).max(speed) + gravity,
        acceleration_rate: TAKE_OFF_MARGIN * rate,
        allowance: TAKE_OFF_ALLOWANCE,
        ..steady
    };
    // On the wall, or hovering above it, gravity no longer adds to the speed.
    let settled = if wall { Regime { speed, mean_speed, ..steady } } else { steady };
    [steady, starting, taking_off, settled]
}
