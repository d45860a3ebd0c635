//! Runs, and their arrays for NumPy.

use std::path::PathBuf;

use dropwake::bridge::{self, Contents, Numbers, Variable};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::keywords;
use crate::watch::{OnInterrupt, guarded, watched};

/// A name, axes, shape, unit, long name, and the flat values if they are in memory.
type Described<'py> = (
    &'static str,
    &'static [&'static str],
    Vec<usize>,
    String,
    &'static str,
    Option<Bound<'py, PyAny>>,
);

/// NumPy takes over the vector, with no copy.
fn array(py: Python<'_>, numbers: Numbers) -> Bound<'_, PyAny> {
    match numbers {
        Numbers::F32(values) => values.into_pyarray(py).into_any(),
        Numbers::F64(values) => values.into_pyarray(py).into_any(),
        Numbers::I64(values) => values.into_pyarray(py).into_any(),
        Numbers::U8(values) => values.into_pyarray(py).into_any(),
    }
}

fn described(py: Python<'_>, contents: Contents) -> (Vec<Described<'_>>, String) {
    let variable = |Variable { name, axes, shape, unit, long_name, values }| {
        (name, axes, shape, unit, long_name, values.map(|values| array(py, values)))
    };
    (contents.variables.into_iter().map(variable).collect(), contents.attributes.to_string())
}

#[pyfunction]
pub fn simulate<'py>(
    config: Option<PathBuf>,
    settings: &Bound<PyDict>,
    observer: &Bound<'py, PyAny>,
) -> PyResult<(Vec<Described<'py>>, String)> {
    let settings = keywords(settings)?;
    let contents = watched(observer, OnInterrupt::Abandon, move |watcher| {
        bridge::simulate(config.as_deref(), &settings, watcher)
    })?;
    Ok(described(observer.py(), contents))
}

#[pyfunction]
pub fn run(
    output: Option<PathBuf>,
    config: Option<PathBuf>,
    settings: &Bound<PyDict>,
    observer: &Bound<PyAny>,
) -> PyResult<String> {
    let settings = keywords(settings)?;
    watched(observer, OnInterrupt::WaitForSave, move |watcher| {
        Ok(bridge::run(output.as_deref(), config.as_deref(), &settings, watcher)?.to_string())
    })
}

#[pyclass(frozen)]
pub struct RunFile(bridge::RunFile);

#[pymethods]
impl RunFile {
    #[new]
    fn new(py: Python, path: PathBuf) -> PyResult<Self> {
        py.detach(|| guarded(|| bridge::RunFile::open(&path))).map(Self)
    }

    fn contents<'py>(&self, py: Python<'py>) -> PyResult<(Vec<Described<'py>>, String)> {
        Ok(described(py, py.detach(|| guarded(|| self.0.contents()))?))
    }

    fn read<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        slices: Vec<[usize; 3]>,
    ) -> PyResult<Bound<'py, PyAny>> {
        Ok(array(py, py.detach(|| guarded(|| self.0.read(name, &slices)))?))
    }
}
