//! Between the paper's dimensional parameters and the model's, for a radius R and a unit of time T.

use std::f64::consts::TAU;

/// The unit of time in which a noise of variance rate σ becomes `epsilon`: T = εR²/σ.
pub(crate) fn time_unit_from_noise(epsilon: f64, radius: f64, sigma: f64) -> f64 {
    epsilon * radius * radius / sigma
}

/// The unit of time in which a measured speed v becomes `speed`: T = VR/v.
pub(crate) fn time_unit_from_speed(speed: f64, radius: f64, measured: f64) -> f64 {
    speed * radius / measured
}

/// D, α, β and σ of the dimensional equations.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Dimensional {
    pub diffusivity: f64,
    pub alpha: f64,
    pub beta: f64,
    pub sigma: f64,
}

/// μ, φ, ν and ε of the scaled equations.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scaled {
    pub mu: f64,
    pub phi: f64,
    pub nu: f64,
    pub epsilon: f64,
}

impl Dimensional {
    /// μ = DT/R², φ = αR²/2π, ν = βT/(2πR), ε = σT/R².
    pub fn scaled(self, radius: f64, time_unit: f64) -> Scaled {
        let area = radius * radius;
        Scaled {
            mu: self.diffusivity * time_unit / area,
            phi: self.alpha * area / TAU,
            nu: self.beta * time_unit / (TAU * radius),
            epsilon: self.sigma * time_unit / area,
        }
    }
}

impl Scaled {
    /// The inverse of [`Dimensional::scaled`].
    pub fn dimensional(self, radius: f64, time_unit: f64) -> Dimensional {
        let area = radius * radius;
        Dimensional {
            diffusivity: self.mu * area / time_unit,
            alpha: self.phi * TAU / area,
            beta: self.nu * TAU * radius / time_unit,
            sigma: self.epsilon * area / time_unit,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_follows_the_definitions_and_inverts() {
        let given = Dimensional { diffusivity: 8.0, alpha: TAU, beta: TAU, sigma: 1.0 };
        let scaled = given.scaled(2.0, 0.5);
        assert_eq!(scaled, Scaled { mu: 1.0, phi: 4.0, nu: 0.25, epsilon: 0.125 });
        assert_eq!(scaled.dimensional(2.0, 0.5), given);
    }
}
