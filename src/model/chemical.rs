//! The chemical: how it is released, how it spreads and decays, and how a droplet answers it.

use super::parameter_table::{Parameter, ParameterValues};
use super::theory::{self, MemoryKernel};
use crate::Result;
use crate::error::refuse;

/// Under this the ν that gives a droplet its speed no longer fits in an f32.
const SLOWEST_DROPLET: f64 = 1e-30;

/// ∂c/∂t = μ Δc − k c + s G(y − Y), which gives the droplet the drift ν f, with f = −∫ G(y − Y) ∇c dy.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Chemical {
    /// μ, k and the dimensions.
    pub kernel: MemoryKernel,
    pub source: Source,
    /// ν: the response to the gradient, negative for attraction. Radii/time.
    pub nu: f64,
}

/// How s is set.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// The paper's s = μφ, from this φ.
    Strength(f64),
    /// s itself. 1/time.
    Rate(f64),
}

impl Default for Source {
    fn default() -> Self {
        Self::Rate(0.0)
    }
}

impl Chemical {
    /// With defaults for what is not given, and a ν of 0 if there is none.
    pub fn new(given: &ParameterValues) -> Result<Self> {
        let source = match (given[Parameter::Source], given[Parameter::Phi]) {
            (Some(_), Some(_)) => {
                refuse!("phi and source are both given, but each sets the same thing: keep one")
            }
            (Some(rate), None) => Source::Rate(rate),
            (None, _) => Source::Strength(given.or_default(Parameter::Phi)?),
        };
        let kernel = MemoryKernel {
            mu: given.or_default(Parameter::Mu)?,
            decay: given.or_default(Parameter::Decay)?,
            is_3d: given.or_default(Parameter::ChemicalDimensions)? == 3.0,
        };
        Ok(Self { kernel, source, nu: given[Parameter::Nu].unwrap_or(0.0) })
    }

    /// s.
    pub fn rate(&self) -> f64 {
        match self.source {
            Source::Strength(phi) => self.kernel.mu * phi,
            Source::Rate(rate) => rate,
        }
    }

    /// φ = s/μ. A frozen trail has none.
    pub fn phi(&self) -> Option<f64> {
        match self.source {
            Source::Strength(phi) => Some(phi),
            Source::Rate(rate) => Some(rate / self.kernel.mu).filter(|phi| phi.is_finite()),
        }
    }

    /// The order of the concentration in fresh trail, or less. It is never zero.
    pub fn contrast(&self) -> f64 {
        match self.source {
            Source::Strength(phi) if self.kernel.decay == 0.0 => phi,
            _ => (self.rate() / (1.0 + self.kernel.forgetting())).max(1e-30),
        }
    }

    /// (π^(d/2)/2) s, the factor before the history integral in f.
    pub fn push_factor(&self) -> f64 {
        self.kernel.prefactor() * self.rate()
    }

    /// C = (π^(d/2)/2) s ν, the factor before it in the drift.
    pub fn coupling(&self) -> f64 {
        match self.source {
            // In this order the paper's paths keep their bits.
            Source::Strength(phi) => self.kernel.prefactor() * self.kernel.mu * self.nu * phi,
            Source::Rate(_) => self.push_factor() * self.nu,
        }
    }

    /// φ, if the paper's closed forms hold: the chemical spreads in the plane, and none is lost.
    pub fn papers_phi(&self) -> Option<f64> {
        self.phi().filter(|_| self.kernel.mu > 0.0 && !self.kernel.fades())
    }

    /// The steady speed with no motor, which is 0 under the threshold.
    pub fn steady_speed(&self) -> Result<f64> {
        match self.papers_phi() {
            _ if self.nu <= 0.0 || self.rate() == 0.0 => Ok(0.0),
            Some(phi) => theory::speed(self.kernel.mu, self.nu, phi),
            None => Ok(self.kernel.speed(self.coupling(), 0.0)),
        }
    }

    /// The ν above which a droplet with no motor swims. `None` if it releases nothing.
    pub fn threshold(&self) -> Option<f64> {
        (self.rate() > 0.0).then(|| self.kernel.threshold() / self.push_factor())
    }

    /// This chemical, with the ν that gives a droplet with no motor this steady speed.
    pub fn swimming_at(self, speed: f64) -> Result<Self> {
        match self.source {
            Source::Strength(_) if self.kernel.mu == 0.0 => refuse!(
                "mu = 0: the source is mu times phi, so there is no trail and no steady speed: give mu above 0, or give source, or give nu"
            ),
            Source::Rate(0.0) => refuse!(
                "source = 0: with no trail there is no steady speed: give source above 0, or give nu"
            ),
            _ if speed < SLOWEST_DROPLET => refuse!(
                "speed = {speed:?} is out of range: give a speed above zero, or give nu = 0"
            ),
            _ => {}
        }
        let nu = match self.papers_phi() {
            Some(phi) => theory::nu_for_speed(self.kernel.mu, speed, phi)?,
            None => (self.push_factor() * self.kernel.response(speed, f64::INFINITY)).recip(),
        };
        theory::require_positive("the nu that gives this speed", nu)?;
        Ok(Self { nu, ..self })
    }

    /// The share of its own slow motion that a droplet's trail returns to it by this age:
    /// C ∫ t w dt. It takes off once that reaches 1.
    pub fn feedback(&self, age: f64) -> f64 {
        if self.kernel.fades() {
            return self.coupling() * self.kernel.response(0.0, age);
        }
        let z = self.kernel.mu * age;
        // The closed form cancels for small z.
        let over_z_squared = if z < 1e-4 { 0.5 } else { (z.ln_1p() - z / (1.0 + z)) / (z * z) };
        self.coupling() * age * age * over_z_squared
    }
}
