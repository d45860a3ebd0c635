//! The schemes of a time step, and how far each biases the mean square displacement (MSD), from the linearised motion.

use super::coefficients::field_substeps;
use super::parameters::Parameters;
use super::theory::memory_average;

/// The MSD at a lag of some τ gains this share of τ's own bias. At μ = 0.01, V = 6 and dt = 0.01, τ
/// is 6.8% high and the mean square distance at t = 30 is 4.2% high.
const SHARE_OF_TAU: f64 = 0.63;
/// A memory time longer than this gives the same bias.
const LEAST_MU: f64 = 1e-9;

/// Heun's bias in the heading's inertia m is this times (dt/m)². Calibrated.
const HEUN_INERTIA: f64 = 0.22;
/// While a droplet takes off, an error in the force grows with its speed. Heun's default step allows for
/// this many times the steady bias. Calibrated.
const TAKE_OFF_GROWTH: f64 = 3.0;

/// With the drift F and the step's kick ξ = √ε ΔB.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scheme {
    /// Euler–Maruyama: Yₙ₊₁ = Yₙ + Fₙ dt + ξ.
    Euler,
    /// That gives Ỹ, and Yₙ₊₁ = Ỹ + (F(Ỹ, tₙ₊₁) − Fₙ) dt/2. The noise is additive, so its weak order is two.
    Heun,
}

/// The bias at one parameter point, as a function of the step.
pub(crate) struct StepBias {
    mu: f64,
    /// The coefficients of dt, of dt², and of the time by which a grid's source lags.
    first_order: f64,
    second_order: f64,
    source_lag: f64,
}

impl StepBias {
    pub fn new(parameters: &Parameters, duration: f64, scheme: Scheme) -> Self {
        // A heading that is held for a step makes the shortest chords too straight, by dt/6τ. The mean of
        // two headings makes them too bent, by half as much.
        let divisor = if scheme == Scheme::Euler { 6.0 } else { 12.0 };
        let first_order = parameters.motor.map_or(0.0, |motor| 1.0 / (divisor * motor.tau));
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
        // The heading has the inertia m, half the mean age of the driving trail, so τ = V²m²/ε.
        // Euler's step adds dt/2 to m.
        let inertia = mean_z / (2.0 * mu);
        let [delayed, bent, growth] = match scheme {
            Scheme::Euler => [SHARE_OF_TAU / inertia, 0.0, 1.0],
            Scheme::Heun => [0.0, HEUN_INERTIA / inertia.powi(2), TAKE_OFF_GROWTH],
        };
        Self {
            mu: chemical.mu,
            first_order: first_order + feedback * delayed,
            // The trapezoid rule misses C dt²/12 of the force.
            second_order: (growth * msd_response * coupling / 12.0).max(feedback * bent),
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

    /// The step that has this bias, with no grid.
    pub fn longest_step(&self, bias: f64) -> f64 {
        (bias / self.first_order).min((bias / self.second_order).sqrt())
    }
}
