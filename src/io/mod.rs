//! The edges: every file that is read or written, but for a config.

mod analyze;
pub(crate) mod csv;
pub(crate) mod export;
pub(crate) mod files;
pub(crate) mod hdf5;
pub(crate) mod run_file;
mod settings;
pub(crate) mod slurm;
pub(crate) mod tables;

pub(crate) use analyze::{AnalysisRequest, analyze_file};
pub(crate) use settings::{load_settings, resolve};
