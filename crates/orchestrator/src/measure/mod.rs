//! What a run counts, and the statistics on those counts.

mod beta;
mod bursts;
mod cycles;
mod interval;
mod tally;
mod timing;

pub(crate) use interval::{ALPHA, Rate};
pub(crate) use tally::{Counts, Decision, MAX_CONFUSION_LEVELS, Tally};

pub(crate) use timing::{FrameCounts, Latency, Stamps, Timing};

use crate::plan::Plan;

/// All that was measured at one point.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) tally: Tally,
    /// Present once a real-time run has started.
    pub(crate) timing: Option<Timing>,
    /// Present once a radio link has been opened.
    pub(crate) radio: Option<crate::report::Radio>,
    /// Whether the point ran to its end.
    pub(crate) complete: bool,
}

impl Outcome {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self { tally: Tally::new(plan, 0..plan.symbols()), timing: None, radio: None, complete: false }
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
        Scope { counts, sser, packets, frames }
    }
}
