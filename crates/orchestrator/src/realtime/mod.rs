//! Streams one point through rings: transmitter → medium → receiver.
//!
//! In real time the frames are paced at the symbol rate. A batch run comes this way too, unpaced, if it
//! has a radio or is recorded.

mod live;
mod radio_carrier;
mod stalls;
mod threads;
mod workers;

use std::sync::atomic::Ordering;

use rtrb::RingBuffer;

use self::radio_carrier::RadioCarrier;
use self::threads::{Shared, Worker};
use self::workers::{Carrier, Sender, Sink, Slot};
use crate::hil::Link;
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::recording::{Recorder, Tap};
use crate::stages::Scorer;
use crate::{Live, RunOptions};

/// Fills in `outcome`, also when it fails. `watch` gets the number of symbols done.
pub(crate) fn run(
    plan: &Plan,
    outcome: &mut Outcome,
    options: &RunOptions,
    warnings: &mut Vec<String>,
    watch: &mut dyn FnMut(u64, Live),
) -> Result<(), String> {
    let mut recorder = options.record.as_ref().map(|path| Recorder::start(path, plan)).transpose()?;
    let tap = recorder.as_mut().map(Recorder::tap);
    let result = match &plan.radio {
        None => stream(plan, Between::Emulator(tap), outcome, options, warnings, watch),
        Some(radio) => Link::open(plan, radio, tap).and_then(|mut link| {
            let result = link
                .acquire(&options.interrupt, &mut || {
                    watch(0, Live { radio_locked: Some(false), ..Live::default() })
                })
                .and_then(|()| stream(plan, Between::Radio(&mut link), outcome, options, warnings, watch));
            outcome.radio = Some(link.close(warnings));
            result
        }),
    };
    let frames = outcome.timing.as_ref().map_or(0, |timing| timing.sent);
    result.and(recorder.map_or(Ok(()), |recorder| recorder.finish(frames, warnings)))
}

/// What lies between the transmitter and the receiver.
enum Between<'a, 'plan> {
    Emulator(Option<&'a mut Tap>),
    Radio(&'a mut Link<'plan>),
}

fn stream(
    plan: &Plan,
    between: Between,
    outcome: &mut Outcome,
    options: &RunOptions,
    warnings: &mut Vec<String>,
    watch: &mut dyn FnMut(u64, Live),
) -> Result<(), String> {
    // Every ring can hold every buffer, so the rings are full exactly when no buffer is free.
    let pacing = &plan.pacing;
    let ring = || RingBuffer::<Box<Slot>>::new(pacing.ring_frames);
    let ((to_medium, at_medium), (to_receiver, at_receiver), (to_pool, at_pool)) = (ring(), ring(), ring());
    let mut sender = Sender::new(plan, at_pool, to_medium);
    let (mut carrier, tap, cores): (Box<dyn Worker>, _, _) = match between {
        Between::Emulator(tap) => {
            (Box::new(Carrier::new(plan, at_medium, to_receiver)), tap, options.workers())
        }
        // A core is left to the network: to the socket's thread, or to the kernel and a radio on this host.
        Between::Radio(link) => {
            (Box::new(RadioCarrier::new(plan, link, at_medium, to_receiver)), None, options.workers() - 1)
        }
    };
    let (probe, mut monitor) = live::pair(plan);
    let mut sink = Sink {
        probe,
        plan,
        scorer: Scorer::new(plan, &mut outcome.tally),
        input: at_receiver,
        output: to_pool,
        tap,
    };

    // The medium is nearly all the work. A stage that spins must never wait for a core.
    let threads: Vec<Vec<&mut dyn Worker>> = match cores {
        0 | 1 => vec![vec![&mut sender, &mut *carrier, &mut sink]],
        2 => vec![vec![&mut sender, &mut *carrier], vec![&mut sink]],
        _ => vec![vec![&mut sender], vec![&mut *carrier], vec![&mut sink]],
    };
    let placement = threads.iter().map(|workers| threads::names(workers)).collect();
    let shared = Shared::default();
    let result =
        threads::run(threads, &shared, &plan.scenario.run, &options.interrupt, warnings, &mut || {
            let (done, live) = monitor.look(shared.under_way.load(Ordering::Relaxed));
            watch(done, live);
        });

    sink.scorer.lose_frames_before(sender.next);
    let mut timing = sink.scorer.timing;
    (timing.sent, timing.dropped, timing.placement) = (sender.next, sender.dropped, placement);
    timing.stalls = shared.stalls.summary();
    outcome.complete = result.is_ok() && timing.sent == pacing.frames() && !shared.is_aborted();
    outcome.timing = Some(timing);
    result
}
