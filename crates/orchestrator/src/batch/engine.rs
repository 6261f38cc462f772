//! The work on one chunk.

use std::ops::Range;

use crate::control::Interrupt;
use crate::measure::{Learning, Tally};

/// A way to count the errors of one point. Each thread has its own.
pub(super) trait Engine: Send {
    /// Counts `symbols` in `tally`. Returns nothing if it is interrupted.
    fn run(&mut self, symbols: Range<u64>, tally: &mut Tally, interrupt: &Interrupt) -> Option<()>;

    /// What its receiver carries into the next chunk, if it can say.
    fn learning(&self) -> Option<Learning> {
        None
    }

    /// Carries on from another's [`learning`](Self::learning), and says whether it could.
    fn resume(&mut self, _: &Learning) -> bool {
        false
    }
}
