//! Counts errors with each symbol's energy drawn directly, in place of the medium and its antenna samples.

use std::ops::Range;

use simolab_channel::{ChannelError, Conditions, DirectChannel, Fading};

use super::engine::Engine;
use crate::control::Interrupt;
use crate::measure::{Learning, Tally};
use crate::plan::{FrameShape, Plan};
use crate::stages::{Frame, Paths, Receiver, Scorer, Transmitter};

/// Enough that the stages' work for each frame does not show, and few enough for the first-level cache.
const FRAME_SYMBOLS: usize = 512;

/// The transmitter, the receiver and the scorer are those of a waveform run.
pub(super) struct Direct<'a> {
    /// It has no antennas.
    frame: Frame,
    transmitter: Transmitter<'a>,
    paths: Paths<'a, DirectChannel>,
    receiver: Receiver<'a>,
    scorer: Scorer<'a>,
}

fn direct_channel(
    plan: &Plan,
    group: usize,
    conditions: &Conditions,
) -> Result<DirectChannel, ChannelError> {
    let recipe = &plan.parts.channels[group];
    let seed = plan.scenario.seed;
    let Some(fading) = &recipe.support.fading else {
        return DirectChannel::with_channel(&plan.model, conditions, seed, (recipe.make.0)());
    };
    let mut model = plan.model.clone();
    model.fading = fading.clone();
    DirectChannel::with_fading_seed(&model, conditions, seed, recipe.support.fading_seed)
}

/// Fresh scattering turns every phase at random by itself.
fn is_blind_to_phases(plan: &Plan) -> bool {
    let mut conditions = plan.script.extremes().map(|(conditions, _)| conditions);
    matches!(plan.parts.channel().support.fading, Some(Fading::Block(1)))
        && conditions.all(|conditions| conditions.k_factor == 0.0)
}

impl<'a> Direct<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let mut transmitter = Transmitter::new(plan.traffic(), FRAME_SYMBOLS);
        if is_blind_to_phases(plan) {
            transmitter.drop_phases();
        }
        Self {
            frame: Frame::new(FrameShape {
                antennas: 0,
                ..plan.frame_shape(FRAME_SYMBOLS)
            }),
            transmitter,
            paths: Paths::new(
                &plan.script,
                &plan.schedule,
                |group, conditions| direct_channel(plan, group, conditions),
                DirectChannel::set_conditions,
            ),
            receiver: Receiver::new(plan.receiver(), FRAME_SYMBOLS),
            scorer: Scorer::new(plan.tally(), plan.scenario.seed, FRAME_SYMBOLS),
        }
    }

    fn draw_energies(&mut self) {
        let frame = &self.frame;
        let energies = self.receiver.energies_for(frame);
        self.paths.walk(frame.symbols.clone(), |channel, symbols| {
            let rows = frame.rows_of(&symbols);
            channel.draw(
                symbols.start,
                frame.sent.view(rows.clone()),
                &mut energies[rows],
            );
        });
    }
}

impl Engine for Direct<'_> {
    fn run(&mut self, symbols: Range<u64>, tally: &mut Tally, interrupt: &Interrupt) -> Option<()> {
        for start in symbols.clone().step_by(FRAME_SYMBOLS) {
            if interrupt.is_raised() {
                return None;
            }
            self.frame.symbols = start..symbols.end.min(start + FRAME_SYMBOLS as u64);
            self.transmitter.process(&mut self.frame);
            self.draw_energies();
            let mut counting = self
                .scorer
                .counting_against(self.transmitter.words(), start, tally);
            self.receiver.process_energies(&self.frame, &mut counting);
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
