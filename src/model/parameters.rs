//! One point of parameter space, as the terms of the equations of motion.

use std::f64::consts::FRAC_PI_2;

use super::parameter_table::{Parameter, ParameterValues, Swimmer};
use super::theory;
use crate::error::refuse;
use crate::{Error, Result};

/// Under this the ν that gives a droplet its speed no longer fits in an f32.
const SLOWEST_DROPLET: f64 = 1e-30;

/// Under this feedback, the trail does not double a resting droplet's diffusivity, (ε/2)/(1 − feedback)².
const WEAK_FEEDBACK: f64 = 0.25;

/// dY = [ν f + V n − (0, g)] dt + √ε dB.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Parameters {
    pub chemical: Option<Chemical>,
    pub motor: Option<Motor>,
    /// V: the steady speed on the open plane, from the speed equation or the motor. Radii/time.
    pub speed: f64,
    /// ε: the variance rate of the noise on each axis. Radii²/time.
    pub epsilon: f64,
    /// g: the drift towards negative y. Radii/time.
    pub gravity: f64,
}

/// ∂c/∂t = μ Δc + μφ G(y − Y), which gives the droplet the drift −ν ∫ G(y − Y) ∇c dy.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Chemical {
    /// μ: the diffusivity, whose inverse is the memory time. Radii²/time.
    pub mu: f64,
    /// φ: the strength of the source. No unit.
    pub phi: f64,
    /// ν: the response to the gradient. Radii/time.
    pub nu: f64,
}

/// The drift V (cos θ, sin θ), with dθ = dW/√τ.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Motor {
    /// V. Radii/time.
    pub speed: f64,
    /// τ: the persistence time.
    pub tau: f64,
}

impl Chemical {
    /// C = (π/2) μνφ, the factor before the history integral.
    pub fn coupling(&self) -> f64 {
        FRAC_PI_2 * self.mu * self.nu * self.phi
    }

    /// The share of its own slow motion that a droplet's trail returns to it by this age:
    /// C ∫ s/(1 + μs)² ds. It takes off once that reaches 1.
    pub fn feedback(&self, age: f64) -> f64 {
        let z = self.mu * age;
        // The closed form cancels for small z.
        let over_z_squared = if z < 1e-4 { 0.5 } else { (z.ln_1p() - z / (1.0 + z)) / (z * z) };
        self.coupling() * age * age * over_z_squared
    }
}

impl Parameter {
    /// Refuses a value outside the table's range.
    pub fn check(self, value: f64) -> Result<f64> {
        crate::error::within(self.name(), value, &self.definition().range)
    }
}

impl Parameters {
    /// Checks the values, fills in the defaults, and solves the speed equation for ν or for V.
    pub fn new(swimmer: Swimmer, given: ParameterValues) -> Result<Self> {
        for (parameter, value) in given.present() {
            if !parameter.applies_to(swimmer) {
                refuse!("{} does not apply to this model: remove it", parameter.name());
            }
            parameter.check(value)?;
        }
        let value = |parameter: Parameter| {
            let (name, meaning) = (parameter.name(), parameter.definition().meaning.to_lowercase());
            let value = given[parameter].or(parameter.definition().default);
            value.ok_or_else(|| {
                Error::input(format!("{name} is needed ({meaning}): add it, as in --{name} 2"))
            })
        };
        let (speed, epsilon) = (value(Parameter::Speed)?, value(Parameter::Epsilon)?);
        if swimmer == Swimmer::Abp {
            let motor = Some(Motor { speed, tau: value(Parameter::Tau)? });
            return Ok(Self { chemical: None, motor, speed, epsilon, gravity: 0.0 });
        }
        let (mu, phi) = (value(Parameter::Mu)?, value(Parameter::Phi)?);
        let (nu, speed) = match given[Parameter::Nu] {
            Some(_) if given[Parameter::Speed].is_some() => {
                refuse!("nu and speed are both given, but each sets the same thing: keep one")
            }
            Some(nu) if mu == 0.0 || nu == 0.0 => (nu, 0.0),
            Some(nu) => (nu, theory::speed(mu, nu, phi)?),
            None if mu == 0.0 => refuse!(
                "mu = 0: with no diffusion there is no trail and no steady speed: give mu above 0, or give nu"
            ),
            None if speed < SLOWEST_DROPLET => {
                refuse!(
                    "speed = {speed:?} is out of range: give a speed above zero, or give nu = 0"
                )
            }
            None => (theory::nu_for_speed(mu, speed, phi)?, speed),
        };
        let chemical = Some(Chemical { mu, phi, nu });
        Ok(Self { chemical, motor: None, speed, epsilon, gravity: value(Parameter::Gravity)? })
    }

    pub fn values(&self) -> ParameterValues {
        ParameterValues::from_fn(|parameter| match parameter {
            Parameter::Mu => Some(self.chemical?.mu),
            Parameter::Nu => Some(self.chemical?.nu),
            Parameter::Speed => Some(self.speed),
            Parameter::Phi => Some(self.chemical?.phi),
            Parameter::Epsilon => Some(self.epsilon),
            Parameter::Tau => Some(self.motor?.tau),
            Parameter::Gravity => self.chemical.map(|_| self.gravity),
        })
    }

    /// The droplet that a file's row describes, if the row is whole.
    pub fn stored(values: ParameterValues) -> Option<Self> {
        let chemical = Chemical {
            mu: values[Parameter::Mu]?,
            phi: values[Parameter::Phi]?,
            nu: values[Parameter::Nu]?,
        };
        let (speed, epsilon) = (values[Parameter::Speed]?, values[Parameter::Epsilon]?);
        Some(Self {
            chemical: Some(chemical),
            motor: None,
            speed,
            epsilon,
            gravity: values[Parameter::Gravity]?,
        })
    }

    /// The least time in which a droplet reaches its speed: twice 4μ/V², the age of the oldest trail
    /// that drives it. `None` if, in a run of this duration, it is nearly a Brownian particle.
    pub fn take_off_time(&self, duration: f64) -> Option<f64> {
        let chemical =
            self.chemical.filter(|chemical| chemical.feedback(duration) > WEAK_FEEDBACK)?;
        Some(8.0 * chemical.mu / self.speed.powi(2))
    }

    /// The chemical, or one that is never released and never felt.
    pub fn chemical_or_inert(&self) -> Chemical {
        self.chemical.unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swimmer_has_the_parameters_that_the_table_gives_it() {
        for swimmer in [Swimmer::Droplet, Swimmer::Abp] {
            let mut given = ParameterValues::default();
            given[Parameter::Tau] = (swimmer == Swimmer::Abp).then_some(2.0);
            let values = Parameters::new(swimmer, given).unwrap().values();
            for parameter in Parameter::ALL {
                assert_eq!(
                    values[parameter].is_some(),
                    parameter.applies_to(swimmer),
                    "{parameter:?}"
                );
                let default = parameter.definition().default;
                assert!(
                    values[parameter].zip(default).is_none_or(|(value, default)| value == default)
                );
            }
        }
    }
}
