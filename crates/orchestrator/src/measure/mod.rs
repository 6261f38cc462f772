//! What a run counts, and the statistics on those counts.

mod beta;
mod bursts;
mod cycles;
mod energies;
mod interval;
mod tally;
mod timing;
mod weights;

pub(crate) use energies::EnergyBins;
pub(crate) use interval::Rate;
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

/// The whole run or one segment of it, as budgets and reports see it.
pub(crate) struct Scope<'a> {
    pub(crate) counts: Counts,
    /// The system symbol errors among the decoded symbols.
    pub(crate) sser: Rate,
    /// The failed packets among all users' packets.
    pub(crate) packets: Option<Rate>,
    pub(crate) frames: Option<&'a FrameCounts>,
}

impl Scope<'_> {
    /// The errors, or under importance sampling as many of equal weight as they are worth.
    pub(crate) fn effective_errors(&self) -> f64 {
        self.counts.weights.as_ref().map_or(self.counts.errors as f64, |(weights, _)| weights.effective())
    }
}

impl Outcome {
    pub(crate) fn scope(&self, plan: &Plan, segment: Option<usize>) -> Scope<'_> {
        let parts = segment.map_or(&self.tally.segments[..], |index| &self.tally.segments[index..=index]);
        let mut counts = parts[0].clone();
        parts[1..].iter().for_each(|next| counts.append(next));
        let sser = Rate {
            inflation: bursts::inflation(parts.iter().filter_map(|part| part.clusters.as_ref())),
            burst: plan.memory.map_or(1.0, |memory| memory.burst as f64),
            ..Rate::independent(counts.errors, counts.decoded())
        };
        let frames =
            self.timing.as_ref().map(|timing| segment.map_or(&timing.whole, |index| timing.segment(index)));
        // The packets of one cycle tend to fail together, so they count as one trial.
        let users = plan.model.users as f64;
        let packets = counts.cycles.as_ref().zip(plan.cycle.as_ref()).map(|(cycles, cycle)| Rate {
            events: cycles.failed_packets.iter().sum::<u64>() as f64,
            trials: cycles.cycles as f64 * users,
            inflation: users
                * bursts::inflation(parts.iter().filter_map(|part| part.cycles.as_ref()?.clusters.as_ref())),
            burst: users * (sser.burst / cycle.symbols as f64).ceil(),
        });
        let sser = counts.weights.as_ref().map_or(sser, |(weights, _)| weights.rate(counts.decoded(), 1));
        Scope { counts, sser, packets, frames }
    }
}
