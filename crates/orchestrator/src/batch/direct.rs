//! Counts errors with each symbol's energy drawn directly, in place of the medium and its antenna samples.

use std::ops::Range;

use simolab_channel::DirectChannel;

use super::engine::Engine;
use crate::control::Interrupt;
use crate::measure::{Learning, Tally};
use crate::parts::ChannelRecipe;
use crate::plan::{FrameShape, Plan, Stretch};
use crate::stages::{Frame, Receiver, Scorer, Transmitter};

/// Enough that the stages' work for each frame does not show, and few enough for the first-level cache.
const FRAME_SYMBOLS: usize = 512;

/// The transmitter, the receiver and the scorer are those of a waveform run.
pub(super) struct Direct<'a> {
    plan: &'a Plan,
    /// It has no antennas.
    frame: Frame,
    transmitter: Transmitter<'a>,
    path: Path<'a>,
    receiver: Receiver<'a>,
    scorer: Scorer<'a>,
}

/// The way from one group of users to the array.
struct Path<'a> {
    channel: DirectChannel,
    /// The stretch whose conditions the channel has.
    stretch: &'a Stretch,
}

impl<'a> Path<'a> {
    fn new(plan: &'a Plan, recipe: &ChannelRecipe) -> Self {
        let stretch = plan.script.stretch_at(0);
        let conditions = plan.script.conditions(stretch, 0);
        let seed = plan.scenario.seed;
        let channel = match &recipe.support.fading {
            Some(fading) => {
                let mut model = plan.model.clone();
                model.fading = fading.clone();
                DirectChannel::with_fading_seed(
                    &model,
                    &conditions,
                    seed,
                    recipe.support.fading_seed,
                )
            }
            None => DirectChannel::with_channel(&plan.model, &conditions, seed, (recipe.make.0)()),
        };
        Self {
            channel: channel.expect("the plan is checked"),
            stretch,
        }
    }
}

impl<'a> Direct<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            frame: Frame::new(FrameShape {
                antennas: 0,
                ..plan.frame_shape(FRAME_SYMBOLS)
            }),
            transmitter: Transmitter::new(plan.traffic(), FRAME_SYMBOLS),
            path: Path::new(plan, &plan.parts.channel),
            receiver: Receiver::new(plan.receiver(), FRAME_SYMBOLS),
            scorer: Scorer::new(plan.tally(), plan.scenario.seed, FRAME_SYMBOLS),
        }
    }

    fn draw_energies(&mut self) {
        let script = &self.plan.script;
        let energies = self.receiver.energies_for(&self.frame);
        for (symbols, stretch) in script.spans(self.frame.symbols.clone(), true) {
            let path = &mut self.path;
            if stretch.is_ramp() || !std::ptr::eq(stretch, path.stretch) {
                let conditions = script.conditions(stretch, symbols.start);
                path.channel
                    .set_conditions(&conditions)
                    .expect("the plan is checked");
                path.stretch = stretch;
            }
            let rows = self.frame.rows_of(&symbols);
            path.channel.draw(
                symbols.start,
                self.frame.sent.view(rows.clone()),
                &mut energies[rows],
            );
        }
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
            self.receiver
                .process_energies(&self.frame, &mut self.scorer.counting(tally));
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
