//! How far errors depend on each other.

use simolab_channel::{Fading, Model};

use super::Script;
use crate::scenario::{ChannelModel, Scenario};

/// In symbols. Both are absent if each symbol's error is independent of the others'.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Memory {
    /// Errors are counted in stretches of this length, which but for a trace are close to independent.
    /// Checkpoints keep those counts, so this is part of their format.
    pub(crate) block: Option<u64>,
    /// The length of one bad spell, leaving aside a trace, whose own memory is measured.
    pub(crate) burst: Option<u64>,
}

impl Memory {
    pub(super) fn new(scenario: &Scenario, script: &Script, model: &Model) -> Self {
        let is_trace = scenario.channel.model == ChannelModel::Trace;
        let (fading_block, fade) = match model.fading {
            Fading::Block(symbols) | Fading::Trace(_, symbols) if is_trace => (Some(symbols), None),
            Fading::Block(1) => (None, None),
            Fading::Block(symbols) => (Some(symbols), Some(symbols)),
            // J₀² falls slowly, so blocks span two periods. A fade lasts about half of one.
            Fading::Doppler(frequency) => {
                (Some((2.0 / frequency).ceil() as u64), Some((0.5 / frequency).ceil() as u64))
            }
            _ => (Some(1), Some(1)),
        };
        let learning = (scenario.detector.learns() || scenario.radio.is_some()).then_some(1);
        let mut block = fading_block.max(learning);
        let mut burst = fade.max(learning);
        for stretch in &script.stretches {
            let [first, last] = [stretch.symbols.start, stretch.symbols.end]
                .map(|symbol| script.conditions(stretch, symbol).interferer);
            if first.duty_cycle < 1.0 {
                block = block.max(Some(first.burst_symbols));
            }
            if first.duty_cycle.min(last.duty_cycle) < 1.0 {
                burst = burst.max(Some(first.burst_symbols.max(last.burst_symbols)));
            }
        }
        Self { block, burst }
    }
}
