//! Judges what was measured against the scenario's budgets.

mod cycles;
mod rates;

use simolab_stats::Rate;

use super::Scope;
use super::frames::Frames;
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::report::{Budget, Verdict};
use crate::scenario::{Budgets, Mode};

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
