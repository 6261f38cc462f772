//! Importance sampling for the receivers that work in blocks. Each block of the run stands for several draws.

use std::ops::Range;

use super::engine::Engine;
use super::sampler::Draws;
use super::tilted_turn::TiltedTurn;
use crate::Interrupt;
use crate::measure::Tally;
use crate::plan::{Blocks, Plan, Stretch};

/// A run draws about this many symbols for each of its own, so that it takes about as long as under the energy scheme.
const EFFORT: u64 = 16;
/// What a draw costs beyond its data, in symbols.
const OVERHEAD: u64 = 32;

pub(super) struct RareBlocks<'a> {
    plan: &'a Plan,
    blocks: Blocks,
    /// For the stretch in hand: each group's turn.
    turns: Option<(&'a Stretch, Vec<TiltedTurn<'a>>)>,
}

impl<'a> RareBlocks<'a> {
    pub(super) fn new(plan: &'a Plan, blocks: Blocks) -> Self {
        Self {
            plan,
            blocks,
            turns: None,
        }
    }
}

impl Engine for RareBlocks<'_> {
    fn run(&mut self, symbols: Range<u64>, tally: &mut Tally, interrupt: &Interrupt) -> Option<()> {
        let Self { plan, blocks, .. } = *self;
        let (counting, draws) = (plan.tally(), Draws::new(plan.scenario.seed));
        for (span, stretch) in plan.script.spans(symbols, false) {
            self.turns
                .take_if(|(prepared, _)| !std::ptr::eq(*prepared, stretch));
            let (_, turns) = self.turns.get_or_insert_with(|| {
                let groups = 0..plan.script.groups.count();
                (
                    stretch,
                    groups
                        .map(|group| TiltedTurn::new(plan, blocks, stretch, group))
                        .collect(),
                )
            });
            // No weight is known beforehand, so each draw notes its own.
            tally.segment(stretch.segment).allow_for_slot(&[], &[]);
            for start in span.step_by(blocks.symbols as usize) {
                let data = start + blocks.pilots..start + blocks.symbols;
                tally.count_decoded(
                    &counting,
                    stretch.segment,
                    data.clone(),
                    plan.framing.payload_before(start),
                );
                let turn = &mut turns[plan.schedule.slot_at(start)];
                let count = (EFFORT * blocks.data()).div_ceil(turn.data() + OVERHEAD);
                let ln_symbols = libm::log(blocks.data() as f64 / count as f64);
                for symbol in data.take(count as usize) {
                    if interrupt.is_raised() {
                        return None;
                    }
                    turn.draw(symbol, ln_symbols, &mut draws.of(symbol), tally);
                }
            }
        }
        Some(())
    }
}
