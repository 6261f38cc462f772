//! What a run counts, and the statistics on those counts.

mod beta;
mod bursts;
mod interval;
mod tally;
mod timing;

pub(crate) use interval::{ALPHA, Rate};
pub(crate) use tally::{MAX_CONFUSION_LEVELS, Tally};
pub(crate) use timing::{Latency, Stamps, Timing};

use crate::plan::Plan;

/// All that was measured at one point.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) tally: Tally,
    /// Present once a real-time run has started.
    pub(crate) timing: Option<Timing>,
    /// Whether the point ran to its end.
    pub(crate) complete: bool,
}

impl Outcome {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self { tally: Tally::new(plan), timing: None, complete: false }
    }
}
