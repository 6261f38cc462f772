//! A report's other forms, from its JSON.

use std::path::PathBuf;

use pyo3::exceptions::{PyFileExistsError, PyOSError};
use pyo3::prelude::*;
use simolab_cli::Status;
use simolab_cli::out_dir::{Claim, Contents, Earlier, OutDir};
use simolab_orchestrator::Report;
use simolab_render::files::{self, Files};

use crate::errors::bad_input;

fn parse(json: &str) -> PyResult<[Report; 1]> {
    Ok([serde_json::from_str(json).map_err(bad_input)?])
}

/// With a terminal's colours.
#[pyfunction]
pub(crate) fn text(json: &str) -> PyResult<String> {
    Ok(simolab_render::text::report(&parse(json)?[0]))
}

#[pyfunction]
pub(crate) fn page(json: &str) -> PyResult<String> {
    Ok(files::page(&parse(json)?))
}

#[pyfunction]
pub(crate) fn tables(json: &str) -> PyResult<Files> {
    Ok(files::tables(&parse(json)?))
}

#[pyfunction]
pub(crate) fn save(py: Python, json: &str, folder: PathBuf, overwrite: bool) -> PyResult<()> {
    let [report] = parse(json)?;
    let written = py.detach(|| {
        let claim = Claim::new(&folder, Contents::Results, Earlier::replace_if(overwrite));
        OutDir::prepare(claim)?.write(files::report(&report))
    });
    written.map_err(|failure| {
        let message = failure.to_string().replace("--overwrite", "overwrite=True");
        match failure.status() {
            Status::BadInput => PyFileExistsError::new_err(message),
            _ => PyOSError::new_err(message),
        }
    })
}
