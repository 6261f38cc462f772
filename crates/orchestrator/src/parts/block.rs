//! The receivers that work in blocks.

use std::f64::consts::TAU;

use simolab_phy::{
    BlockReceiver, CoherentReceiver, Equalizer, InformedReceiver, Levels, PhaseTracking,
};

use super::recipe::{DetectorRecipe, Support};
use super::setup::{PartError, Setup};
use crate::scenario::{self, Csi, LinkScheme, word_for};

/// A tracker allows for this much drift and diffusion in each symbol, whatever the scenario's oscillators are. A
/// moving channel or a radio turns the phase too.
const LEAST_DRIFT: f64 = 1e-3;
const LEAST_DIFFUSION: f64 = 1e-6;

/// Refuses a built-in detector under another scheme than its `own`.
pub(super) fn check_scheme(setup: &Setup, own: LinkScheme) -> Result<(), PartError> {
    if setup.context.scenario.link.scheme() == own {
        return Ok(());
    }
    let message = format!(
        "this detector belongs to `link.scheme: {}`; set that, or remove this key",
        word_for(own)
    );
    Err(PartError::new("detector.kind", message))
}

/// No block depends on another. The scheme says that the energy detector's theory does not hold.
fn support() -> Support {
    Support {
        is_stateless: true,
        theory: true,
        ..Support::modelled("")
    }
}

pub(super) fn blind(setup: &Setup) -> Result<DetectorRecipe, PartError> {
    check_scheme(setup, LinkScheme::Block)?;
    let (symbols, antennas) = (
        setup.block_data_symbols().unwrap_or_default(),
        setup.antennas(),
    );
    let recipe = match setup.context.scenario.detector.csi {
        Some(Csi::Perfect) => DetectorRecipe::detector(InformedReceiver::new),
        _ => DetectorRecipe::detector(move |levels: &Levels| {
            BlockReceiver::new(levels, symbols, antennas)
        }),
    };
    Ok(recipe.supporting(support()))
}

pub(super) fn coherent(setup: &Setup) -> Result<DetectorRecipe, PartError> {
    check_scheme(setup, LinkScheme::Coherent)?;
    let scenario = setup.context.scenario;
    let equalizer = match scenario.detector.equalizer.unwrap_or_default() {
        scenario::Equalizer::Mmse => Equalizer::Mmse,
        scenario::Equalizer::Zf => Equalizer::ZeroForcing,
    };
    let faults = &scenario.impairments;
    let [offset, linewidth] = [faults.frequency_offset, faults.linewidth]
        .map(|frequency| TAU * frequency.unwrap_or_default().0 / setup.symbol_rate_hz());
    // The offsets are uniform within their limit.
    let expected = PhaseTracking::new(
        (offset / 3f64.sqrt()).max(LEAST_DRIFT),
        linewidth.max(LEAST_DIFFUSION),
    );
    let tracks = scenario.detector.phase_tracking == Some(true);
    let antennas = setup.antennas();
    let make = move |levels: &Levels| {
        let receiver = CoherentReceiver::new(levels, antennas, equalizer);
        if tracks {
            receiver.tracking(expected)
        } else {
            receiver
        }
    };
    Ok(DetectorRecipe::detector(make).supporting(support()))
}
