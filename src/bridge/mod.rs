//! What the Python package calls, with no Python in it. It may change in any release.
//!
//! Keywords and small results cross as JSON, and arrays as vectors that the other side takes over.

mod analysis;
mod dataset;
mod runs;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Map, Value, json};

pub use self::analysis::{Findings, HeldRun, Input, Task, examine};
pub use self::dataset::{Contents, RunFile, Variable};
pub use self::runs::{Request, run, simulate};
use crate::analysis::UnitNames;
use crate::cli::{self, AnalysisFlags, ExportFlags, FitFlags, Flags, MovieFlags, keywords};
pub use crate::io::hdf5::Numbers;
pub use crate::io::tables::{Array, Cells, Column, HeldTable};
use crate::model::{Parameter, ParameterValues, theory, theory_tables};
use crate::report::CURVES;
pub use crate::runner::Watcher;
use crate::{Error, Result};

/// Keywords, as the JSON object that Python made of them.
pub type Keywords = Map<String, Value>;

static HDF5_IS_STUCK: AtomicBool = AtomicBool::new(false);

/// The `dropwake` command, started by the script at `launcher`. Returns its exit status.
pub fn command(words: Vec<OsString>, launcher: PathBuf) -> u8 {
    cli::main_with(words, Some(launcher))
}

/// The flags of each command, the names of the physical parameters, and a template of each curve's unit.
pub fn vocabulary() -> Value {
    let placeholders = UnitNames { length: "{length}".into(), time: "{time}".into() };
    json!({
        "run": keywords::describe::<Flags>(),
        "analyze": keywords::describe::<AnalysisFlags>(),
        "fit": keywords::describe::<FitFlags>(),
        "movie": keywords::describe::<MovieFlags>(),
        "export": keywords::describe::<ExportFlags>(),
        "parameters": Parameter::ALL.map(Parameter::name),
        "curves": Value::from_iter(CURVES.map(|(key, dimension, _)| (key, placeholders.of(dimension)))),
    })
}

/// [`theory::abp_msd`], with the command's checks.
pub fn abp_msd(time: f64, speed: f64, tau: f64, epsilon: f64) -> Result<f64> {
    theory_tables::abp([speed, tau, epsilon, time])
        .map(|_| theory::abp_msd(time, speed, tau, epsilon))
}

/// One column of `dropwake theory speed`, for the named parameters. NaN where it has no value.
pub fn speed_equation(given: &[(String, f64)], column: &str) -> Result<f64> {
    let value =
        |parameter: Parameter| Some(given.iter().find(|(name, _)| name == parameter.name())?.1);
    let row = theory_tables::speed(&ParameterValues::from_fn(value))?;
    Ok(row
        .into_iter()
        .find_map(|(name, value)| value.filter(|_| name == column))
        .unwrap_or(f64::NAN))
}

/// To be called first in a forked process.
pub fn note_fork() {
    HDF5_IS_STUCK.store(crate::io::hdf5::is_locked(), Relaxed);
}

fn check_files_work() -> Result<()> {
    if HDF5_IS_STUCK.load(Relaxed) {
        return Err(Error::failure(
            "this process was forked while another thread was using an HDF5 file, so it cannot open any. Start it with multiprocessing's \"spawn\" method",
        ));
    }
    Ok(())
}
