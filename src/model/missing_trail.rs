//! The push that launches a droplet at its steady speed.
//!
//! A droplet that had always swum straight would have trail behind its start. At the time t that trail is the part
//! older than t, so it gives the share g = 1 − J(V, t)/J(V, ∞) of the chemical's drift V − v₀.

use std::array::from_fn;
use std::f64::consts::PI;

use super::parameters::Parameters;

/// Before the first of these shares the push is whole, and after the second it has ended.
const SPANNED: [f64; 2] = [0.998, 0.002];
pub(crate) const LAUNCH_TERMS: usize = 8;

/// ln(−ln g) is smooth in ln t, so it is held as a Chebyshev series. The twin of `launched` in shaders/motion.wgsl.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct MissingTrail {
    /// The whole drift's step.
    pub length: f64,
    /// The series is in (ln t − `middle`)·`scale`, with t in steps.
    pub middle: f64,
    pub scale: f64,
    pub terms: [f64; LAUNCH_TERMS],
}

impl MissingTrail {
    pub fn new(parameters: &Parameters, dt: f64) -> Self {
        let (speed, kernel) = (parameters.speed, parameters.chemical_or_inert().kernel);
        let drift = speed - parameters.propulsion();
        if drift <= 0.0 {
            return Self::default();
        }
        let whole = kernel.response(speed, f64::INFINITY);
        let share = |log_time: f64| 1.0 - kernel.response(speed, log_time.exp()) / whole;
        let [first, last] = SPANNED.map(|wanted| {
            let mut bracket = [-40.0, 40.0];
            for _ in 0..16 {
                let middle = (bracket[0] + bracket[1]) / 2.0;
                bracket[usize::from(share(middle) < wanted)] = middle;
            }
            bracket[0]
        });
        let (middle, half) = ((first + last) / 2.0, (last - first) / 2.0);
        let angles: [f64; LAUNCH_TERMS] =
            from_fn(|node| PI * (node as f64 + 0.5) / LAUNCH_TERMS as f64);
        let values = angles.map(|angle| {
            (-share(middle + half * angle.cos()).clamp(SPANNED[1], SPANNED[0]).ln()).ln()
        });
        let term = |order: usize| {
            let sum: f64 = angles
                .iter()
                .zip(values)
                .map(|(angle, value)| value * (order as f64 * angle).cos())
                .sum();
            sum * if order == 0 { 1.0 } else { 2.0 } / LAUNCH_TERMS as f64
        };
        Self {
            length: drift * dt,
            middle: middle - dt.ln(),
            scale: half.recip(),
            terms: from_fn(term),
        }
    }

    /// The distance that it moves a droplet in this step.
    pub fn at(&self, step: u32) -> f64 {
        let x = (((f64::from(step) + 0.5).ln() - self.middle) * self.scale).max(-1.0);
        if x > 1.0 || self.length == 0.0 {
            return 0.0;
        }
        // Clenshaw's recurrence.
        let (next, later) = self.terms[1..]
            .iter()
            .rfold((0.0, 0.0), |(next, later), term| (term + 2.0 * x * next - later, next));
        self.length * (-(self.terms[0] + x * next - later).exp()).exp()
    }
}
