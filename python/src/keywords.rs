//! Python's keywords as the core's values.

use std::ffi::OsString;

use dropwake::bridge::Value;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};

pub type Keywords = Vec<(String, Value)>;

/// A keyword that is None is left to its default. The package has made plain values of the rest.
pub fn keywords(given: &Bound<PyDict>) -> PyResult<Keywords> {
    entries(given.iter().filter(|(_, value)| !value.is_none()))
}

fn entries<'py>(
    all: impl Iterator<Item = (Bound<'py, PyAny>, Bound<'py, PyAny>)>,
) -> PyResult<Keywords> {
    all.map(|(name, given)| Ok((name.extract()?, value(&given)?))).collect()
}

fn value(given: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if given.is_none() {
        Value::Text("none".into())
    } else if given.is_instance_of::<PyBool>() {
        Value::Switch(given.extract()?)
    } else if given.is_instance_of::<PyInt>() {
        Value::Integer(given.extract()?)
    } else if given.is_instance_of::<PyFloat>() {
        Value::Number(given.extract()?)
    } else if let Ok(items) = given.cast::<PyList>() {
        Value::List(items.iter().map(|item| value(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(table) = given.cast::<PyDict>() {
        Value::Table(entries(table.iter())?)
    } else {
        given.extract::<OsString>()?.into()
    })
}
