//! Rust's errors as Python's.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(
    simolab,
    ScenarioError,
    PyValueError,
    "Bad input. The message names the file, the line, the key and the remedy."
);

pub(crate) fn bad_input(error: impl ToString) -> PyErr {
    ScenarioError::new_err(error.to_string())
}
