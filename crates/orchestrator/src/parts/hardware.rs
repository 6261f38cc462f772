//! The impairments that reach the emulator as its conditions.

use simolab_channel::Impairment;

use super::recipe::{ImpairmentRecipe, Support};
use super::setup::{PartError, Setup};

/// Every emulator has amplifiers, an interferer and a front end that follow its conditions.
struct InConditions;

impl Impairment for InConditions {}

pub(super) fn in_conditions(setup: &Setup) -> Result<ImpairmentRecipe, PartError> {
    setup.leave_options_to_the_script();
    Ok(ImpairmentRecipe::impairment(|| InConditions)
        .supporting(Support::modelled("the impairments")))
}

/// The emulator has oscillators too. They turn phases that are random already, so energies do not show them.
pub(super) fn oscillator(setup: &Setup) -> Result<ImpairmentRecipe, PartError> {
    let support = Support {
        theory: true,
        ..Support::modelled("the oscillators")
    };
    Ok(in_conditions(setup)?.supporting(support))
}
