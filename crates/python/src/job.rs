//! Work that runs without the GIL, while the calling thread shows its progress and waits for Ctrl-C.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use simolab_orchestrator::Interrupt;

const TICK: Duration = Duration::from_millis(50);
/// As much as a main thread has, which is where the command plans.
const STACK_BYTES: usize = 8 << 20;

/// What a search unwinds with, as it has no other way to stop.
struct Abandoned;

/// What all threads of one call share.
#[derive(Default)]
pub(crate) struct Job {
    pub(crate) interrupt: Interrupt,
    /// The first exception, from a signal, the detector or the display.
    failure: OnceLock<PyErr>,
    /// The bits of the share that is done.
    done: AtomicU64,
}

impl Job {
    pub(crate) fn fail(&self, error: PyErr) {
        self.failure.get_or_init(|| error);
        self.interrupt.raise();
    }

    pub(crate) fn failure(&self, py: Python) -> Option<PyErr> {
        self.failure.get().map(|error| error.clone_ref(py))
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    pub(crate) fn note(&self, share: f64) {
        self.done.store(share.to_bits(), Ordering::Relaxed);
    }

    /// The same for a search, which ends here if it is to stop.
    pub(crate) fn note_search(&self, share: f64) {
        if self.interrupt.is_raised() {
            resume_unwind(Box::new(Abandoned));
        }
        self.note(share);
    }

    /// Does `work` on another thread, and tells `progress` how far this `stage` has come. After a
    /// [failure](Self::failure), work that could end early still gives its result.
    pub(crate) fn watch<T: Send>(
        self: &Arc<Self>,
        py: Python,
        stage: &str,
        progress: &Bound<PyAny>,
        work: impl FnOnce() -> T + Send,
    ) -> PyResult<T> {
        self.note(0.0);
        let (caller, finished) = (thread::current(), Interrupt::default());
        thread::scope(|scope| {
            let worker = thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, || {
                    let result = work();
                    finished.raise();
                    caller.unpark();
                    result
                })?;
            while !finished.is_raised() && !worker.is_finished() {
                py.detach(|| thread::park_timeout(TICK));
                let share = f64::from_bits(self.done.load(Ordering::Relaxed));
                if let Err(error) = py
                    .check_signals()
                    .and_then(|()| progress.call1((stage, share)))
                {
                    self.fail(error);
                }
            }
            py.detach(|| worker.join())
                .map_err(|panic| match self.failure(py) {
                    Some(error) if panic.is::<Abandoned>() => error,
                    _ => resume_unwind(panic),
                })
        })
    }
}
