//! From a radio's samples to frames. Live runs and replays share it, and so decide alike.

use num_complex::Complex32;
use simolab_phy::{Burst, RadioLevels, Synchronizer};

use super::FRAME_IDS;
use crate::plan::{Plan, RadioPlan};
use crate::stages::Frame;

/// What a burst is.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Content {
    /// A probe's number, modulo [`FRAME_IDS`].
    Probe(u64),
    /// A frame's index.
    Frame(u64),
}

pub(crate) struct Downlink {
    synchronizer: Synchronizer,
    /// The payload of the latest intact burst.
    chips: Vec<Complex32>,
    antennas: usize,
    /// The values in `chips` for each symbol.
    width: usize,
    /// The first frame that can still come. Before the first probe none can: a radio may still hold
    /// the end of an earlier run.
    next: Option<u64>,
}

impl Downlink {
    pub(crate) fn new(plan: &Plan, radio: &RadioPlan) -> Self {
        let width = radio.chips_per_symbol * radio.inbound.channels;
        Self {
            synchronizer: Synchronizer::new(
                &radio.burst,
                radio.path(),
                radio.inbound.channels,
                radio.marker_power,
            ),
            chips: vec![Complex32::ZERO; plan.pacing.frame_symbols * width],
            antennas: plan.model.antennas,
            width,
            next: None,
        }
    }

    /// Takes whole rows, and calls `found` for each burst that they complete.
    pub(crate) fn push(&mut self, mut samples: &[Complex32], mut found: impl FnMut(&Self, Content, Burst)) {
        while !samples.is_empty() {
            samples = &samples[self.synchronizer.push(samples)..];
            while let Some(burst) = self.synchronizer.poll(&mut self.chips) {
                if let Some(content) = self.identify(burst) {
                    found(self, content, burst);
                }
            }
        }
    }

    fn identify(&mut self, burst: Burst) -> Option<Content> {
        let id = u64::from(burst.id);
        if id >= FRAME_IDS {
            self.next.get_or_insert(0);
            return Some(Content::Probe(id - FRAME_IDS));
        }
        let ahead = id.wrapping_sub(self.next?) % FRAME_IDS;
        let index = self.next? + ahead;
        // One that seems to be far ahead has in fact been passed.
        (ahead < FRAME_IDS / 2).then(|| {
            self.next = if burst.intact { Some(index + 1) } else { self.next };
            Content::Frame(index)
        })
    }

    pub(crate) fn skip(&mut self, rows: u64) {
        self.synchronizer.skip(rows);
    }

    /// Fills `frame` from the intact burst that has just been found.
    pub(crate) fn copy_to(&self, frame: &mut Frame) {
        let symbols = frame.received.flat_mut(frame.rows()).chunks_exact_mut(self.antennas);
        symbols
            .zip(self.chips.chunks_exact(self.width))
            .for_each(|(y, chips)| y.copy_from_slice(&chips[..self.antennas]));
    }

    pub(super) fn levels(&self) -> Option<RadioLevels> {
        self.synchronizer.levels()
    }
}
