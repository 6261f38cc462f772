//! Takes the lanes' results in the order of their frames, and counts them.

use std::sync::atomic::Ordering;

use super::lane::{Exit, Parcel, Queue};
use super::live::Probe;
use super::threads::{Context, Step, Worker};
use crate::plan::Cadence;
use crate::scenario::StageName;
use crate::stages::FrameAccounts;

pub(super) struct Collector<'a> {
    pub(super) cadence: Cadence<'a>,
    pub(super) queue: &'a Queue,
    pub(super) exits: Vec<Exit>,
    pub(super) accounts: FrameAccounts<'a>,
    pub(super) probe: Probe,
}

impl Collector<'_> {
    /// Collects the next frame, and says whether a lane had it ready.
    fn collect(&mut self, context: &Context) -> bool {
        let next = self.accounts.next();
        let has_next = |exit: &Exit| exit.full.peek().is_ok_and(|parcel| parcel.first == next);
        let Some(lane) = self.exits.iter().position(has_next) else {
            return false;
        };
        let parcel = self.exits[lane].full.pop().expect("it is there");
        self.count(&parcel, context);
        assert!(
            self.exits[lane].empty.push(parcel).is_ok(),
            "the ring has room for every parcel"
        );
        true
    }

    /// A frame's latency ends here, so the wait for its turn is part of the receiver's waiting.
    fn count(&mut self, parcel: &Parcel, context: &Context) {
        let began = context.clock.after_work();
        self.accounts.take(parcel.index, &parcel.digest);
        let ended = context.clock.after_work();
        let mut stamps = parcel.stamps;
        let receiver = &mut stamps.stages[StageName::Receiver as usize];
        *receiver = (began.saturating_sub(receiver.1 - receiver.0), ended);
        let FrameAccounts { timing, plan, .. } = &mut self.accounts;
        timing.record(
            plan,
            parcel.digest.symbols.start,
            &stamps,
            context.state.stalls.total(),
        );

        let pacing = self.cadence.pacing;
        let waiting = pacing.released_by(ended).saturating_sub(parcel.index) as usize;
        context
            .state
            .under_way
            .store(waiting.min(pacing.ring_frames), Ordering::Relaxed);
        self.probe.offer(ended, &self.accounts);
    }
}

impl Worker for Collector<'_> {
    fn stage(&self) -> StageName {
        StageName::Receiver
    }

    fn poll(&mut self, context: &Context) -> Step {
        // Read first, or a last frame could arrive between the two looks.
        let is_closed = self.queue.is_closed();
        let before = self.accounts.next();
        while self.collect(context) && !context.state.is_aborted() {}
        if self.accounts.next() > before {
            Step::Worked
        } else if is_closed {
            Step::Done
        } else {
            let end = self.cadence.last_symbol_in(before);
            Step::Idle(end.unwrap_or(self.cadence.due(before)))
        }
    }
}
