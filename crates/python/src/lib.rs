//! `simolab._native`. The package in `python/simolab` is its only caller, and what users see.

#![cfg(feature = "bindings")]

mod campaigns;
mod detector;
mod errors;
mod job;
mod reports;
mod scenario;
mod signals;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs the command line `args`, and gives its exit status. `python` starts more processes of it.
#[pyfunction]
fn main(py: Python, python: PathBuf, args: Vec<OsString>) -> u8 {
    simolab_cli::set_launcher(python, vec!["-m".to_owned(), "simolab".to_owned()]);
    py.detach(|| simolab_cli::run(args).code())
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::campaigns::{design, run};
    #[pymodule_export]
    use super::errors::ScenarioError;
    #[pymodule_export]
    use super::main;
    #[pymodule_export]
    use super::reports::{page, save, tables, text};
    #[pymodule_export]
    use super::scenario::{Scenario, inspect};
    #[pymodule_export]
    use super::signals::Signals;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
