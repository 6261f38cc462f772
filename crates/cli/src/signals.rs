//! Ctrl-C and SIGTERM.

use simolab_orchestrator::Interrupt;

use crate::exit::Failure;

pub(crate) fn watch() -> Result<Interrupt, Failure> {
    Interrupt::on_signals()
        .map_err(|error| Failure::fault(format!("cannot watch for signals: {error}")))
}
