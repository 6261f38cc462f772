//! A receiver for numbered frames, of which some never come.

use super::{Frame, Receiver};
use crate::measure::{Tally, Timing};
use crate::plan::Plan;

/// Accounts for every frame once, in order, as decoded or as lost.
pub(crate) struct Scorer<'a> {
    plan: &'a Plan,
    receiver: Receiver<'a>,
    pub(crate) tally: &'a mut Tally,
    /// The caller counts the decoded frames in it, with or without their times.
    pub(crate) timing: Timing,
    next: u64,
}

impl<'a> Scorer<'a> {
    pub(crate) fn new(plan: &'a Plan, tally: &'a mut Tally) -> Self {
        Self {
            plan,
            receiver: Receiver::new(plan, plan.pacing.frame_symbols),
            tally,
            timing: Timing::new(plan),
            next: 0,
        }
    }

    /// The first frame that is neither decoded nor lost.
    pub(crate) fn next(&self) -> u64 {
        self.next
    }

    pub(crate) fn decode(&mut self, index: u64, frame: &Frame) {
        self.lose_frames_before(index);
        self.receiver.process(frame, self.tally);
        self.next += 1;
    }

    pub(crate) fn lose_frames_before(&mut self, frame: u64) {
        if frame > self.next {
            self.timing.lose(self.plan, self.next..frame);
            self.tally.count_lost(self.plan, self.plan.pacing.symbols_of(self.next..frame));
            self.next = frame;
        }
    }
}
