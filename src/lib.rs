//! Ensembles of swimming droplets that avoid their own chemical trail, in Daftari and Newhall's
//! model, on GPU and CPU.
//!
//! [`Settings`] describes a run. [`simulate`] returns its paths, and [`run`] streams them into an HDF5 file.
//! [`analyze_with`] and [`fit`] take those paths, or any other [`Tracks`]. [`verify`] checks a device, and
//! [`theory`] has the closed forms.
//!
//! ```
//! use dropwake::choices::{Backend, Fitted, Parameter, Quantity, Scheme};
//! use dropwake::{AnalysisRequest, FitRequest, Settings};
//!
//! let settings = Settings::new()
//!     .parameter(Parameter::Mu, 1.0)
//!     .parameter(Parameter::Speed, 4.0)
//!     .scheme(Scheme::Heun)
//!     .duration(40.0)
//!     .save_every(0.2)
//!     .trajectories(16)
//!     .backend(Backend::Cpu)
//!     .seed(1);
//! let paths = dropwake::simulate(&settings)?;
//! assert_eq!(paths.positions().len(), 201 * 16);
//!
//! let analysis = dropwake::analyze_with(&paths, &AnalysisRequest::default())?;
//! let speed = analysis.groups()[0].get(Quantity::Speed);
//! assert!(speed.value.is_some_and(|speed| (3.5..4.5).contains(&speed)));
//!
//! let mut request = FitRequest::default();
//! request.fix.push((Fitted::TrackingError, 0.0));
//! let fit = dropwake::fit(&paths, &request)?;
//! let mu = fit.parameter(Fitted::Mu).unwrap();
//! assert!(mu.low.is_some_and(|low| low < 1.0) && mu.high.is_some_and(|high| high > 1.0));
//! # Ok::<(), dropwake::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
/// What the Python package calls. It is no part of the library's interface.
#[doc(hidden)]
pub mod bridge;
mod choice;
/// The binary's entry point. It is no part of the library's interface.
#[doc(hidden)]
pub mod cli;
mod config;
mod encoding;
mod engine;
mod error;
mod fit;
mod geometry;
#[doc(hidden)]
pub mod internal;
mod io;
mod model;
mod neighbours;
mod number_format;
mod report;
mod reproduce;
mod runner;
mod shapes;
mod simd;
mod statistics;
mod tasks;
mod threads;
mod tracks;
mod verify;

pub use analysis::{Analysis, Estimate, Group, UnitNames};
pub use api::{analyze, analyze_with, fit, run, simulate};
pub use config::Settings;
pub use error::{Error, Result};
pub use fit::{Fit, Interval};
pub use io::tables::ColumnChoice;
pub use model::theory;
pub use runner::{Paths, Summary};
pub use tasks::{AnalysisRequest, FitRequest, ReportOptions, TrackOptions, Tracks};
pub use verify::{Check, Verification, verify};

/// The enums that stand for the command line's words and JSON's keys. A later release may add variants.
pub mod choices {
    pub use crate::analysis::{MsdKind, Quantity};
    pub use crate::config::choices::*;
    pub use crate::fit::{FitPart, Fitted, Term};
    pub use crate::model::{Boundary, Parameter, Scheme, Stencil};
}
