//! The analysis of files, Datasets, DataFrames and arrays.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use dropwake::Error;
use dropwake::bridge::{self, Array, Cells, Column, HeldRun, HeldTable, Input};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::watch::{OnInterrupt, guarded, keywords, watched};

type Flat<'py> = PyReadonlyArray1<'py, f64>;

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

    fn report(&self, observer: &Bound<PyAny>) -> PyResult<String> {
        let findings = Arc::clone(&self.0);
        watched(observer, OnInterrupt::Abandon, move |_| Ok(findings.report()?.to_string()))
    }
}

fn analyze(input: Input, options: &str, observer: &Bound<PyAny>) -> PyResult<Findings> {
    let options = keywords(options)?;
    let findings = watched(observer, OnInterrupt::Abandon, move |watcher| {
        bridge::analyze(input, &options, watcher)
    })?;
    Ok(Findings(Arc::new(findings)))
}

#[pyfunction]
pub fn analyze_files(
    paths: Vec<PathBuf>,
    options: &str,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    analyze(Input::Files(paths), options, observer)
}

#[pyfunction]
pub fn analyze_array(
    values: Flat,
    shape: Vec<usize>,
    options: &str,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    let array = Array { shape, values: values.as_array().to_vec(), is_column_major: false };
    analyze(Input::Table(HeldTable::Array(array)), options, observer)
}

#[derive(FromPyObject)]
pub enum ColumnCells<'py> {
    Numbers(Flat<'py>),
    Texts(Vec<String>),
}

#[pyfunction]
pub fn analyze_columns(
    columns: Vec<(Vec<String>, ColumnCells)>,
    options: &str,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
    let column = |(names, cells)| match cells {
        ColumnCells::Numbers(numbers) => {
            Column { names, cells: Cells::Numbers(numbers.as_array().to_vec()) }
        }
        ColumnCells::Texts(texts) => Column { names, cells: Cells::Texts(texts) },
    };
    analyze(
        Input::Table(HeldTable::Columns(columns.into_iter().map(column).collect())),
        options,
        observer,
    )
}

/// `fetch` takes a variable's name and two ranges, and returns that part as a flat array.
#[pyfunction]
pub fn analyze_run(
    attributes: &str,
    arrays: HashMap<String, Flat>,
    droplets: usize,
    fetch: Py<PyAny>,
    options: &str,
    observer: &Bound<PyAny>,
) -> PyResult<Findings> {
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
    let held = HeldRun {
        attributes: keywords(attributes)?.into(),
        arrays: arrays
            .into_iter()
            .map(|(name, values)| (name, values.as_array().to_vec()))
            .collect(),
        droplets,
        fetch: Box::new(fetch),
    };
    analyze(Input::Run(held), options, observer)
}
