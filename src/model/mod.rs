//! The physics, once: its parameters, the domain, the coefficients of a step, and closed forms.
//!
//! ```text
//! ∂c/∂t = μ Δc − k c + s G(y − Y),    G(r) = exp(−|r|²/2),
//! dY = [ν f + v₀ n + contacts − (0, g)] dt + √ε dB,    dθ = χ (n × f) dt + dW/√τ.
//! ```
//!
//! f = −∫ G(y − Y) ∇c dy is the sensed push, and n = (cos θ, sin θ) a motor's heading. The paper's droplet
//! has s = μφ, ν > 0, no decay and no motor. An active Brownian particle (ABP) has the motor alone.
//! Lengths are in droplet radii.

mod chemical;
mod coefficients;
mod domain;
pub(crate) mod implicit;
mod mesh;
mod missing_trail;
mod parameter_table;
mod parameters;
pub(crate) mod scaling;
mod step_bias;
pub mod theory;
pub(crate) mod theory_tables;

pub(crate) use chemical::Chemical;
pub(crate) use coefficients::{Coefficients, decay_stride};
pub use domain::Boundary;
pub(crate) use domain::{Bounds, Domain, Position};
pub(crate) use mesh::Mesh;
pub use mesh::Stencil;
pub(crate) use missing_trail::{LAUNCH_TERMS, MissingTrail};
pub use parameter_table::Parameter;
pub(crate) use parameter_table::{Dimension, PAPER_EPSILON, ParameterValues, Swimmer, unit_name};
pub(crate) use parameters::Parameters;
pub use step_bias::Scheme;
pub(crate) use step_bias::StepBias;
