//! The settings of one run.

use std::num::NonZeroUsize;

use crate::control::{Interrupt, cores};
use crate::recording::RecordingPath;

/// Settings that do not change a run's counts.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The most worker threads. There are never more than there are cores.
    pub threads: Option<NonZeroUsize>,
    /// Ends the run early, with a report marked partial.
    pub interrupt: Interrupt,
    /// Writes the received samples here, replacing what is there. The campaign must have a single point.
    pub record: Option<RecordingPath>,
}

impl RunOptions {
    pub(crate) fn workers(&self) -> usize {
        self.threads
            .map_or(cores(), |threads| threads.get().min(cores()))
    }
}
