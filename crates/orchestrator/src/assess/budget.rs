//! Judges what was measured against the scenario's budgets.

use super::frames::Frames;
use super::packets::Packets;
use super::ruling::{at_most, within};
use super::{Scope, advice};
use crate::measure::Outcome;
use crate::plan::{Cycle, Plan};
use crate::report::{Budget, Verdict, format};
use crate::scenario::{Budgets, Mode};
use simolab_stats::Rate;

const SSER: &str = "sser";

/// The budgets of a point. One that did not finish passes none.
pub(crate) fn judge(plan: &Plan, outcome: &Outcome) -> Vec<Budget> {
    let mut results = measured(plan, outcome);
    for budget in results
        .iter_mut()
        .filter(|budget| budget.verdict == Verdict::Pass && !outcome.complete)
    {
        budget.verdict = Verdict::Inconclusive;
        budget.detail += ", but the run is partial";
    }
    results
}

/// The budgets as the counts so far have them.
pub(crate) fn measured(plan: &Plan, outcome: &Outcome) -> Vec<Budget> {
    let budgets = &plan.scenario.budgets;
    let mut results = Judge::new(plan, outcome, budgets, None).all();
    for (index, segment) in plan.script.segments.iter().enumerate() {
        if let Some(budgets) = budgets.segments.get(&segment.name) {
            results.extend(Judge::new(plan, outcome, budgets, Some(index)).all());
        }
    }
    results
}

/// Judges the budgets of the whole run, or those of one segment.
struct Judge<'a> {
    plan: &'a Plan,
    budgets: &'a Budgets,
    segment: Option<usize>,
    scope: Scope<'a>,
    /// Without a budget on frame loss, what is lost counts against the others.
    counts_lost: bool,
}

impl<'a> Judge<'a> {
    fn new(
        plan: &'a Plan,
        outcome: &'a Outcome,
        budgets: &'a Budgets,
        segment: Option<usize>,
    ) -> Self {
        let counts_lost = budgets
            .frame_loss
            .or(plan.scenario.budgets.frame_loss)
            .is_none();
        Self {
            plan,
            budgets,
            segment,
            scope: Scope::new(plan, outcome, segment),
            counts_lost,
        }
    }

    fn budget(&self, name: impl Into<String>, limit: f64) -> Budget {
        let segment = self
            .segment
            .map(|index| self.plan.script.segments[index].name.clone());
        Budget {
            segment,
            ..Budget::new(name, limit)
        }
    }

    fn all(&self) -> Vec<Budget> {
        let mut results = Vec::from_iter(self.budgets.sser.map(|limit| self.sser(limit)));
        results.extend(self.on_frames());
        results.extend(
            self.plan
                .cycle
                .iter()
                .flat_map(|cycle| self.on_cycles(cycle)),
        );
        results
    }

    fn sser(&self, limit: f64) -> Budget {
        let Scope {
            counts,
            sser,
            frames,
            ..
        } = &self.scope;
        let budget = self.budget(SSER, limit);
        let decoded = counts.decoded() as f64;
        if !self.counts_lost || counts.lost == 0 {
            let theory = self
                .segment
                .is_none()
                .then(|| super::theory::exact_sser(self.plan))
                .flatten();
            return self.error_rate(budget, *sser, decoded, "", theory);
        }
        // Symbols are lost a frame or a spell of frames at a time.
        let lost = counts.lost as f64;
        let frame_symbols = self.plan.pacing.frame_symbols as f64;
        let spells = frames.map_or(Rate::new(0.0, 0.0), |frames| {
            frames.lost.rate(frames.total())
        });
        let events = sser.events + lost;
        let variance = sser.events * sser.inflation + lost * spells.inflation * frame_symbols;
        let rate = Rate {
            events,
            trials: decoded + lost,
            inflation: (variance / events).min(decoded + lost),
            burst: sser.burst.max(spells.burst * frame_symbols),
            ..*sser
        };
        self.error_rate(
            budget,
            rate,
            rate.trials,
            &format!(", counting {lost} lost symbols as errors"),
            None,
        )
    }

