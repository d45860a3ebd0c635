//! Settings from a file of either kind, and the files that settings name.

use std::path::{Path, PathBuf};

use super::hdf5::{self, Reader};
use crate::config::{Inputs, Run};
use crate::model::ParameterValues;
use crate::{Result, Settings};

/// The settings in a config file, or those that repeat the run in an HDF5 file.
pub(crate) fn load_settings(path: &Path) -> Result<Settings> {
    if hdf5::is_hdf5(path) { Reader::open(path)?.settings() } else { Settings::from_file(path) }
}

/// Validates the settings and reads any initial field. For `points`, see [`Inputs::points`].
pub(crate) fn resolve(settings: &Settings, points: Option<&[ParameterValues]>) -> Result<Run> {
    Run::resolve_with(settings, Inputs { points, load_field: &hdf5::read_initial_field })
}

/// Every file that a run with these settings reads.
pub(super) fn input_files(settings: &Settings) -> Vec<PathBuf> {
    let named = |key| settings.get(key).map(|value| value.to_string());
    let field = named("initial_field").map(|source| hdf5::field_source(&source).0.to_owned());
    [settings.source.clone(), named("start_file").map(PathBuf::from), field]
        .into_iter()
        .flatten()
        .collect()
}
