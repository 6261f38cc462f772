//! What a run on a trace can claim.
//!
//! A trace is a sample of a channel, and is worth as many trials as it has fades. Playing it again tells
//! more about the noise, and nothing more about the channel.

use std::ops::Range;

use crate::parts::TraceFacts;
use crate::plan::Plan;
use crate::report;
use simolab_stats::{Folded, Rate, inflation};

/// Stretches of this many fades are close to independent.
const FADES_PER_BLOCK: u64 = 4;

/// How a run, or a segment of it, went through its trace.
pub(crate) struct Playback<'a> {
    /// Absent for results that were stored without them.
    facts: Option<&'a TraceFacts>,
    /// The symbols for which each step is held.
    coherence: u64,
    played: Range<u64>,
    pub(super) is_exhaustive: bool,
}

impl<'a> Playback<'a> {
    pub(super) fn new(plan: &'a Plan, played: Range<u64>) -> Option<Self> {
        let channel = &plan.scenario.channel;
        plan.has_trace().then(|| Self {
            facts: plan.trace.as_ref(),
            coherence: channel.coherence_symbols.unwrap_or(1),
            played,
            is_exhaustive: channel.exhaustive == Some(true),
        })
    }

    /// The symbols of one pass through the trace.
    pub(super) fn length(&self) -> Option<u64> {
        self.facts.map(|facts| facts.symbols(self.coherence))
    }

    /// How many times the trace was played.
    pub(super) fn passes(&self) -> Option<f64> {
        self.length()
            .map(|length| (self.played.end - self.played.start) as f64 / length as f64)
    }

    /// The symbols of the run that a spell of `steps` takes, each time that it comes round.
    fn spell(&self, facts: &TraceFacts, steps: u64, least_symbols: u64) -> f64 {
        let repeats = self.passes().unwrap_or(1.0) * facts.steps as f64 / facts.period as f64;
        (steps as f64 * self.coherence as f64 / least_symbols as f64).ceil() * repeats.max(1.0)
    }

    /// The SSER as the trace bears it out, from the one that was `counted`.
    pub(super) fn symbol_errors(&self, counted: Rate, by_step: Option<&Folded>) -> Rate {
        let by_step = by_step.filter(|folded| folded.clusters.totals().0 == counted.trials);
        let evened = by_step
            .filter(|_| self.passes() >= Some(1.0))
            .map(|folded| folded.evened(&self.played));
        let clustering = self
            .facts
            .zip(by_step)
            .filter(|(facts, _)| facts.period == facts.steps);
        let clustering = clustering.map(|(facts, folded)| {
            let block = if facts.fade == 1 {
                1
            } else {
                FADES_PER_BLOCK * facts.fade
            };
            inflation([&folded
                .clusters
                .clone()
                .coarsened(block.saturating_mul(self.coherence))])
        });
        self.widened(counted, 1, clustering, evened)
    }

    /// The same for the share of the packets that fail in a cycle of `cycle_symbols`.
    pub(super) fn packet_errors(&self, counted: Rate, cycle_symbols: u64) -> Rate {
        self.widened(counted, cycle_symbols, None, None)
    }

    /// Without a measured `clustering`, each fade counts as one trial. Without a rate that is `evened` over
    /// the steps, the errors may lie anywhere in a last pass that was not finished.
    fn widened(
        &self,
        counted: Rate,
        trial_symbols: u64,
        clustering: Option<f64>,
        evened: Option<[f64; 2]>,
    ) -> Rate {
        let (Some(facts), Some(passes)) = (self.facts, self.passes()) else {
            let all = counted.trials.max(1.0);
            return Rate {
                inflation: all,
                burst: all,
                ..counted
            };
        };
        let mut rate = counted;
        if passes >= 1.0 {
            let [least, most] = evened.unwrap_or([passes / passes.ceil(), passes / passes.floor()]);
            rate.leeway = [least.min(1.0), most.max(1.0)];
        }
        if !self.is_exhaustive {
            let fade = self.spell(facts, facts.fade, trial_symbols);
            rate.inflation = rate
                .inflation
                .max(clustering.unwrap_or(fade))
                .min(rate.trials.max(1.0));
            // A blockage widens the upper end alone: a link that fails in one that was measured has failed.
            rate.burst =
                rate.burst
                    .max(self.spell(facts, facts.fade.max(facts.shadow), trial_symbols));
        }
        rate
    }

    pub(crate) fn summary(&self) -> Option<report::Trace> {
        let facts = self.facts?;
        let memory_steps = facts.fade.max(facts.shadow);
        let decibels = |gains: &Vec<f64>| gains.iter().map(|gain| 10.0 * gain.log10()).collect();
        Some(report::Trace {
            steps: facts.steps,
            played: self.passes()?,
            memory_steps,
            period_steps: Some(facts.period).filter(|period| *period < facts.steps),
            independent_fades: facts.period as f64 / memory_steps as f64,
            exhaustive: self.is_exhaustive,
            removed_gains_db: facts.removed_gains.as_ref().map(decibels),
        })
    }
}
