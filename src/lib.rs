//! Ensembles of swimming droplets that avoid their own chemical trail.

mod config;
mod engine;
mod ensemble;
mod error;
mod noise;
mod store;
mod text;
pub mod theory;

pub use config::Settings;
pub use error::{Error, Result};
