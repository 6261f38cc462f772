//! A scenario's text with its overrides and its trace.

use std::path::PathBuf;

use num_complex::Complex32;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use simolab_orchestrator::Source;

use crate::errors::bad_input;

#[pyclass(frozen, module = "simolab._native")]
pub(crate) struct Scenario(pub(crate) Source);

#[pymethods]
impl Scenario {
    /// The file at `path`, or else `text` as if it were that file.
    #[new]
    fn new(
        path: PathBuf,
        text: Option<&str>,
        overrides: Vec<String>,
        trace: Option<PyReadonlyArrayDyn<Complex32>>,
    ) -> PyResult<Self> {
        let source = match text {
            Some(text) => Source::from_bytes(text.as_bytes(), &path),
            None => Source::from_file(&path),
        };
        let mut source = source.map_err(bad_input)?;
        for assignment in &overrides {
            source.set(assignment).map_err(bad_input)?;
        }
        if let Some(trace) = trace {
            source
                .set_trace(trace.as_array().to_owned())
                .map_err(bad_input)?;
        }
        Ok(Self(source))
    }
}

/// What `simolab inspect --json` prints.
#[pyfunction]
pub(crate) fn inspect(py: Python, path: PathBuf, overrides: Vec<String>) -> PyResult<String> {
    let inspection = py.detach(|| simolab_orchestrator::inspect(&path, &overrides));
    Ok(simolab_render::files::json(&inspection.map_err(bad_input)?))
}
