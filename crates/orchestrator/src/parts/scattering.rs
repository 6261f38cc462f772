//! Rayleigh and Rician fading, drawn in blocks or moving with a Doppler shift.

use std::sync::Arc;

use simolab_channel::{Fading, Model};

use super::recipe::{ChannelRecipe, Memory, Support};
use super::setup::{PartError, Setup};
use crate::limits::{MAX_SYMBOLS, check_count};

pub(super) const RAYLEIGH_KEYS: &[&str] = &["correlation", "coherence_symbols", "doppler"];
pub(super) const RICIAN_KEYS: &[&str] =
    &["k_factor", "correlation", "coherence_symbols", "doppler"];

/// Blocks and Doppler make errors cluster, but leave their rate as theory has it.
pub(super) fn rayleigh(setup: &Setup) -> Result<ChannelRecipe, PartError> {
    scattering(
        setup,
        Support {
            theory: true,
            ..Support::modelled("")
        },
    )
}

/// The emulator adds the line of sight, as a script can move it.
pub(super) fn rician(setup: &Setup) -> Result<ChannelRecipe, PartError> {
    if setup.context.scenario.channel.k_factor.is_none() {
        return Err(PartError::new(
            "channel.k_factor",
            "`model: rician` needs this key, such as 7 dB",
        ));
    }
    scattering(setup, Support::modelled("the line of sight"))
}

/// The symbols for which the fading is held.
pub(super) fn coherence(setup: &Setup) -> Result<u64, PartError> {
    let symbols = setup
        .context
        .scenario
        .channel
        .coherence_symbols
        .unwrap_or(1);
    check_count(symbols, "channel.coherence_symbols", MAX_SYMBOLS).map_err(PartError)?;
    Ok(symbols)
}

/// A channel that follows one of the emulator's own laws.
pub(super) fn of_fading(setup: &Setup, fading: Fading, support: Support) -> ChannelRecipe {
    let mut model = Model::new(setup.antennas(), setup.users());
    model.simd = setup.context.simd;
    model.fading = fading.clone();
    let seed = setup.seed();
    let recipe = ChannelRecipe::new(Arc::new(move || {
        model.channel(seed).expect("the keys are checked")
    }));
    recipe.supporting(Support {
        fading: Some(fading),
        fading_seed: seed,
        direct: true,
        ..support
    })
}

fn scattering(setup: &Setup, support: Support) -> Result<ChannelRecipe, PartError> {
    let fading = course_in_time(setup)?;
    let memory = match fading {
        Fading::Block(symbols @ 2..) => Memory::of(symbols, symbols),
        // J₀² falls slowly, so blocks span two periods. A fade lasts about half of one.
        Fading::Doppler(frequency) => Memory::of(
            (2.0 / frequency).ceil() as u64,
            (0.5 / frequency).ceil() as u64,
        ),
        _ => Memory::default(),
    };
    Ok(of_fading(
        setup,
        fading,
        Support {
            memory: Some(memory),
            ..support
        },
    ))
}

fn course_in_time(setup: &Setup) -> Result<Fading, PartError> {
    let coherence = coherence(setup)?;
    let Some(doppler) = setup.context.scenario.channel.doppler else {
        return Ok(Fading::Block(coherence));
    };
    let frequency = doppler.0 / setup.symbol_rate_hz();
    if coherence > 1 {
        return Err(PartError::new(
            "channel.doppler",
            "give this or `coherence_symbols`, not both",
        ));
    }
    if frequency > 0.25 {
        let message = "the limit is a quarter of the symbol rate; remove the key for fading that is new at every symbol";
        return Err(PartError::new("channel.doppler", message));
    }
    let never_moves = frequency * (MAX_SYMBOLS as f64) < 1.0;
    Ok(if never_moves {
        Fading::Block(MAX_SYMBOLS)
    } else {
        Fading::Doppler(frequency)
    })
}
