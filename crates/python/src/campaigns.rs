//! `run` and `design`. Both give a report as JSON.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use simolab_orchestrator::parts::Parts;
use simolab_orchestrator::{
    Campaign, Interrupt, PacketTarget, Report, RunOptions, SoftwareRadio, Source, Study,
};
use simolab_render::files;

use crate::detector::{self, Function};
use crate::errors::bad_input;
use crate::job::Job;
use crate::scenario::Scenario;

fn plan(
    py: Python,
    job: &Arc<Job>,
    source: Source,
    parts: &Parts,
    progress: &Bound<PyAny>,
) -> PyResult<Campaign> {
    let work =
        || Campaign::with_parts_and_progress(source, parts, &mut |share| job.note_search(share));
    let campaign = job.watch(py, "designing", progress, work)?;
    job.failure(py).map_or(campaign.map_err(bad_input), Err)
}

fn options(job: &Job, threads: Option<NonZeroUsize>) -> RunOptions {
    let mut options = RunOptions::default();
    options.threads = threads;
    options.interrupt = job.interrupt.clone();
    options
}

/// Calls `body` while `radio` is on.
fn beside(
    radio: SoftwareRadio,
    options: &RunOptions,
    body: impl FnOnce() -> Report,
) -> PyResult<Report> {
    let stop = Interrupt::default();
    std::thread::scope(|scope| {
        let server = scope.spawn(|| {
            radio
                .serve(&stop, || {})
                .inspect_err(|_| options.interrupt.raise())
        });
        let report = body();
        stop.raise();
        let served = server
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        served
            .map(|_| report)
            .map_err(|error| PyOSError::new_err(format!("software radio: {error}")))
    })
}

/// `detector` comes with its memory. Gives the report, and the exception that cut it short, if one did.
#[pyfunction]
pub(crate) fn run(
    py: Python,
    scenario: &Scenario,
    detector: Option<(Py<PyAny>, u64)>,
    threads: Option<NonZeroUsize>,
    with_radio: bool,
    progress: &Bound<PyAny>,
) -> PyResult<(String, Option<PyErr>)> {
    let job = Arc::new(Job::default());
    let (mut source, mut parts) = (scenario.0.clone(), Parts::default());
    let function = detector
        .map(|(caller, memory)| Function::register(caller, memory, job.clone(), &mut parts));
    if function.is_some() && !source.sweeps("detector.kind") {
        source
            .set(&format!("detector.kind={}", detector::NAME))
            .map_err(bad_input)?;
    }
    let campaign = plan(py, &job, source, &parts, progress)?;
    if let Some(function) = &function {
        if !function.is_used.load(Ordering::Relaxed) {
            return Err(bad_input(
                "detector.kind: the sweep never uses the function; add `python` to its values",
            ));
        }
        function.prepare(py, campaign.designs().iter().map(files::json).collect())?;
    }
    let radio = with_radio
        .then(|| SoftwareRadio::new(&campaign))
        .transpose()
        .map_err(bad_input)?;
    let options = options(&job, threads);
    let report = job.watch(py, "running", progress, || {
        let run = || {
            campaign.run(&options, &mut |progress| {
                job.note(progress.done as f64 / progress.total.max(1) as f64)
            })
        };
        match radio {
            Some(radio) => beside(radio, &options, run),
            None => Ok(run()),
        }
    })??;
    Ok((report.to_json(), job.failure(py)))
}

#[pyfunction]
pub(crate) fn design(
    py: Python,
    scenario: &Scenario,
    target_sser: Option<f64>,
    target_per: Option<f64>,
    compare: bool,
    threads: Option<NonZeroUsize>,
    progress: &Bound<PyAny>,
) -> PyResult<String> {
    let job = Arc::new(Job::default());
    let campaign = plan(py, &job, scenario.0.clone(), &Parts::default(), progress)?;
    let report = job.watch(py, "searching", progress, || {
        let note = &mut |share| job.note_search(share);
        if let Some(rate) = target_per {
            let mut target = PacketTarget::new(rate);
            target.compare = compare;
            return campaign.dimension(&target, &options(&job, threads), note);
        }
        let mut study = Study::default();
        study.target_sser = target_sser;
        study.compare = compare;
        campaign
            .check_study(&study)
            .map(|()| campaign.study(&study, note))
    })?;
    job.failure(py).map_or(
        report.map(|report| report.to_json()).map_err(bad_input),
        Err,
    )
}
