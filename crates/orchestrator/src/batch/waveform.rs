//! Counts errors by sending symbols through the stages.

use std::ops::Range;

use super::engine::Engine;
use crate::control::Interrupt;
use crate::measure::{Learning, Tally};
use crate::plan::Plan;
use crate::stages::{Frame, Medium, Receiver, Scorer, Transmitter};

/// Antenna samples in a frame: 32 KiB. Fewer stay in the first-level cache, but cost more in calls than that gains.
const FRAME_SAMPLES: usize = 4096;

/// The stages with no rings between them.
pub(super) struct Waveform<'a> {
    frame_symbols: usize,
    frame: Frame,
    transmitter: Transmitter<'a>,
    medium: Medium<'a>,
    receiver: Receiver<'a>,
    scorer: Scorer<'a>,
}

impl<'a> Waveform<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let samples = FRAME_SAMPLES.max(plan.parts.detector.support.batch_samples);
        let frame_symbols = (samples / plan.model.antennas)
            .max(1)
            .next_multiple_of(plan.blocks().map_or(1, |blocks| blocks.symbols as usize));
        Self {
            frame_symbols,
            frame: Frame::new(plan.frame_shape(frame_symbols)),
            transmitter: Transmitter::new(plan.traffic(), frame_symbols),
            medium: Medium::new(plan.medium()),
            receiver: Receiver::new(plan.receiver(), frame_symbols),
            scorer: Scorer::new(plan.tally(), plan.scenario.seed, frame_symbols),
        }
    }
}

impl Engine for Waveform<'_> {
    fn run(&mut self, symbols: Range<u64>, tally: &mut Tally, interrupt: &Interrupt) -> Option<()> {
        for start in symbols.clone().step_by(self.frame_symbols) {
            if interrupt.is_raised() {
                return None;
            }
            self.frame.symbols = start..symbols.end.min(start + self.frame_symbols as u64);
            self.transmitter.process(&mut self.frame);
            self.medium.process(&mut self.frame);
            let mut counting = self
                .scorer
                .counting_against(self.transmitter.words(), start, tally);
            self.receiver.process(&self.frame, &mut counting);
        }
        Some(())
    }

    fn learning(&self) -> Option<Learning> {
        self.receiver.learning()
    }

    fn resume(&mut self, learning: &Learning) -> bool {
        self.receiver.resume(learning)
    }
}
