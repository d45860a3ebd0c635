//! Settings from a file of either kind, and the files that settings name.

use std::path::{Path, PathBuf};

use super::hdf5::{self, Reader};
use crate::config::{Run, Value};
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
pub(super) fn input_files(settings: &Settings) -> Vec<PathBuf> {
    let named = |key| {
        settings.get(key).filter(|value| matches!(value, Value::Text(_))).map(Value::to_string)
    };
    let field = named("initial_field").map(|source| hdf5::field_source(&source).0.to_owned());
    [settings.source.clone(), named("start_file").map(PathBuf::from), field]
        .into_iter()
        .flatten()
        .collect()
}
