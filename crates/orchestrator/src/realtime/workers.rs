//! The pipeline's three stages, each wrapped with its rings and its clock.

use std::sync::atomic::Ordering;

use rtrb::{Consumer, Producer};

use super::live::Probe;
use super::threads::{Context, Step, Worker};
use crate::measure::Stamps;
use crate::plan::{Cadence, FrameShape};
use crate::recording::Tap;
use crate::scenario::{Mode, Overflow, StageName};
use crate::stages::{Frame, FrameAccounts, Medium, Transmitter};

/// A frame on its way.
pub(super) struct Slot {
    pub(super) index: u64,
    pub(super) frame: Frame,
    pub(super) stamps: Stamps,
    /// The medium could not deliver it, and only passes the buffer on.
    pub(super) lost: bool,
}

impl Slot {
    /// Does a stage's work on the frame between two readings of the clock.
    pub(super) fn timed(
        &mut self,
        stage: StageName,
        cadence: &Cadence,
        context: &Context,
        work: impl FnOnce(&mut Frame),
    ) {
        let began = context.clock.now();
        work(&mut self.frame);
        let mut ended = context.clock.after_work();
        if let Some(injected) = &cadence.run.inject_delay
            && injected.stage == stage
            && self.index.is_multiple_of(injected.every)
        {
            let until = ended.saturating_add(injected.delay.nanos());
            while ended < until && !context.state.is_aborted() {
                ended = context.clock.now();
            }
        }
        self.stamps.stages[stage as usize] = (began, ended);
    }
}

pub(super) fn pass_on(ring: &mut Producer<Box<Slot>>, slot: Box<Slot>) {
    assert!(ring.push(slot).is_ok(), "a ring has room for every buffer");
}

/// The next frame from the stage before `stage`, or what to report if there is none.
pub(super) fn receive(
    ring: &mut Consumer<Box<Slot>>,
    stage: StageName,
    due: u64,
    context: &Context,
) -> Result<Box<Slot>, Step> {
    // Read first, or a last frame could arrive between the two looks.
    let ended = context.state.is_done(stage as usize - 1);
    ring.pop()
        .map_err(|_| if ended { Step::Done } else { Step::Idle(due) })
}

/// Releases frames on schedule.
pub(super) struct Sender<'a> {
    cadence: Cadence<'a>,
    transmitter: Transmitter<'a>,
    /// A stack, so that the buffer in use is one that is still in the cache.
    #[expect(clippy::vec_box, reason = "the boxes travel through the rings")]
    free: Vec<Box<Slot>>,
    returned: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    /// The frames released so far, and those of them that found no buffer.
    pub(super) next: u64,
    pub(super) dropped: u64,
}

impl<'a> Sender<'a> {
    pub(super) fn new(
        cadence: Cadence<'a>,
        shape: FrameShape,
        transmitter: Transmitter<'a>,
        returned: Consumer<Box<Slot>>,
        output: Producer<Box<Slot>>,
    ) -> Self {
        let slot = |_| {
            Box::new(Slot {
                index: 0,
                frame: Frame::new(shape),
                stamps: Stamps::default(),
                lost: false,
            })
        };
        let free = (0..cadence.pacing.ring_frames).map(slot).collect();
        Self {
            cadence,
            transmitter,
            free,
            returned,
            output,
            next: 0,
            dropped: 0,
        }
    }

    /// Sends the next frame if there is a buffer for it.
    fn send(&mut self, release: u64, context: &Context) -> bool {
        let Some(mut slot) = self.free.pop() else {
            return false;
        };
        slot.index = self.next;
        slot.frame.symbols = self.cadence.pacing.symbols_of(self.next..self.next + 1);
        (slot.stamps.release, slot.lost) = (release, false);
        slot.timed(StageName::Transmitter, &self.cadence, context, |frame| {
            self.transmitter.process(frame)
        });
        pass_on(&mut self.output, slot);
        self.next += 1;
        context.state.under_way.store(
            self.cadence.pacing.ring_frames - self.free.len(),
            Ordering::Relaxed,
        );
        true
    }
}

