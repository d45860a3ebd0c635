//! Ensembles of swimming droplets that avoid their own chemical trail, in Daftari and Newhall's
//! model, on GPU and CPU.
//!
//! [`Settings`] holds the flags of `dropwake run`. [`simulate`] returns the paths, [`run`] streams
//! them into an HDF5 file, [`verify`] checks a device, and [`theory`] has the closed forms.
//!
//! ```
//! let settings = dropwake::Settings::new().set("mu", 5).set("nu", 7).set("trajectories", 16);
//! let paths = dropwake::simulate(&settings)?;
//! assert_eq!(paths.positions().len(), 601 * 16);
//! assert!(paths.summary().force_error.unwrap() < 1e-3);
//! # Ok::<(), dropwake::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
/// What the Python package calls. It is no part of the library's interface.
#[doc(hidden)]
pub mod bridge;
/// The binary's entry point. It is no part of the library's interface.
#[doc(hidden)]
pub mod cli;
mod config;
mod encoding;
mod engine;
mod error;
mod fit;
#[doc(hidden)]
pub mod internal;
mod io;
mod model;
mod neighbours;
mod number_format;
mod report;
mod reproduce;
mod runner;
mod threads;
mod tracks;
mod verify;

pub use analysis::{Analysis, Estimate, Group};
pub use api::{analyze, run, simulate};
pub use config::Settings;
pub use error::{Error, Result};
pub use model::theory;
pub use runner::{Paths, Summary};
pub use verify::{Check, Verification, verify};
