//! What the Python package calls, with no Python in it. It may change in any release.
//!
//! Keywords cross as typed values, small results as JSON, and arrays as vectors that the other side takes over.

mod analysis;
mod dataset;
mod held_run;
mod runs;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value as Json, json};

pub use self::analysis::{Findings, Input, Task, examine};
pub use self::dataset::{Contents, RunFile, Variable};
pub use self::held_run::HeldRun;
pub use self::runs::{run, simulate};
use crate::analysis::UnitNames;
pub use crate::config::Value;
use crate::config::{Key, Request};
use crate::fit::Term;
pub use crate::io::hdf5::Numbers;
pub use crate::io::tables::{Array, Cells, Column, HeldTable};
use crate::model::{Parameter, theory, theory_tables};
use crate::report::CURVES;
pub use crate::runner::Watcher;
use crate::tasks::{
    AnalysisRequest, ExportRequest, FieldRequest, FitRequest, MovieRequest, PlotRequest,
};
use crate::{Error, Result, Settings};

/// The names and values of the keywords that were given.
pub type Keywords = [(String, Value)];

static HDF5_IS_STUCK: AtomicBool = AtomicBool::new(false);

/// The keywords of each task, the terms that a fit can free, the names of the physical parameters, and a template of each curve's unit.
pub fn vocabulary() -> Json {
    let keywords = |keys: Vec<Key>| -> Json {
        let keyword =
            |key: Key| json!({ "name": key.name, "value_name": key.value_name, "help": key.help });
        keys.into_iter().map(keyword).collect()
    };
    let placeholders = UnitNames { length: "{length}".into(), time: "{time}".into() };
    json!({
        "run": keywords(Settings::keys()),
        "analyze": keywords(AnalysisRequest::keys()),
        "fit": keywords(FitRequest::keys()),
        "movie": keywords(MovieRequest::keys()),
        "export": keywords(ExportRequest::keys()),
        "field": keywords(FieldRequest::keys()),
        "plot": keywords(PlotRequest::keys()),
        "terms": Term::ALL.map(Term::name),
        "parameters": Parameter::ALL.map(Parameter::name),
        "curves": Json::from_iter(CURVES.map(|(key, dimension, _)| (key, placeholders.of(dimension)))),
    })
}

fn keyword<'a>(keywords: &'a Keywords, name: &str) -> Option<&'a Value> {
    keywords.iter().find_map(|(given, value)| (given == name).then_some(value))
}

/// [`theory::abp_msd`], with the command's checks.
pub fn abp_msd(time: f64, speed: f64, tau: f64, epsilon: f64) -> Result<f64> {
    theory_tables::abp([speed, tau, epsilon, time])
        .map(|_| theory::abp_msd(time, speed, tau, epsilon))
}

/// A row of `dropwake theory speed` or of `dropwake theory units`, for the named inputs. NaN where it has no value.
pub fn theory_row(topic: &str, given: &[(String, f64)]) -> Result<Vec<(&'static str, f64)>> {
    let given: Vec<(&str, f64)> =
        given.iter().map(|(name, value)| (name.as_str(), *value)).collect();
    let row =
        if topic == "units" { theory_tables::units(&given) } else { theory_tables::speed(&given) }?;
    Ok(row.into_iter().map(|(name, value)| (name, value.unwrap_or(f64::NAN))).collect())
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
