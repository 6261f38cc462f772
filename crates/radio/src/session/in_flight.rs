//! The bursts that have gone out and not come back.

use std::collections::VecDeque;
use std::time::Duration;

use super::label::Label;

/// Probes that are remembered beside the frames that are away.
const REMEMBERED_PROBES: usize = 4096;

/// A burst on its way to the radio.
#[derive(Debug, Clone, Copy)]
pub(super) struct SentBurst {
    pub(super) label: Label,
    /// Frames with an index below this were sent before it.
    pub(super) frames_before: u64,
    /// Where it starts in the outbound stream.
    pub(super) row: u64,
    /// The rows that had come back when it began to go out.
    pub(super) returned: u64,
}

/// Both queues have the oldest first, and never grow past their first capacity.
#[derive(Debug)]
pub(super) struct InFlight {
    /// With the time that each was sent. The oldest are forgotten while the radio does not answer.
    bursts: VecDeque<(SentBurst, Duration)>,
    /// The frames whose fate has not been told. None is forgotten.
    frames: VecDeque<u64>,
    max_frames: usize,
}

impl InFlight {
    pub(super) fn new(max_frames: usize) -> Self {
        Self {
            bursts: VecDeque::with_capacity(max_frames + REMEMBERED_PROBES),
            frames: VecDeque::with_capacity(max_frames),
            max_frames,
        }
    }

    pub(super) fn has_room_for_frame(&self) -> bool {
        self.frames.len() < self.max_frames
    }

    pub(super) fn push(&mut self, now: Duration, burst: SentBurst) {
        if self.bursts.len() == self.bursts.capacity() {
            self.bursts.pop_front();
        }
        self.bursts.push_back((burst, now));
        if let Label::Frame(index) = burst.label {
            self.frames.push_back(index);
        }
    }

    /// The newest burst begins to go out, with `returned` rows back so far.
    pub(super) fn handle_departure(&mut self, returned: u64) {
        if let Some((burst, _)) = self.bursts.back_mut() {
            burst.returned = returned;
        }
    }

    /// Makes the burst with `label` the oldest, if it is away, and calls `lost` with each frame before it.
    pub(super) fn advance_to(
        &mut self,
        label: Label,
        mut lost: impl FnMut(u64),
    ) -> Option<(SentBurst, Duration)> {
        let place = self
            .bursts
            .iter()
            .position(|(burst, _)| burst.label == label)?;
        self.bursts.drain(..place);
        let (burst, sent_at) = self.bursts[0];
        let passed = self
            .frames
            .partition_point(|index| *index < burst.frames_before);
        self.frames.drain(..passed).for_each(&mut lost);
        Some((burst, sent_at))
    }

    /// The oldest burst has come back intact.
    pub(super) fn remove_oldest(&mut self) {
        if let Some((
            SentBurst {
                label: Label::Frame(_),
                ..
            },
            _,
        )) = self.bursts.pop_front()
        {
            self.frames.pop_front();
        }
    }
}
