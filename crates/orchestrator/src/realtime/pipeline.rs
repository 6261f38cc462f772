//! Joins the stages by rings, for a link whose samples must pass one place in order: a radio, a recording, or a
//! detector that keeps state.

use rtrb::RingBuffer;

use super::live;
use super::radio_carrier::RadioCarrier;
use super::supervisor::{Released, Supervisor};
use super::threads::{Thread, Worker};
use super::workers::{Carrier, Sender, Sink, Slot};
use crate::hil::RadioDriver;
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::recording::Tap;
use crate::stages::{FrameAccounts, Medium, Transmitter};

/// What lies between the transmitter and the receiver.
pub(super) enum Between<'a, 'plan> {
    Emulator(Option<&'a mut Tap>),
    Radio(&'a mut RadioDriver<'plan>),
}

pub(super) fn stream(
    plan: &Plan,
    between: Between,
    outcome: &mut Outcome,
    cores: usize,
    supervisor: &mut Supervisor,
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
    let (probe, monitor) = live::pair(plan.pacing, plan.radio.is_some());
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
    let threads = threads.into_iter().map(Thread::of).collect();
    let ending = supervisor.watch(plan, threads, monitor);
    let released = Released {
        frames: sender.next,
        dropped: sender.dropped,
    };
    outcome.complete = ending.is_complete(plan, released);
    outcome.timing = Some(ending.close(sink.accounts, released));
    ending.result
}
