//! Holds an error rate against its limit, and says what would settle an open verdict.

use simolab_stats::Rate;

use super::{Judge, SSER};
use crate::assess::advice;
use crate::assess::ruling::within;
use crate::report::{Budget, Verdict};

impl Judge<'_> {
    /// `rate` rests on so many `symbols`. `theory` is its exact value, where that is known.
    pub(super) fn error_rate(
        &self,
        budget: Budget,
        rate: Rate,
        symbols: f64,
        remark: &str,
        theory: Option<f64>,
    ) -> Budget {
        self.error_rate_at(self.plan.alpha(), budget, rate, symbols, remark, theory)
    }

    /// The same with an interval that misses the truth with the chance `alpha`.
    pub(super) fn error_rate_at(
        &self,
        alpha: f64,
        budget: Budget,
        rate: Rate,
        symbols: f64,
        remark: &str,
        theory: Option<f64>,
    ) -> Budget {
        let Some(measured) = rate.value() else {
            return budget.with(Verdict::Inconclusive, "nothing was decoded");
        };
        let mut budget = within(budget, measured, rate.interval(alpha), remark);
        if rate.inflation.is_infinite() {
            return self.degenerate(budget);
        }
        if let Some(unplayed) = self.on_part_of_a_trace(&budget) {
            return unplayed;
        }
        let playback = self.scope.playback.as_ref();
        if budget.verdict != Verdict::Inconclusive {
            return self.with_its_reach(budget);
        }
        let advice = simolab_stats::to_settle(rate, budget.limit, alpha, theory);
        let Some(trace) = playback.and_then(|playback| playback.summary()) else {
            return advice::with_symbols(budget, advice, symbols);
        };
        if trace.exhaustive {
            // Whole passes weigh every step alike.
            let advice = advice.map(|mut advice| {
                advice.factor = (advice.factor * trace.played).ceil() / trace.played;
                advice
            });
            return advice::with_symbols(budget, advice, symbols);
        }
        budget.detail += &format!(
            "; the trace has about {:.0} independent fades, and looping adds none",
            trace.independent_fades
        );
        if let Some(advice) = advice {
            let steps = advice.factor * trace.steps as f64;
            budget.detail += &format!(
                ". A trace of about {steps:.1e} steps would settle it{}",
                advice::proviso(&advice)
            );
        }
        budget.detail += ". If you mean exactly these channels, set `channel.exhaustive: true`";
        budget
    }

    fn degenerate(&self, mut budget: Budget) -> Budget {
        let counts = &self.scope.counts;
        let weights = counts.weights.as_ref().map(|(weights, _)| weights);
        let packets = self
            .scope
            .weighted_packets()
            .filter(|_| budget.name != SSER);
        let (shortfall, trial_symbols) = match packets.zip(self.plan.cycle.as_ref()) {
            Some(((_, rare), cycle)) => (rare.shortfall(), cycle.symbols as f64),
            None => (
                weights.and_then(|weights| weights.shortfall(counts.ln_heaviest_of(None))),
                1.0,
            ),
        };
        let needed = shortfall.map(|factor| (factor * counts.decoded() as f64).ceil());
        let needed = needed.filter(|symbols| *symbols <= crate::limits::MAX_SYMBOLS as f64);
        budget.symbols_to_settle = needed.map(|symbols| symbols as u64);
        let mending = needed.map_or("more symbols will not mend them".to_owned(), |symbols| {
            format!("about {symbols:.1e} symbols should mend them")
        });
        // With no error at all, this many show that the rate is below the limit.
        let counting = -(self.plan.alpha() / 2.0).ln() / budget.limit * trial_symbols;
        let detail = format!(
            "the importance weights are degenerate; {mending}, and the `waveform` estimator needs about {counting:.1e} or more"
        );
        budget.with(Verdict::Inconclusive, detail)
    }

    /// The verdict on a trace that was not played whole. It fails only if the rest could not save it.
    pub(super) fn on_part_of_a_trace(&self, budget: &Budget) -> Option<Budget> {
        let playback = self.scope.playback.as_ref()?;
        let (Some(passes), Some(length)) = (playback.passes(), playback.length()) else {
            let detail = "these results were stored without their trace's length and memory; record them again, or run one \
                of their shards again with --resume";
            return Some(budget.clone().with(Verdict::Inconclusive, detail));
        };
        let has_failed = budget
            .ci95
            .map_or(budget.verdict == Verdict::Fail, |[lower, _]| {
                lower * passes > budget.limit
            });
        if passes >= 1.0 || has_failed {
            return None;
        }
        let remedy = match (self.segment, &self.plan.scenario.run.stop) {
            (Some(_), _) => "in this segment",
            (None, Some(_)) => "and no stop rule but `settled`",
            (None, None) => "in `run.symbols`",
        };
        let percent = (1000.0 * passes).floor() / 10.0;
        let detail = format!(
            "{}, but only {percent}% of the trace was played; all of it takes {length} symbols {remedy}",
            budget.detail
        );
        Some(Budget {
            symbols_to_settle: Some(length),
            ..budget.clone().with(Verdict::Inconclusive, detail)
        })
    }

    /// Says where the claim of a verdict on an exhaustive trace ends.
    pub(super) fn with_its_reach(&self, mut budget: Budget) -> Budget {
        if self
            .scope
            .playback
            .as_ref()
            .is_some_and(|playback| playback.is_exhaustive)
        {
            budget.detail +=
                ", on exactly the trace's channels: `channel.exhaustive` ends the claim there";
        }
        budget
    }
}