    /// `rate` rests on so many `symbols`. `theory` is its exact value, where that is known.
    fn error_rate(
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
    fn error_rate_at(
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
    fn on_part_of_a_trace(&self, budget: &Budget) -> Option<Budget> {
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
    fn with_its_reach(&self, mut budget: Budget) -> Budget {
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

    fn on_frames(&self) -> Vec<Budget> {
        let frame_symbols = self.plan.pacing.frame_symbols as f64;
        let frames = self.scope.frames.map(|counts| Frames {
            counts,
            counts_lost: self.counts_lost,
            frame_symbols,
        });
        // An unpaced run releases all its frames at once, so their latency is only that of a queue.
        let paced = frames
            .as_ref()
            .filter(|_| self.plan.scenario.run.mode == Mode::Realtime);
        let untimed = |budget: Budget| {
            budget.with(
                Verdict::Inconclusive,
                "no frame was timed; this budget needs `run.mode: realtime`",
            )
        };
        let mut results = Vec::new();
        for (name, quantile, limit) in self
            .budgets
            .latency
            .iter()
            .flat_map(|latency| latency.iter())
        {
            let budget = self.budget(format!("latency.{name}"), limit.nanos() as f64);
            results.push(match paced {
                Some(frames) => frames.latency(budget, quantile),
                None => untimed(budget),
            });
        }
        if let Some(budget) = self
            .budgets
            .late_frames
            .map(|limit| self.budget("late_frames", limit))
        {
            results.push(match paced {
                Some(frames) => frames.lateness(budget),
                None => untimed(budget),
            });
        }
        if let Some(budget) = self
            .budgets
            .frame_loss
            .map(|limit| self.budget("frame_loss", limit))
        {
            results.push(match &frames {
                Some(frames) => frames.loss(budget),
                None => untimed(budget),
            });
        }
        results
    }

    fn on_cycles(&self, cycle: &Cycle) -> Vec<Budget> {
        let mut results = Vec::new();
        let Some(packets) = &self.scope.packets else {
            return results;
        };
        let cycles = self.scope.counts.cycles.as_ref();
        let draws = self.scope.counts.decoded() as f64;
        let symbols = cycles.map_or(draws, |cycles| cycles.cycles as f64 * cycle.symbols as f64);
        if let Some(limit) = self.budgets.packet_error_rate {
            results.push(self.error_rate(
                self.budget("packet_error_rate", limit),
                packets.mean,
                symbols,
                "",
                None,
            ));
        }
        if let Some(limit) = self.budgets.worst_packet_error_rate {
            results.push(self.worst_user(packets, limit, symbols));
        }
        if let Some(limit) = self.budgets.cycle_time {
            let needed = (self.plan.seconds(cycle.shortest) * 1e9).round();
            let budget = self.budget("cycle_time", limit.nanos() as f64);
            results.push(at_most(
                budget,
                needed,
                &format::nanos(needed),
                format::nanos,
            ));
        }
        let Some(cycles) = cycles else {
            results.extend(self.on_runs_not_estimated());
            return results;
        };
        if let Some(limit) = self.budgets.consecutive_failures {
            let budget = self.budget("consecutive_failures", limit as f64);
            results.push(self.counted(
                budget,
                cycles.longest,
                0,
                limit.saturating_add(1),
                packets.cycles,
            ));
        }
        if let (Some(limit), Some(survivable)) =
            (self.budgets.survival_violations, cycle.survivable)
        {
            let budget = self.budget("survival_violations", limit as f64);
            // Each outage is a cycle too long, and a good cycle parts it from the next.
            let breaking = limit
                .saturating_add(1)
                .saturating_mul(survivable.saturating_add(2))
                - 1;
            results.push(self.counted(
                budget,
                cycles.violations(),
                cycles.violations(),
                breaking,
                packets.cycles,
            ));
        }
        results
    }

    /// The budgets that need one cycle to follow another.
    fn on_runs_not_estimated(&self) -> impl Iterator<Item = Budget> {
        let detail = "importance sampling draws each packet alone, so it cannot estimate runs of failed cycles; \
            they need an estimator that counts";
        let limits = [
            ("consecutive_failures", self.budgets.consecutive_failures),
            ("survival_violations", self.budgets.survival_violations),
        ];
        limits.into_iter().filter_map(move |(name, limit)| {
            Some(
                self.budget(name, limit? as f64)
                    .with(Verdict::Inconclusive, detail),
            )
        })
    }

    /// A pass needs every user's interval below the limit. A fail needs only one above it, so for that the users
    /// share the chance of being wrong.
    fn worst_user(&self, packets: &Packets, limit: f64, symbols: f64) -> Budget {
        let alpha = self.plan.alpha();
        let shared = alpha / packets.users.len() as f64;
        let (least_sure, upper) = packets.highest(|rate| rate.interval(alpha)[1]);
        let (surest, lower) = packets.highest(|rate| rate.interval(shared)[0]);
        let user = if lower > limit { surest } else { least_sure };
        self.error_rate_at(
            if upper <= limit { alpha } else { shared },
            self.budget("worst_packet_error_rate", limit),
            packets.users[user],
            symbols,
            &format!(", for user {user}"),
            None,
        )
    }

    /// A count in this run, which had so many `outages`. It takes `breaking` cycles to miss the budget.
    fn counted(
        &self,
        budget: Budget,
        count: u64,
        outages: u64,
        breaking: u64,
        failures: Rate,
    ) -> Budget {
        let cycles = failures.trials.round();
        if cycles < breaking as f64 {
            let detail =
                format!("{cycles} cycles are too few to miss this budget, which takes {breaking}");
            return budget.with(Verdict::Inconclusive, detail);
        }
        let mut budget = at_most(
            budget,
            count as f64,
            &format!("{count} in {cycles} cycles"),
            |limit| limit.to_string(),
        );
        if let Some(unplayed) = self.on_part_of_a_trace(&budget) {
            return unplayed;
        }
        if budget.verdict == Verdict::Pass {
            let [_, most] = Rate {
                burst: failures.burst,
                ..Rate::new(outages as f64, cycles)
            }
            .interval(self.plan.alpha());
            budget.detail += &format!(
                "; so few cycles show only that under {} of all cycles start such an outage",
                format::rate(most)
            );
        }
        self.with_its_reach(budget)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The SSER budget of a run of 10,000 symbols, with so many of them wrong and lost.
    fn judged(errors: u64, lost: u64, limit: f64) -> Budget {
        let plan = crate::test_plan(&[
            "run.symbols=1e4",
            "channel.correlation=0.1",
            &format!("budgets.sser={limit}"),
        ]);
        let mut outcome = Outcome::new(&plan, 0..1);
        let counts = outcome.tally.segment(0);
        counts.slots[0] = 10_000 - lost;
        counts.errors = errors;
        counts.lost = lost;
        measured(&plan, &outcome).remove(0)
    }

    #[test]
    fn an_error_budget_follows_the_interval_not_the_estimate() {
        let verdicts = [70, 95, 105, 130].map(|errors| judged(errors, 0, 1e-2).verdict);
        assert_eq!(
            verdicts,
            [
                Verdict::Pass,
                Verdict::Inconclusive,
                Verdict::Inconclusive,
                Verdict::Fail
            ]
        );
    }

    #[test]
    fn no_errors_needs_three_point_seven_over_the_limit() {
        let needed = judged(0, 0, 1e-9).symbols_to_settle.unwrap() as f64;
        let exact = -(0.025f64.ln()) / 1e-9;
        assert!((exact..exact * 1.05).contains(&needed), "{needed}");
    }

    #[test]
    fn an_estimate_on_the_limit_still_gets_a_length() {
        let budget = judged(100, 0, 1e-2);
        assert!(
            budget.symbols_to_settle < Some(1_000_000)
                && budget.detail.contains("unless the rate is within 5%")
        );
    }

    #[test]
    fn lost_symbols_count_as_errors_that_come_by_the_frame() {
        assert_eq!(judged(0, 320, 1e-2).verdict, Verdict::Fail);
        assert_eq!(judged(0, 64, 1e-2).verdict, Verdict::Inconclusive);
        assert_eq!(judged(0, 10_000, 1e-2).measured, Some(1.0));
    }
}
