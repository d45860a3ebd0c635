//! The push that launches a droplet at its steady speed.
//!
//! A droplet that had always swum straight would have trail behind its start. At the time t that trail is the part
//! older than t, so it gives the share 1 − J(V, t)/J(V, ∞) of the chemical's drift V − v₀.

use super::parameters::Parameters;

/// The shares at which the closed form meets the true one.
const MATCHED: [f64; 2] = [0.7, 0.2];
/// The push ends once it has fallen by this many e-folds.
const SPENT: f64 = 16.0;

/// In step n it moves a droplet by `length`·exp(−t²/(`early` + `late`·t)), with t = n + ½.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct MissingTrail {
    pub length: f64,
    pub early: f64,
    pub late: f64,
}

impl MissingTrail {
    pub fn new(parameters: &Parameters, dt: f64) -> Self {
        let (speed, kernel) = (parameters.speed, parameters.chemical_or_inert().kernel);
        let drift = speed - parameters.propulsion();
        if drift <= 0.0 {
            return Self { length: 0.0, early: 1.0, late: 0.0 };
        }
        let whole = kernel.response(speed, f64::INFINITY);
        // t²/(−ln share) is linear in t.
        let [(first, low), (second, high)] = MATCHED.map(|share| {
            let mut bracket = [-30.0, 30.0_f64];
            for _ in 0..20 {
                let middle = (bracket[0] + bracket[1]) / 2.0;
                let is_past = 1.0 - kernel.response(speed, middle.exp()) / whole < share;
                bracket[usize::from(is_past)] = middle;
            }
            let steps = bracket[0].exp() / dt;
            (steps, -steps * steps / share.ln())
        });
        let late = ((high - low) / (second - first)).clamp(0.0, high / second);
        Self { length: drift * dt, early: (high - late * second).max(0.0), late }
    }

    /// The distance that it moves a droplet in this step.
    #[inline]
    pub fn at(&self, step: u32) -> f64 {
        let time = f64::from(step) + 0.5;
        let exponent = time * time / (self.early + self.late * time);
        if exponent < SPENT { self.length * (-exponent).exp() } else { 0.0 }
    }
}
