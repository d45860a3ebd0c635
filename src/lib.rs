//! Ensembles of swimming droplets that avoid their own chemical trail.

mod error;
mod text;
pub mod theory;

pub use error::{Error, Result};
