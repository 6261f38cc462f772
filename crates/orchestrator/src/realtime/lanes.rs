//! Spreads frames over lanes, one for each core. A frame's samples never leave the lane that made them.
//!
//! ```text
//! lane: transmitter → medium → receiver ─ring→ ┐
//! lane: transmitter → medium → receiver ─ring→ ┴ collector, in the frames' order
//! ```

use super::collector::Collector;
use super::lane::{Lane, Parcel, Queue};
use super::live;
use super::supervisor::{Released, Supervisor};
use super::threads::{Thread, Worker};
use crate::limits::MAX_BUFFER_BYTES;
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::scenario::Mode;
use crate::stages::FrameAccounts;

/// From this many cores on, collecting is so much of a core's work that it gets one of its own.
const CORES_FOR_A_COLLECTOR: usize = 8;

/// Whether the frames can be worked on side by side. A learning receiver is no obstacle if it needs only their
/// energies. An injected delay holds up a stage and all frames behind it, so it needs the pipeline.
pub(super) fn suit(plan: &Plan) -> bool {
    let (run, detector) = (&plan.scenario.run, &plan.parts.detector.support);
    run.mode == Mode::Realtime
        && run.inject_delay.is_none()
        && (detector.is_stateless || detector.direct)
}

/// Each lane has a frame under way and buffers of its own, and together they keep to the limits on those.
fn count(plan: &Plan, cores: usize) -> usize {
    let emulator_bytes = plan.script.groups.count() as u64 * plan.model.memory_bytes();
    let parcel_bytes = plan.pacing.ring_frames * Parcel::bytes(plan.pacing.frame_symbols);
    let fitting = (MAX_BUFFER_BYTES / (emulator_bytes + parcel_bytes as u64)) as usize;
    let spare = cores - usize::from(cores >= CORES_FOR_A_COLLECTOR);
    spare.min(plan.pacing.ring_frames).min(fitting).max(1)
}

pub(super) fn stream(
    plan: &Plan,
    outcome: &mut Outcome,
    cores: usize,
    supervisor: &mut Supervisor,
) -> Result<(), String> {
    let count = count(plan, cores);
    stream_on(plan, outcome, count, supervisor, |lanes, collector| {
        let mut threads = Vec::from_iter(lanes.into_iter().map(|lane| Thread {
            name: "transmitter + medium + receiver".to_owned(),
            workers: vec![lane],
        }));
        if cores >= CORES_FOR_A_COLLECTOR {
            threads.push(Thread {
                name: "collector".to_owned(),
                workers: vec![collector],
            });
        } else {
            threads[0].workers.push(collector);
        }
        threads
    })
}

/// Streams on `count` lanes, which `place` puts on threads with their collector.
pub(super) fn stream_on(
    plan: &Plan,
    outcome: &mut Outcome,
    count: usize,
    supervisor: &mut Supervisor,
    place: impl for<'a> FnOnce(Vec<&'a mut dyn Worker>, &'a mut dyn Worker) -> Vec<Thread<'a>>,
) -> Result<(), String> {
    let queue = Queue::new(count);
    let (mut lanes, exits): (Vec<_>, _) =
        (0..count).map(|rank| Lane::new(plan, &queue, rank)).unzip();
    let (probe, monitor) = live::pair(plan.pacing, false);
    let mut accounts = FrameAccounts::new(plan, &mut outcome.tally);
    accounts.timing.lanes = Some(count as u64);
    let mut collector = Collector {
        cadence: plan.cadence(),
        queue: &queue,
        exits,
        accounts,
        probe,
    };

    let workers = lanes
        .iter_mut()
        .map(|lane| lane as &mut dyn Worker)
        .collect();
    let ending = supervisor.watch(plan, place(workers, &mut collector), monitor);
    let released = Released {
        frames: queue.next(),
        dropped: lanes.iter().map(|lane| lane.dropped).sum(),
    };
    outcome.complete = ending.is_complete(plan, released);
    outcome.timing = Some(ending.close(collector.accounts, released));
    ending.result
}
