//! What a run counts, and the statistics on those counts.

mod beta;
mod bursts;
mod cycles;
mod energies;
mod folded;
mod interval;
mod spells;
mod tally;
mod timing;
mod weights;

pub(crate) use bursts::inflation;
pub(crate) use energies::EnergyBins;
pub(crate) use folded::Folded;
pub(crate) use interval::Rate;
pub(crate) use spells::Spells;
pub(crate) use tally::{Counts, Decision, MAX_CONFUSION_LEVELS, Tally};
pub(crate) use timing::{FrameCounts, Latency, Stamps, Timing};

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::plan::Plan;
use crate::report;
use crate::stages::Learning;

/// All that was measured at one point. Checkpoints keep it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub(crate) tally: Tally,
    /// The chunks that are in the tally, and one past the last that is to be.
    pub(crate) chunks: Range<u64>,
    pub(crate) last_chunk: u64,
    /// What the receiver knows after them.
    pub(crate) learning: Option<Learning>,
    /// The wall-clock time that they took.
    pub(crate) seconds: f64,
    pub(crate) stopped_by: Option<String>,
    /// Whether the point has run to its end, or to a stop rule.
    pub(crate) complete: bool,
    /// Present once a point that streams has started.
    #[serde(skip)]
    pub(crate) timing: Option<Timing>,
    #[serde(skip)]
    pub(crate) radio: Option<report::Radio>,
    /// Such a point cannot be taken up halfway, so it is kept only when complete, as it is reported.
    pub(crate) streamed: Option<report::Point>,
}

impl Outcome {
    /// For a run of `chunks`, which may be none.
    pub(crate) fn new(plan: &Plan, chunks: Range<u64>) -> Self {
        Self {
            tally: Tally::new(plan, 0..plan.symbols()),
            chunks: chunks.start..chunks.start,
            last_chunk: chunks.end,
            learning: None,
            seconds: 0.0,
            stopped_by: None,
            complete: chunks.is_empty(),
            timing: None,
            radio: None,
            streamed: None,
        }
    }
}
