//! Runs one point in real time: transmitter → medium → receiver over rings, paced at the symbol rate.

mod threads;
mod workers;

use std::sync::atomic::Ordering;

use rtrb::RingBuffer;

use self::threads::{Shared, Worker};
use self::workers::{Carrier, Sender, Sink, Slot};
use crate::RunOptions;
use crate::measure::{Outcome, Timing};
use crate::plan::Plan;

/// Fills in `outcome`, also when it fails. `watch` gets the number of symbols done.
pub(crate) fn run(
    plan: &Plan,
    outcome: &mut Outcome,
    options: &RunOptions,
    warnings: &mut Vec<String>,
    watch: &mut dyn FnMut(u64),
) -> Result<(), String> {
    // Every ring can hold every buffer, so the rings are full exactly when no buffer is free.
    let pacing = &plan.pacing;
    let ring = || RingBuffer::<Box<Slot>>::new(pacing.ring_frames);
    let ((to_medium, at_medium), (to_receiver, at_receiver), (to_pool, at_pool)) = (ring(), ring(), ring());
    let mut timing = Timing::new(plan);
    let mut sender = Sender::new(plan, at_pool, to_medium);
    let mut carrier = Carrier::new(plan, at_medium, to_receiver);
    let mut sink = Sink::new(plan, at_receiver, to_pool, &mut outcome.tally, &mut timing);

    // The medium is nearly all the work. A stage that spins must never wait for a core.
    let threads: Vec<Vec<&mut dyn Worker>> = match options.workers() {
        1 => vec![vec![&mut sender, &mut carrier, &mut sink]],
        2 => vec![vec![&mut sender, &mut carrier], vec![&mut sink]],
        _ => vec![vec![&mut sender], vec![&mut carrier], vec![&mut sink]],
    };
    let placement = threads.iter().map(|workers| threads::names(workers)).collect();
    let shared = Shared::default();
    let result =
        threads::run(threads, &shared, &plan.scenario.run, &options.interrupt, warnings, &mut || {
            watch(pacing.symbols_of(0..shared.frames_done.load(Ordering::Relaxed)).end);
        });

    let sent = sender.frames_sent();
    sink.lose_frames_before(sent);
    outcome.complete = result.is_ok() && sent == pacing.frames() && !shared.is_aborted();
    (timing.sent, timing.placement) = (sent, placement);
    outcome.timing = Some(timing);
    result
}
