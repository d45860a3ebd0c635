//! Settings from a file of either kind, and the files that settings name.

use std::path::{Path, PathBuf};

use super::hdf5::{self, Reader};
use crate::config::Run;
use crate::{Result, Settings};

/// The settings in a config file, or those that repeat the run in an HDF5 file.
pub(crate) fn load_settings(path: &Path) -> Result<Settings> {
    if hdf5::is_hdf5(path) { Reader::open(path)?.settings() } else { Settings::from_file(path) }
}

/// Validates the settings and reads any initial field.
pub(crate) fn resolve(settings: &Settings) -> Result<Run> {
    Run::resolve_with(settings, &hdf5::read_initial_field)
}

/// Every file that a run with these settings reads.
pub(crate) fn input_files(settings: &Settings) -> Vec<PathBuf> {
    let field = settings
        .file("initial_field")
        .map(|source| hdf5::field_source(&source.to_string_lossy()).0.to_owned());
    [settings.source.clone(), settings.file("start_file"), settings.file("arena"), field]
        .into_iter()
        .flatten()
        .collect()
}
