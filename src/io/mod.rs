//! The edges: every file that is read or written, but for a config.

pub(crate) mod csv;
mod destination;
pub(crate) mod export;
pub(crate) mod hdf5;
pub(crate) mod labels;
mod listing;
mod outputs;
pub(crate) mod run_file;
mod settings;
pub(crate) mod slurm;
pub(crate) mod standard_output;
pub(crate) mod tables;
pub(crate) mod temporary;
mod xyz;

pub(crate) use destination::Content;
pub(crate) use outputs::Outputs;
pub(crate) use settings::{input_files, load_settings, resolve};
