//! How far the Euler step biases the mean square displacement (MSD), from the linearised motion.

use super::coefficients::field_substeps;
use super::parameters::Parameters;
use super::theory::memory_average;

/// The MSD at a lag of some τ gains this share of τ's own bias. At μ = 0.01, V = 6 and dt = 0.01, τ
/// is 6.8% high and the mean square distance at t = 30 is 4.2% high.
const SHARE_OF_TAU: f64 = 0.63;
/// A memory time longer than this gives the same bias.
const LEAST_MU: f64 = 1e-9;

/// The bias at one parameter point, as a function of the step.
pub(crate) struct StepBias {
    mu: f64,
    /// The coefficients of dt, of dt², and of the time by which a grid's source lags.
    first_order: f64,
    second_order: f64,
    source_lag: f64,
}

impl StepBias {
    pub fn new(parameters: &Parameters, duration: f64) -> Self {
        // A heading that is held for a step makes the shortest chords too straight, by dt/6τ.
        let first_order = parameters.motor.map_or(0.0, |motor| 1.0 / (6.0 * motor.tau));
        let Some(chemical) = parameters.chemical.filter(|chemical| chemical.coupling() > 0.0)
        else {
            return Self { mu: 0.0, first_order, second_order: 0.0, source_lag: 0.0 };
        };
        let (mu, coupling) = (chemical.mu.max(LEAST_MU), chemical.coupling());
        let [mean_z, stiffness, lag_response] =
            memory_average((parameters.speed + parameters.gravity) / mu, |z, exponent| {
                [z, 2.0 * exponent, (1.0 - 2.0 * exponent) / z]
            });
        // A change δ in the force moves V by δ/stiffness. A droplet that cannot take off within the
        // run feeds back only this share of its own motion, and answers as 1/(1 − feedback).
        let feedback = chemical.feedback(duration).min(1.0);
        let msd_response = 2.0 / stiffness.max(1.0 - feedback);
        Self {
            mu: chemical.mu,
            // The heading has the inertia m, half the mean age of the driving trail, so τ = V²m²/ε.
            // The step adds dt/2 to m.
            first_order: first_order + feedback * SHARE_OF_TAU * 2.0 * mu / mean_z,
            // The trapezoid rule misses C dt²/12 of the force.
            second_order: msd_response * coupling / 12.0,
            source_lag: msd_response * feedback * mu * lag_response.abs(),
        }
    }

    /// As a share of the MSD. `cell` is the grid's spacing, if the field is held on one.
    pub fn at(&self, dt: f64, cell: Option<f64>) -> f64 {
        let of_speed = match cell {
            // The source stays where the step began, so on average it lags by half a step and half a sub-step.
            Some(cell) => {
                self.source_lag * dt * (1.0 + 1.0 / f64::from(field_substeps(self.mu, dt, cell)))
                    / 2.0
            }
            None => self.second_order * dt * dt,
        };
        of_speed.max(self.first_order * dt)
    }
}
