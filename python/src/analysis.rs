//! The tasks that take files, Datasets, DataFrames and arrays.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use dropwake::Error;
use dropwake::bridge::{self, Array, Cells, Column, HeldRun, HeldTable, Input, Task};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords::keywords;
use crate::watch::{OnInterrupt, guarded, watched};

type Flat<'py> = PyReadonlyArray1<'py, f64>;
/// A task's name, its keywords, and the file that a movie or an export goes to.
type Request<'py> = (String, Bound<'py, PyDict>, Option<PathBuf>);

#[pyclass(frozen)]
pub struct Findings(Arc<bridge::Findings>);

#[pymethods]
impl Findings {
    fn json(&self, py: Python) -> PyResult<String> {
        py.detach(|| guarded(|| Ok(self.0.json().to_string())))
    }

    fn text(&self, py: Python) -> PyResult<String> {
        py.detach(|| guarded(|| Ok(self.0.text())))
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f32>> {
        PyArray1::from_slice(py, self.0.values())
    }

    fn report(&self, observer: &Bound<PyAny>) -> PyResult<String> {
        let findings = Arc::clone(&self.0);
        watched(observer, OnInterrupt::Abandon, move |_| Ok(findings.report()?.to_string()))
    }
}

fn examine(input: Input, request: Request, observer: &Bound<PyAny>) -> PyResult<Findings> {
    let (name, options, output) = request;
    let task = match (&*name, output) {
        ("analyze", None) => Task::Analyze,
        ("fit", None) => Task::Fit,
        ("field", None) => Task::Field,
        ("plot", None) => Task::Plot,
        ("movie", Some(output)) => Task::Movie(output),
        ("export", Some(output)) => Task::Export(output),
        _ => return Err(PyValueError::new_err(format!("there is no such task as {name}"))),
    };
    let options = keywords(&options)?;
    let findings = watched(observer, OnInterrupt::Abandon, move |watcher| {
        bridge::examine(task, input, &options, watcher)
    })?;
    Ok(Findings(Arc::new(findings)))
}

#[pyfunction]
pub fn examine_files(
    paths: Vec<PathBuf>,
    request: Request,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    examine(Input::Files(paths), request, observer)
}

#[pyfunction]
pub fn examine_array(
    values: Flat,
    shape: Vec<usize>,
    request: Request,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    let array = Array { shape, values: values.as_array().to_vec(), is_column_major: false };
    examine(Input::Table(HeldTable::Array(array)), request, observer)
}

#[derive(FromPyObject)]
pub enum ColumnCells<'py> {
    Numbers(Flat<'py>),
    Texts(Vec<String>),
}

#[pyfunction]
pub fn examine_columns(
    columns: Vec<(Vec<String>, ColumnCells)>,
    request: Request,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    let column = |(names, cells)| match cells {
        ColumnCells::Numbers(numbers) => {
            Column { names, cells: Cells::Numbers(numbers.as_array().to_vec()) }
        }
        ColumnCells::Texts(texts) => Column { names, cells: Cells::Texts(texts) },
    };
    examine(
        Input::Table(HeldTable::Columns(columns.into_iter().map(column).collect())),
        request,
        observer,
    )
}

/// A run's name, attributes, labels and number of droplets. The function takes a variable's name and two
/// ranges, and returns that part as a flat array.
type Described<'py> = (String, Bound<'py, PyDict>, HashMap<String, Flat<'py>>, usize, Py<PyAny>);

/// `is_one_dataset` says that the runs were concatenated, and not listed.
#[pyfunction]
pub fn examine_runs(
    runs: Vec<Described>,
    is_one_dataset: bool,
    request: Request,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    let runs = runs.into_iter().map(held).collect::<PyResult<_>>()?;
    let input = if is_one_dataset { Input::Dataset(runs) } else { Input::Seeds(runs) };
    examine(input, request, observer)
}

fn held((name, attributes, arrays, droplets, fetch): Described) -> PyResult<HeldRun> {
    let fetch = move |name: &str, first: Range<usize>, second: Range<usize>| {
        let call = |py: Python| {
            let part =
                fetch.bind(py).call1((name, (first.start, first.end), (second.start, second.end)));
            let values = part.and_then(|part| Ok(part.extract::<Flat>()?.as_array().to_vec()));
            values.map_err(|cause| {
                Error::Input(format!("cannot read the Dataset's {name}: {}", cause.value(py)))
            })
        };
        Python::try_attach(call)
            .unwrap_or_else(|| Err(Error::Interrupted("Python is exiting".into())))
    };
    Ok(HeldRun {
        name,
        attributes: keywords(&attributes)?,
        arrays: arrays
            .into_iter()
            .map(|(name, values)| (name, values.as_array().to_vec()))
            .collect(),
        droplets,
        fetch: Box::new(fetch),
    })
}
