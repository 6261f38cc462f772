//! The three stages, each wrapped with its rings and its clock.

use std::sync::atomic::Ordering;

use rtrb::{Consumer, Producer};

use super::threads::{Context, Step, Worker};
use crate::measure::{Stamps, Tally, Timing};
use crate::plan::Plan;
use crate::scenario::{Overflow, StageName};
use crate::stages::{Frame, Medium, Receiver, Transmitter};

/// A frame on its way.
pub(super) struct Slot {
    index: u64,
    frame: Frame,
    stamps: Stamps,
}

impl Slot {
    /// Does a stage's work on the frame between two readings of the clock.
    fn timed(&mut self, stage: StageName, plan: &Plan, context: &Context, work: impl FnOnce(&mut Frame)) {
        let began = context.now();
        work(&mut self.frame);
        let mut ended = context.now();
        if let Some(injected) = &plan.scenario.run.inject_delay
            && injected.stage == stage
            && self.index.is_multiple_of(injected.every)
        {
            let until = ended.saturating_add(injected.delay.nanos());
            while ended < until && !context.shared.is_aborted() {
                ended = context.now();
            }
        }
        self.stamps.stages[stage as usize] = (began, ended);
    }
}

fn pass_on(ring: &mut Producer<Box<Slot>>, slot: Box<Slot>) {
    assert!(ring.push(slot).is_ok(), "a ring has room for every buffer");
}

/// The next frame from the stage before `stage`, or what to report if there is none.
fn receive(
    ring: &mut Consumer<Box<Slot>>,
    stage: StageName,
    due: u64,
    context: &Context,
) -> Result<Box<Slot>, Step> {
    // Read first, or a last frame could arrive between the two looks.
    let ended = context.shared.is_done(stage as usize - 1);
    ring.pop().map_err(|_| if ended { context.shared.finish(stage as usize) } else { Step::Idle(due) })
}

/// Releases frames on schedule.
pub(super) struct Sender<'a> {
    plan: &'a Plan,
    transmitter: Transmitter<'a>,
    /// A stack, so that the buffer in use is one that is still in the cache.
    #[expect(clippy::vec_box, reason = "the boxes travel through the rings")]
    free: Vec<Box<Slot>>,
    returned: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    next: u64,
}

impl<'a> Sender<'a> {
    pub(super) fn new(plan: &'a Plan, returned: Consumer<Box<Slot>>, output: Producer<Box<Slot>>) -> Self {
        let capacity = plan.pacing.frame_symbols;
        let slot =
            |_| Box::new(Slot { index: 0, frame: Frame::new(plan, capacity), stamps: Stamps::default() });
        let free = (0..plan.pacing.ring_frames).map(slot).collect();
        Self { plan, transmitter: Transmitter::new(plan, capacity), free, returned, output, next: 0 }
    }

    /// The frames released so far, dropped ones included.
    pub(super) fn frames_sent(&self) -> u64 {
        self.next
    }

    /// Sends the next frame if there is a buffer for it.
    fn send(&mut self, context: &Context) -> bool {
        let Some(mut slot) = self.free.pop() else { return false };
        slot.index = self.next;
        slot.frame.symbols = self.plan.pacing.symbols_of(self.next..self.next + 1);
        slot.stamps.release = self.plan.pacing.release(self.next);
        slot.timed(StageName::Transmitter, self.plan, context, |frame| self.transmitter.process(frame));
        pass_on(&mut self.output, slot);
        self.next += 1;
        true
    }
}

impl Worker for Sender<'_> {
    fn name(&self) -> &'static str {
        "transmitter"
    }

    fn poll(&mut self, context: &Context) -> Step {
        let pacing = &self.plan.pacing;
        if self.next == pacing.frames() || context.shared.is_draining() {
            return context.shared.finish(StageName::Transmitter as usize);
        }
        while let Ok(slot) = self.returned.pop() {
            self.free.push(slot);
        }
        let (now, release) = (context.now(), pacing.release(self.next));
        if now < release {
            return Step::Idle(release);
        }
        match self.plan.scenario.run.overflow {
            Overflow::Block => {
                if self.send(context) {
                    Step::Worked
                } else {
                    Step::Idle(release)
                }
            }
            // All frames that are due go at once, or a slow stage on this thread would hold them back
            // instead of filling the ring.
            Overflow::Drop => {
                let due = pacing.released_by(now).max(self.next + 1);
                while self.next < due && self.send(context) {}
                self.next = due;
                Step::Worked
            }
        }
    }
}

/// Takes frames through the emulator.
pub(super) struct Carrier<'a> {
    plan: &'a Plan,
    medium: Medium<'a>,
    input: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    due: u64,
}

impl<'a> Carrier<'a> {
    pub(super) fn new(plan: &'a Plan, input: Consumer<Box<Slot>>, output: Producer<Box<Slot>>) -> Self {
        Self { plan, medium: Medium::new(plan), input, output, due: 0 }
    }
}

impl Worker for Carrier<'_> {
    fn name(&self) -> &'static str {
        "medium"
    }

    fn poll(&mut self, context: &Context) -> Step {
        let mut slot = match receive(&mut self.input, StageName::Medium, self.due, context) {
            Ok(slot) => slot,
            Err(step) => return step,
        };
        slot.timed(StageName::Medium, self.plan, context, |frame| self.medium.process(frame));
        let next = slot.index + 1;
        pass_on(&mut self.output, slot);
        self.due = self.plan.pacing.release(next);
        Step::Worked
    }
}

/// Decodes frames, records their latency and sends their buffers back.
pub(super) struct Sink<'a> {
    plan: &'a Plan,
    receiver: Receiver<'a>,
    input: Consumer<Box<Slot>>,
    output: Producer<Box<Slot>>,
    tally: &'a mut Tally,
    timing: &'a mut Timing,
    /// Every frame before this one is either decoded or lost.
    next: u64,
}

impl<'a> Sink<'a> {
    pub(super) fn new(
        plan: &'a Plan,
        input: Consumer<Box<Slot>>,
        output: Producer<Box<Slot>>,
        tally: &'a mut Tally,
        timing: &'a mut Timing,
    ) -> Self {
        let receiver = Receiver::new(plan, plan.pacing.frame_symbols);
        Self { plan, receiver, input, output, tally, timing, next: 0 }
    }

    pub(super) fn lose_frames_before(&mut self, frame: u64) {
        if frame > self.next {
            self.timing.lose(self.plan, self.next..frame);
            self.tally.count_lost(self.plan, self.plan.pacing.symbols_of(self.next..frame));
            self.next = frame;
        }
    }
}

impl Worker for Sink<'_> {
    fn name(&self) -> &'static str {
        "receiver"
    }

    fn poll(&mut self, context: &Context) -> Step {
        let pacing = &self.plan.pacing;
        let mut slot = match receive(&mut self.input, StageName::Receiver, pacing.release(self.next), context)
        {
            Ok(slot) => slot,
            Err(step) => return step,
        };
        self.lose_frames_before(slot.index);
        slot.timed(StageName::Receiver, self.plan, context, |frame| self.receiver.process(frame, self.tally));
        self.timing.record(self.plan, slot.frame.symbols.start, &slot.stamps);
        self.next += 1;
        pass_on(&mut self.output, slot);
        context.shared.frames_done.store(self.next, Ordering::Relaxed);
        Step::Worked
    }
}
