//! Counts errors with each symbol's energy drawn directly, in place of the medium and its antenna samples.

use std::ops::Range;

use simolab_channel::{DirectChannel, Fading};

use super::engine::Engine;
use crate::control::Interrupt;
use crate::measure::{Learning, Tally};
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
    /// One for each group.
    paths: Vec<Path<'a>>,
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
    fn new(plan: &'a Plan, group: usize) -> Self {
        let recipe = &plan.parts.channels[group];
        let stretch = plan.script.stretch_at(0);
        let conditions = plan.script.conditions(stretch, 0, group);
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
            plan,
            frame: Frame::new(FrameShape {
                antennas: 0,
                ..plan.frame_shape(FRAME_SYMBOLS)
            }),
            transmitter,
            paths: (0..plan.parts.channels.len())
                .map(|group| Path::new(plan, group))
                .collect(),
            receiver: Receiver::new(plan.receiver(), FRAME_SYMBOLS),
            scorer: Scorer::new(plan.tally(), plan.scenario.seed, FRAME_SYMBOLS),
        }
    }

    fn draw_energies(&mut self) {
        let plan = self.plan;
        for (symbols, stretch) in plan.script.spans(self.frame.symbols.clone(), true) {
            if self.paths.len() == 1 {
                self.draw_turn(0, symbols, stretch);
                continue;
            }
            for (group, turn) in plan.schedule.turns(symbols) {
                self.draw_turn(group, turn, stretch);
            }
        }
    }

    fn draw_turn(&mut self, group: usize, symbols: Range<u64>, stretch: &'a Stretch) {
        let path = &mut self.paths[group];
        if stretch.is_ramp() || !std::ptr::eq(stretch, path.stretch) {
            let conditions = self.plan.script.conditions(stretch, symbols.start, group);
            path.channel
                .set_conditions(&conditions)
                .expect("the plan is checked");
            path.stretch = stretch;
        }
        let rows = self.frame.rows_of(&symbols);
        let energies = &mut self.receiver.energies_for(&self.frame)[rows.clone()];
        path.channel
            .draw(symbols.start, self.frame.sent.view(rows), energies);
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
