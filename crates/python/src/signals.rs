//! The modulator and the emulator on NumPy's arrays.

use num_complex::Complex32;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::prelude::*;

use crate::errors::bad_input;
use crate::scenario::Scenario;

#[pyclass(frozen, module = "simolab._native")]
pub(crate) struct Signals(simolab_orchestrator::Signals);

#[pymethods]
impl Signals {
    #[new]
    fn new(py: Python, scenario: &Scenario) -> PyResult<Self> {
        let source = scenario.0.clone();
        py.detach(|| simolab_orchestrator::Signals::new(source))
            .map(Self)
            .map_err(bad_input)
    }

    /// As JSON.
    fn design(&self) -> String {
        simolab_render::files::json(&self.0.design())
    }

    fn modulate<'py>(
        &self,
        py: Python<'py>,
        first_symbol: u64,
        levels: PyReadonlyArray2<i64>,
    ) -> PyResult<Bound<'py, PyArray2<Complex32>>> {
        let levels = levels.as_array();
        let sent = py.detach(|| self.0.modulate(first_symbol, levels));
        Ok(sent.map_err(bad_input)?.into_pyarray(py))
    }

    fn propagate(
        &self,
        py: Python,
        first_symbol: u64,
        sent: PyReadonlyArray2<Complex32>,
        mut received: PyReadwriteArray2<Complex32>,
    ) -> PyResult<()> {
        let (sent, received) = (sent.as_array(), received.as_array_mut());
        py.detach(|| self.0.propagate(first_symbol, sent, received))
            .map_err(bad_input)
    }
}
