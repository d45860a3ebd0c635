//! Settings from a file of either kind, and the files that settings name.

use std::path::Path;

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
