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
use self::threads::{RunState, Worker};
use self::workers::{Carrier, Sender, Sink, Slot};
use crate::hil::{ChipSource, RadioDriver};
use crate::measure::Outcome;
use crate::plan::{Plan, RadioPlan};
use crate::recording::{Recorder, Tap};
use crate::scenario::Mode;
use crate::stages::{FrameAccounts, Medium, Transmitter};
use crate::{Interrupt, Live, RunOptions};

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
    let result = match &plan.radio {
        None => stream(
            plan,
            Between::Emulator(tap),
            outcome,
            cores,
            &options.interrupt,
            warnings,
            watch,
        ),
        Some(radio) => RadioDriver::open(radio, &plan.pacing, chip_source(plan, radio), tap)
            .and_then(|mut link| {
                let result = link
                    .acquire(
                        plan.scenario.run.mode == Mode::Realtime,
                        &options.interrupt,
                        &mut || {
                            watch(
                                0,
                                Live {
                                    radio_locked: Some(false),
                                    ..Live::default()
                                },
                            )
                        },
                    )
                    .and_then(|()| {
                        stream(
                            plan,
                            Between::Radio(&mut link),
                            outcome,
                            cores,
                            &options.interrupt,
                            warnings,
                            watch,
                        )
                    });
                outcome.radio = Some(link.close(warnings));
                result
            }),
    };
    let frames = outcome.timing.as_ref().map_or(0, |timing| timing.sent);
    result.and(recorder.map_or(Ok(()), |recorder| recorder.finish(frames, warnings)))
}

fn chip_source<'a>(plan: &'a Plan, radio: &RadioPlan) -> ChipSource<'a> {
    if radio.is_conducted() {
        ChipSource::Emulator(Box::new(Medium::new(plan.medium())))
    } else {
        ChipSource::Users(plan.traffic())
    }
}

/// What lies between the transmitter and the receiver.
enum Between<'a, 'plan> {
    Emulator(Option<&'a mut Tap>),
    Radio(&'a mut RadioDriver<'plan>),
}

fn stream(
    plan: &Plan,
    between: Between,
    outcome: &mut Outcome,
    cores: usize,
    interrupt: &Interrupt,
    warnings: &mut Vec<String>,
    watch: &mut dyn FnMut(u64, Live),
) -> Result<(), String> {
    // Every ring can hold every buffer, so the rings are full exactly when no buffer is free.
    let pacing = &plan.pacing;
    let ring = || RingBuffer::<Box<Slot>>::new(pacing.ring_frames);
    let ((to_medium, at_medium), (to_receiver, at_receiver), (to_pool, at_pool)) =
        (ring(), ring(), ring());
    let cadence = plan.cadence();
    let transmitter = Transmitter::new(plan.traffic(), pacing.frame_symbols);
    let mut sender = Sender::new(
        cadence,
        plan.frame_shape(pacing.frame_symbols),
        transmitter,
        at_pool,
        to_medium,
    );
    let (mut carrier, tap, cores): (Box<dyn Worker>, _, _) = match between {
        Between::Emulator(tap) => (
            Box::new(Carrier::new(
                cadence,
                Medium::new(plan.medium()),
                at_medium,
                to_receiver,
            )),
            tap,
            cores,
        ),
        // A core is left to the network: to the socket's thread, or to the kernel and a radio on this host.
        Between::Radio(link) => (
            Box::new(RadioCarrier::new(cadence, link, at_medium, to_receiver)),
            None,
            cores - 1,
        ),
    };
    let (probe, mut monitor) = live::pair(plan.pacing, plan.radio.is_some());
    let mut sink = Sink {
        probe,
        cadence,
        accounts: FrameAccounts::new(plan, &mut outcome.tally),
        input: at_receiver,
        output: to_pool,
        tap,
        shares_radio_thread: plan.radio.is_some() && cores <= 1,
    };

    // The medium is nearly all the work. A stage that spins must never wait for a core.
    let threads: Vec<Vec<&mut dyn Worker>> = match cores {
        0 | 1 => vec![vec![&mut sender, &mut *carrier, &mut sink]],
        2 => vec![vec![&mut sender, &mut *carrier], vec![&mut sink]],
        _ => vec![vec![&mut sender], vec![&mut *carrier], vec![&mut sink]],
    };
    let placement = threads
        .iter()
        .map(|workers| threads::names(workers))
        .collect();
    let state = RunState::default();
    let result = threads::run(
        threads,
        &state,
        &plan.scenario.run,
        interrupt,
        warnings,
        &mut || {
            let (done, live) = monitor.look(state.under_way.load(Ordering::Relaxed));
            watch(done, live);
        },
    );

    sink.accounts.lose_frames_before(sender.next);
    let mut timing = sink.accounts.timing;
    (timing.sent, timing.dropped, timing.placement) = (sender.next, sender.dropped, placement);
    timing.stalls = state.stalls.summary();
    outcome.complete = result.is_ok() && timing.sent == pacing.frames() && !state.is_aborted();
    outcome.timing = Some(timing);
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Timing;

    /// Streams on as many threads as `cores` would get, whatever this machine has.
    fn streamed(cores: usize, overrides: &[&str]) -> (Outcome, Timing) {
        let plan = crate::test_plan(
            &[
                &["run={mode: realtime, symbols: 6400, symbol_rate: 2 MHz}"],
                overrides,
            ]
            .concat(),
        );
        let mut outcome = Outcome::new(&plan, 0..plan.chunks());
        let between = Between::Emulator(None);
        stream(
            &plan,
            between,
            &mut outcome,
            cores,
            &Interrupt::default(),
            &mut Vec::new(),
            &mut |_, _| {},
        )
        .unwrap();
        let timing = outcome.timing.take().unwrap();
        (outcome, timing)
    }

    #[test]
    fn three_threads_count_as_one_does() {
        let link = ["detector.gains=tracked", "control.message_bytes=2"];
        let (alone, _) = streamed(1, &link);
        let (spread, timing) = streamed(3, &link);
        assert_eq!(timing.placement, ["transmitter", "medium", "receiver"]);
        assert!(spread.complete && spread.tally == alone.tally && alone.tally.totals().1 > 0);
    }

    /// The transmitter counts what it released and what found no buffer. The receiver knows neither, and
    /// counts what it decoded and the gaps in the frames' numbers.
    #[test]
    fn both_ends_agree_on_every_frame() {
        let overloaded = [
            "run.overflow=drop",
            "run.ring_frames=2",
            "run.inject_delay={stage: medium, delay: 200 us}",
        ];
        for cores in 1..=3 {
            let (outcome, timing) = streamed(cores, &overloaded);
            assert!(
                timing.sent == 200 && timing.dropped > 100,
                "{} dropped",
                timing.dropped
            );
            assert_eq!(timing.sent - timing.dropped, outcome.tally.totals().0 / 32);
            assert_eq!(
                [timing.whole.decoded, timing.whole.lost.count()],
                [200 - timing.dropped, timing.dropped]
            );
        }
    }
}
