//! How importance sampling draws blocks, and what stands in its way.

use simolab_channel::{
    Amplifier, BlockSender, BlockShape, ChannelError, Conditions, Fading, ReceiverFaults,
    TiltedBlocks,
};
use simolab_phy::Constellation;

use super::blocks::{Blocks, HELD_PERIODS, SOUND_BLIND};
use super::link_scheme::oscillators;
use super::point::Plan;
use super::script::{Script, Stretch};
use crate::parts::Chosen;
use crate::scenario::{Equalizer, LinkScheme, Scenario};

/// Tilts find the failures of a block that lasts up to this share of a Doppler period.
const MOST_PERIODS: f64 = 2.0 * HELD_PERIODS;

/// What could make failures that no tilt aims at, and that an estimate would therefore leave out.
pub(super) fn obstacle(
    scenario: &Scenario,
    script: &Script,
    parts: &Chosen,
    blocks: Blocks,
) -> Option<&'static str> {
    let is_worn = |(conditions, _): (Conditions, _)| {
        let ideal = Amplifier::default();
        let distorts = |amplifier: &Amplifier| {
            (amplifier.leakage, amplifier.saturation) != (ideal.leakage, ideal.saturation)
        };
        conditions.amplifiers.iter().any(distorts)
            || conditions.receiver != ReceiverFaults::default()
            || conditions.interferer.power > 0.0
    };
    if script.extremes().any(is_worn) {
        return Some("blocks and any impairment but the oscillators");
    }
    if scenario.link.scheme() == LinkScheme::Block
        && !blocks.is_informed
        && blocks.symbols < SOUND_BLIND
    {
        return Some(
            "blind blocks of fewer than 64 symbols, which fail on rare patterns of data and phases",
        );
    }
    if scenario.link.scheme() == LinkScheme::Coherent && !blocks.is_informed {
        if oscillators(&scenario.impairments) != [0.0; 2] {
            return Some("the oscillators of a coherent link, whose phases are not tilted");
        }
        if scenario.detector.phase_tracking == Some(true) {
            return Some("`detector.phase_tracking`, whose slips are not aimed at");
        }
    }
    match parts.channel().support.fading {
        _ if decides_singly(scenario, blocks) => None,
        Some(Fading::Block(held)) if !held.is_multiple_of(blocks.symbols) => Some(
            "a channel that changes within a block; `channel.coherence_symbols` must be a multiple of the block",
        ),
        Some(Fading::Doppler(_)) if blocks.is_informed => {
            Some("the packets of a receiver that is told a moving channel")
        }
        Some(Fading::Doppler(frequency)) if frequency * blocks.symbols as f64 > MOST_PERIODS => {
            Some("a block that lasts more than 0.06 of a Doppler period")
        }
        _ => None,
    }
}

/// Whether only single symbols are scored, and the fading's course in time means nothing to them.
fn decides_singly(scenario: &Scenario, blocks: Blocks) -> bool {
    blocks.is_informed && scenario.control.is_none()
}

impl Plan {
    /// What one draw of `group` holds in `stretch`. Where all data symbols fare alike, one stands for them.
    pub(crate) fn drawn_shape(
        &self,
        blocks: Blocks,
        stretch: &Stretch,
        group: usize,
    ) -> BlockShape {
        let sum = &self.script.schemes[stretch.scheme].slots[group];
        let sender = |user: &Constellation| match user.modulation() {
            Some(qam) => BlockSender::new(user.mean_power(), qam.margin(), qam.order() == 2),
            None => BlockSender::new(user.levels()[1], 0.5, true),
        };
        let senders = sum.users()[..self.script.groups.members(group).len()]
            .iter()
            .map(sender);
        let is_held = matches!(self.model.fading, Fading::Block(_));
        let is_short = decides_singly(&self.scenario, blocks)
            || self.cycle.is_none() && blocks.pilots > 0 && is_held;
        let symbols = if is_short {
            blocks.pilots + 1
        } else {
            blocks.symbols
        };
        let mut shape =
            BlockShape::new(senders.collect(), symbols as usize, blocks.pilots as usize);
        if let Some(turn) = self.cycle.as_ref().map(|cycle| &cycle.turns[group]) {
            shape.blocks = ((turn.end - turn.start) / blocks.data()) as usize;
        }
        shape.estimates &= !blocks.is_informed;
        shape.forces_zeros = self.scenario.detector.equalizer == Some(Equalizer::Zf);
        shape.ranks_users = blocks.pilots == 0 && !blocks.is_informed;
        shape
    }

    pub(crate) fn tilted_blocks(
        &self,
        shape: &BlockShape,
        stretch: &Stretch,
        group: usize,
    ) -> Result<TiltedBlocks, ChannelError> {
        let mut model = self.model.clone();
        if self.cycle.is_none() && shape.symbols == shape.pilots + 1 {
            let is_informed = self.blocks().is_some_and(|blocks| blocks.is_informed);
            if is_informed || matches!(model.fading, Fading::Block(_)) {
                model.fading = Fading::Block(shape.symbols as u64);
            }
        }
        let conditions = self
            .script
            .conditions(stretch, stretch.symbols.start, group);
        TiltedBlocks::new(&model, &conditions, shape.clone(), self.scenario.seed)
    }
}
