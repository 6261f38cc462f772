//! A Python function as a detector.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::ArrayView2;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use simolab_orchestrator::parts::{Detector, DetectorRecipe, Levels, Parts, Received, Word};
use simolab_phy::{EnergyDetector, SumConstellation, Thresholds};

use crate::job::Job;

/// What `detector.kind` calls it.
pub(crate) const NAME: &str = "python";
/// The antenna samples in one call. They fit the second-level cache, and Python's own overhead does not show.
const BATCH_SAMPLES: usize = 1 << 16;

/// The Python side, `simolab._detector.Caller`.
pub(crate) struct Function {
    caller: Py<PyAny>,
    job: Arc<Job>,
    /// NumPy lets go of the GIL, so this keeps one call from starting within another.
    turn: Mutex<()>,
    pub(crate) is_used: AtomicBool,
}

impl Function {
    /// One bad spell of its decisions lasts up to `memory` symbols.
    pub(crate) fn register(
        caller: Py<PyAny>,
        memory: u64,
        job: Arc<Job>,
        parts: &mut Parts,
    ) -> Arc<Self> {
        let function = Arc::new(Self {
            caller,
            job,
            turn: Mutex::new(()),
            is_used: AtomicBool::new(false),
        });
        let shared = function.clone();
        parts.add_detector(NAME, "", move |setup| {
            shared.is_used.store(true, Ordering::Relaxed);
            let (function, point, unit) = (shared.clone(), setup.point(), setup.sample_unit_w());
            let make = move |levels: &Levels| Bridge::new(function.clone(), point, unit, levels);
            Ok(DetectorRecipe::detector(make)
                .with_memory(memory)
                .with_batches(BATCH_SAMPLES))
        });
        function
    }

    /// Gives it each point's design, as JSON. It raises if it cannot serve one.
    pub(crate) fn prepare(&self, py: Python, designs: Vec<String>) -> PyResult<()> {
        self.caller
            .call_method1(py, "prepare", (designs,))
            .map(drop)
    }
}

/// What a detector is told of the link, in the unit of the samples.
#[derive(Clone, PartialEq)]
struct State {
    sum: SumConstellation,
    path_gains: Vec<f64>,
    noise: f64,
}

impl State {
    fn of(levels: &Levels) -> Self {
        Self {
            sum: levels.sum.clone(),
            path_gains: levels.path_gains.to_vec(),
            noise: levels.noise,
        }
    }

    /// The fields of a design that follow from it. The lists by user have one entry for each seat.
    fn fields(&self, unit: f64) -> String {
        let levels = Levels::new(&self.sum, &self.path_gains, self.noise);
        let mut detector = EnergyDetector::new(&self.sum, Thresholds::Ml);
        detector.retune(|word| levels.power(word) * unit);
        let users = self.sum.users();
        serde_json::json!({
            "tx_levels_w": users.iter().map(|user| user.levels()).collect::<Vec<_>>(),
            "labels": users.iter().map(|user| user.labels()).collect::<Vec<_>>(),
            "path_gains_db": self.path_gains.iter().map(|gain| 10.0 * (gain * unit).log10()).collect::<Vec<_>>(),
            "noise_power_w": self.noise * unit,
            "sum_levels_w": detector.words().map(|word| levels.power(word) * unit).collect::<Vec<_>>(),
            "thresholds_w": detector.thresholds(),
        })
        .to_string()
    }
}

struct Bridge {
    function: Arc<Function>,
    point: usize,
    slot: usize,
    /// The watts of a sample of magnitude 1.
    unit: f64,
    planned: State,
    state: State,
    /// The `design` that the function gets in that state, once it has been asked for.
    design: Option<Py<PyAny>>,
}

impl Bridge {
    fn new(function: Arc<Function>, point: usize, unit: f64, levels: &Levels) -> Self {
        let state = State::of(levels);
        Self {
            function,
            point,
            slot: levels.slot,
            unit,
            planned: state.clone(),
            state,
            design: None,
        }
    }

    fn call(
        &mut self,
        py: Python,
        samples: ndarray::Array2<num_complex::Complex32>,
        decided: &mut [Word],
    ) -> PyResult<()> {
        let caller = self.function.caller.bind(py);
        let design = match &self.design {
            Some(design) => design,
            None => {
                let arguments = (
                    self.point,
                    self.slot,
                    self.state.fields(self.unit),
                    self.state != self.planned,
                );
                self.design
                    .insert(caller.call_method1("design", arguments)?.unbind())
            }
        };
        let levels: PyReadonlyArray2<i64> = caller
            .call_method1("decide", (samples.into_pyarray(py), design))?
            .extract()?;
        self.to_words(levels.as_array(), decided)
    }

    fn to_words(&self, levels: ArrayView2<i64>, decided: &mut [Word]) -> PyResult<()> {
        for (word, row) in decided.iter_mut().zip(levels.rows()) {
            *word = self.state.sum.word_of_levels(row.iter().copied()).ok_or_else(|| {
                let message = format!("the detector returned {row}; each must be an index of its user's tx_levels_w, from 0");
                crate::errors::bad_input(message)
            })?;
        }
        Ok(())
    }
}

impl Detector for Bridge {
    fn tune(&mut self, levels: &Levels) {
        let state = State::of(levels);
        if state != self.state {
            self.state = state;
            self.design = None;
        }
    }

    /// After a failure the decisions mean nothing, and no report is made of them.
    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        let scale = self.unit.sqrt() as f32;
        let samples = received.samples.mapv(|y| y * scale);
        let function = self.function.clone();
        let _turn = function.turn.lock().unwrap_or_else(PoisonError::into_inner);
        if !function.job.has_failed()
            && let Err(error) = Python::attach(|py| self.call(py, samples, decided))
        {
            function.job.fail(error);
        }
    }
}