impl Worker for Sender<'_> {
    fn stage(&self) -> StageName {
        StageName::Transmitter
    }

    fn poll(&mut self, context: &Context) -> Step {
        let pacing = self.cadence.pacing;
        if self.next == pacing.frames() || context.state.is_draining() {
            return Step::Done;
        }
        while let Ok(slot) = self.returned.pop() {
            self.free.push(slot);
        }
        let run = self.cadence.run;
        let now = context.clock.now();
        let release = if run.mode == Mode::Realtime {
            pacing.release(self.next)
        } else {
            now
        };
        if now < release {
            return Step::Idle(release);
        }
        match (run.mode, run.overflow) {
            (Mode::Batch, _) | (_, Overflow::Block) => {
                if self.send(release, context) {
                    Step::Worked
                } else {
                    Step::Idle(release)
                }
            }
            // All frames that are due go at once, or a slow stage on this thread would hold them back
            // instead of filling the ring.
            (Mode::Realtime, Overflow::Drop) => {
                let due = pacing.released_by(now).max(self.next + 1);
                while self.next < due && self.send(pacing.release(self.next), context) {}
                (self.dropped, self.next) = (self.dropped + due - self.next, due);
                Step::Worked
            }
        }
    }
}

/// Takes frames through the emulator.
pub(super) struct Carrier<'a> {
    cadence: Cadence<'a>,
    medium: Medium<'a>,
    input: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    due: u64,
}

impl<'a> Carrier<'a> {
    pub(super) fn new(
        cadence: Cadence<'a>,
        medium: Medium<'a>,
        input: Consumer<Box<Slot>>,
        output: Producer<Box<Slot>>,
    ) -> Self {
        Self {
            cadence,
            medium,
            input,
            output,
            due: 0,
        }
    }
}

impl Worker for Carrier<'_> {
    fn stage(&self) -> StageName {
        StageName::Medium
    }

    fn poll(&mut self, context: &Context) -> Step {
        let mut slot = match receive(&mut self.input, StageName::Medium, self.due, context) {
            Ok(slot) => slot,
            Err(step) => return step,
        };
        slot.timed(StageName::Medium, &self.cadence, context, |frame| {
            self.medium.process(frame)
        });
        let next = slot.index + 1;
        pass_on(&mut self.output, slot);
        self.due = self.cadence.due(next);
        Step::Worked
    }
}

/// Decodes frames, records their latency and sends their buffers back.
pub(super) struct Sink<'a> {
    pub(super) cadence: Cadence<'a>,
    pub(super) accounts: FrameAccounts<'a>,
    pub(super) input: Consumer<Box<Slot>>,
    pub(super) output: Producer<Box<Slot>>,
    pub(super) tap: Option<&'a mut Tap>,
    pub(super) probe: Probe,
    /// Frames then come only from this thread's own work, so there is nothing to stay awake for.
    pub(super) shares_radio_thread: bool,
}

impl Worker for Sink<'_> {
    fn stage(&self) -> StageName {
        StageName::Receiver
    }

    fn poll(&mut self, context: &Context) -> Step {
        let due = if self.shares_radio_thread {
            u64::MAX
        } else {
            self.cadence.due(self.accounts.next())
        };
        if let Ok(slot) = self.input.peek()
            && let Some(end) = self.cadence.last_symbol_in(slot.index)
            && context.clock.now() < end
        {
            return Step::Idle(end);
        }
        let mut slot = match receive(&mut self.input, StageName::Receiver, due, context) {
            Ok(slot) => slot,
            Err(step) => return step,
        };
        if slot.lost {
            self.accounts.lose_frames_before(slot.index + 1);
        } else {
            let index = slot.index;
            slot.timed(StageName::Receiver, &self.cadence, context, |frame| {
                self.accounts.decode(index, frame)
            });
            self.accounts.timing.record(
                &self.accounts.plan,
                slot.frame.symbols.start,
                &slot.stamps,
                context.state.stalls.total(),
            );
            if let Some(tap) = &mut self.tap {
                tap.skip_to(slot.frame.symbols.start);
                tap.push(slot.frame.received.flat(slot.frame.rows()));
                context.clock.after_work();
            }
        }
        let time = slot.stamps.stages[if slot.lost {
            StageName::Medium
        } else {
            StageName::Receiver
        } as usize]
            .1;
        pass_on(&mut self.output, slot);
        self.probe.offer(time, &self.accounts);
        Step::Worked
    }
}
