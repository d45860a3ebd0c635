//! The physics, once: its parameters, the domain, the coefficients of a step, and closed forms.
//!
//! ```text
//! ∂c/∂t = μ Δc + μφ G(y − Y),    dY = [ν f + V n − (0, g)] dt + √ε dB,    G(r) = exp(−|r|²/2).
//! ```
//!
//! f = −∫ G(y − Y) ∇c dy is the sensed push, and n a motor's heading. The paper's droplet has the
//! chemical and no motor, and an active Brownian particle (ABP) has the motor alone. Lengths are in
//! droplet radii.

mod coefficients;
mod domain;
mod parameter_table;
mod parameters;
pub(crate) mod scaling;
mod step_bias;
pub mod theory;

pub(crate) use coefficients::{Coefficients, field_substeps};
pub(crate) use domain::{Boundary, Domain, Position};
pub(crate) use parameter_table::{Dimension, PAPER_EPSILON, Parameter, ParameterValues, Swimmer};
pub(crate) use parameters::{Chemical, Parameters};
pub(crate) use step_bias::{Scheme, StepBias};
