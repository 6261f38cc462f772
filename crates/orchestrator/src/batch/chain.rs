//! The work on one chunk.

use std::ops::Range;

use super::importance::Importance;
use crate::Interrupt;
use crate::measure::Tally;
use crate::plan::Plan;
use crate::scenario::Estimator;
use crate::stages::{Frame, Learning, Medium, Receiver, Transmitter};

/// Antenna samples in a frame: 16 KiB, which stays in the first-level cache between the stages.
const FRAME_SAMPLES: usize = 2048;

pub(super) struct Chunk {
    pub(super) tally: Tally,
    /// What the receiver knows at the end of the chunk.
    pub(super) learning: Option<Learning>,
}

/// The three stages with no rings between them.
pub(super) struct Stages<'a> {
    frame_symbols: usize,
    frame: Frame,
    transmitter: Transmitter<'a>,
    medium: Medium<'a>,
    receiver: Receiver<'a>,
}

/// What one thread needs for one point.
pub(super) enum Chain<'a> {
    Waveform(Box<Stages<'a>>),
    Importance(Importance<'a>),
}

impl<'a> Chain<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        if plan.scenario.run.estimator == Estimator::Importance {
            return Self::Importance(Importance::new(plan));
        }
        let frame_symbols = (FRAME_SAMPLES / plan.model.antennas).max(1);
        Self::Waveform(Box::new(Stages {
            frame_symbols,
            frame: Frame::new(plan, frame_symbols),
            transmitter: Transmitter::new(plan, frame_symbols),
            medium: Medium::new(plan),
            receiver: Receiver::new(plan, frame_symbols),
        }))
    }

    /// Returns nothing if it is interrupted.
    pub(super) fn run(
        &mut self,
        plan: &Plan,
        symbols: Range<u64>,
        learning: Option<Learning>,
        interrupt: &Interrupt,
    ) -> Option<Chunk> {
        let mut tally = Tally::new(plan, symbols.clone());
        let Stages { frame_symbols, frame, transmitter, medium, receiver } = match self {
            Self::Waveform(stages) => &mut **stages,
            Self::Importance(importance) => {
                return importance
                    .run(symbols, &mut tally, interrupt)
                    .map(|()| Chunk { tally, learning: None });
            }
        };
        receiver.resume(learning);
        for start in symbols.clone().step_by(*frame_symbols) {
            if interrupt.is_raised() {
                return None;
            }
            frame.symbols = start..symbols.end.min(start + *frame_symbols as u64);
            transmitter.process(frame);
            medium.process(frame);
            receiver.process(frame, &mut tally);
        }
        Some(Chunk { tally, learning: receiver.learning().cloned() })
    }
}
