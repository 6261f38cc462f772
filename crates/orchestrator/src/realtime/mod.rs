//! Streams one point, on lanes or through a pipeline.
//!
//! In real time the frames are paced at the symbol rate. A batch run comes this way too, unpaced, if it
//! has a radio or is recorded.

mod collector;
mod lane;
mod lanes;
mod live;
mod pipeline;
mod radio_carrier;
mod stalls;
mod supervisor;
#[cfg(test)]
mod tests;
mod threads;
mod workers;

use self::pipeline::Between;
use self::supervisor::Supervisor;
use crate::hil::{ChipSource, RadioDriver, frame_size};
use crate::measure::Outcome;
use crate::plan::{Plan, RadioPlan};
use crate::recording::{Recorder, Tap};
use crate::scenario::Mode;
use crate::stages::Medium;
use crate::{Live, RunOptions};

/// Fills in `outcome`, also when it fails. `watch` gets the number of symbols done.
pub(crate) fn run(
    plan: &Plan,
    outcome: &mut Outcome,
    options: &RunOptions,
    warnings: &mut Vec<String>,
    watch: &mut dyn FnMut(u64, Live),
) -> Result<(), String> {
    let mut recorder = options
        .record
        .as_ref()
        .map(|path| Recorder::start(path, plan))
        .transpose()?;
    let cores = options.workers();
    let tap = recorder.as_mut().map(Recorder::tap);
    let mut supervisor = Supervisor {
        interrupt: &options.interrupt,
        warnings,
        show: watch,
    };
    let result = match &plan.radio {
        Some(radio) => through_radio(plan, radio, tap, outcome, cores, &mut supervisor),
        None if tap.is_none() && lanes::suit(plan) => {
            lanes::stream(plan, outcome, cores, &mut supervisor)
        }
        None => pipeline::stream(
            plan,
            Between::Emulator(tap),
            outcome,
            cores,
            &mut supervisor,
        ),
    };
    let frames = outcome.timing.as_ref().map_or(0, |timing| timing.sent);
    result.and(recorder.map_or(Ok(()), |recorder| recorder.finish(frames, warnings)))
}

fn through_radio<'a>(
    plan: &'a Plan,
    radio: &'a RadioPlan,
    tap: Option<&'a mut Tap>,
    outcome: &mut Outcome,
    cores: usize,
    supervisor: &mut Supervisor,
) -> Result<(), String> {
    let mut link = RadioDriver::open(radio, &plan.pacing, chip_source(plan, radio), tap)?;
    let searching = Live {
        radio_locked: Some(false),
        ..Live::default()
    };
    let is_paced = plan.scenario.run.mode == Mode::Realtime;
    let result = link
        .acquire(is_paced, supervisor.interrupt, &mut || {
            (supervisor.show)(0, searching.clone())
        })
        .and_then(|()| link.settle())
        .and_then(|()| {
            pipeline::stream(plan, Between::Radio(&mut link), outcome, cores, supervisor)
        });
    let report = link.close(supervisor.warnings);
    if let Some(timing) = &outcome.timing {
        supervisor
            .warnings
            .extend(frame_size::advice(radio, &plan.pacing, &report, timing));
    }
    outcome.radio = Some(report);
    result
}

fn chip_source<'a>(plan: &'a Plan, radio: &RadioPlan) -> ChipSource<'a> {
    if radio.is_conducted() {
        ChipSource::Emulator(Box::new(Medium::new(plan.medium())))
    } else {
        ChipSource::Users(plan.traffic())
    }
}
