//! All that was measured at one point.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{Tally, Timing};
use crate::plan::Plan;
use crate::report;

/// All that a receiver carries from one symbol to the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Learning {
    /// The scheme that the latest symbol used.
    pub(crate) scheme: usize,
    /// The state of each slot's detector.
    pub(crate) slots: Vec<serde_json::Value>,
}

/// Checkpoints keep this.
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
            tally: Tally::new(&plan.tally(), 0..plan.symbols()),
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
