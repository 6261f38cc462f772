//! What stands in the way of importance sampling of blocks.

use simolab_channel::{Amplifier, Conditions, Fading, ReceiverFaults};

use super::blocks::{Blocks, HELD_PERIODS, SOUND_BLIND};
use super::link_scheme::oscillators;
use super::script::Script;
use crate::parts::Chosen;
use crate::scenario::{LinkScheme, Scenario};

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
pub(super) fn decides_singly(scenario: &Scenario, blocks: Blocks) -> bool {
    blocks.is_informed && scenario.control.is_none()
}
