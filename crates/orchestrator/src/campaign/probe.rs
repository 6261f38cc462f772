//! The first contact with a campaign's radio.

use super::Campaign;
use crate::control::Interrupt;
use crate::hil;
use crate::report::Probe;
use crate::scenario::Problem;
use crate::source::ScenarioError;

impl Campaign {
    /// Sends a few seconds of weak test bursts through the radio, and says what came back. A link that
    /// does not work is a result, not an error.
    ///
    /// Fails if the scenario has no radio, or sweeps the radio's settings.
    pub fn probe(&self, interrupt: &Interrupt) -> Result<Probe, ScenarioError> {
        let refuse = |key, message| self.source.error(Problem::new(key, message));
        let mut radios = self.points.iter().filter_map(|plan| plan.radio.as_ref());
        let first = radios.next().ok_or_else(|| {
            refuse(
                "radio",
                "the scenario has no radio; add this section with `send_to` and `listen`",
            )
        })?;
        if radios.any(|other| other.to_string() != first.to_string()) {
            return Err(refuse(
                "sweep",
                "the points need different settings of the radio; choose one with --set",
            ));
        }
        Ok(hil::probe(first, interrupt))
    }
}
