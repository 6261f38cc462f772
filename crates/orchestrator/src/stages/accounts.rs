//! A receiver and its scorer, for numbered frames of which some never come.

use super::{Digest, Frame, Receiver, Scorer};
use crate::measure::{Tally, Timing};
use crate::plan::{Plan, TimingPlan};

/// Accounts for every frame once, in order, as decoded or as lost.
pub(crate) struct FrameAccounts<'a> {
    pub(crate) plan: TimingPlan<'a>,
    receiver: Receiver<'a>,
    scorer: Scorer<'a>,
    pub(crate) tally: &'a mut Tally,
    /// The caller counts the decoded frames in it, with or without their times.
    pub(crate) timing: Timing,
    next: u64,
}

impl<'a> FrameAccounts<'a> {
    pub(crate) fn new(plan: &'a Plan, tally: &'a mut Tally) -> Self {
        Self {
            plan: plan.timing(),
            receiver: Receiver::new(plan.receiver(), plan.pacing.frame_symbols),
            scorer: Scorer::new(plan.tally(), plan.scenario.seed, plan.pacing.frame_symbols),
            tally,
            timing: Timing::new(&plan.timing()),
            next: 0,
        }
    }

    /// The first frame that is neither decoded nor lost.
    pub(crate) fn next(&self) -> u64 {
        self.next
    }

    pub(crate) fn decode(&mut self, index: u64, frame: &Frame) {
        self.lose_frames_before(index);
        self.receiver
            .process(frame, &mut self.scorer.counting(self.tally));
        self.next += 1;
    }

    /// The same for a frame of which another receiver has made a `digest`.
    pub(crate) fn take(&mut self, index: u64, digest: &Digest) {
        self.lose_frames_before(index);
        let plan = self.scorer.plan;
        let mut counting = self.scorer.counting(self.tally);
        if digest.is_decided {
            digest.tell(&plan, &mut counting);
        } else {
            self.receiver.process_digest(digest, &mut counting);
        }
        self.next += 1;
    }

    pub(crate) fn lose_frames_before(&mut self, frame: u64) {
        if frame > self.next {
            self.timing.lose(&self.plan, self.next..frame);
            self.tally.count_lost(
                &self.scorer.plan,
                self.plan.pacing.symbols_of(self.next..frame),
            );
            self.next = frame;
        }
    }
}
