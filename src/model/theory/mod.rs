//! Closed forms and roots of the model, in f64. Lengths are in droplet radii.

mod abp;
mod hover;
mod kernel;
mod speed;

pub use abp::abp_msd;
pub use hover::{Hover, hover};
pub(crate) use kernel::{MemoryKernel, Node, accumulated};
pub(crate) use speed::{memory_average, point_source_integral};
pub use speed::{nu_for_speed, speed};

use crate::Result;
use crate::error::refuse;
use crate::number_format::typed;

/// Refuses a parameter that is not a positive number of a size that the formulas can square.
pub(crate) fn require_positive(name: &str, value: f64) -> Result<()> {
    if !(1e-100..=1e100).contains(&value) {
        refuse!(
            "{name} = {} is out of range: give a positive number (10⁻¹⁰⁰ to 10¹⁰⁰)",
            typed(value)
        );
    }
    Ok(())
}

/// As [`require_positive`], with zero allowed.
pub(crate) fn require_non_negative(name: &str, value: f64) -> Result<()> {
    if !(0.0..=1e100).contains(&value) {
        refuse!(
            "{name} = {} is out of range: give zero or a positive number up to 10¹⁰⁰",
            typed(value)
        );
    }
    Ok(())
}
