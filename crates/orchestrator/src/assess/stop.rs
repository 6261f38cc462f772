//! Decides whether a point has run long enough.

use super::{Scope, budget};
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::report::Verdict;

/// The rule that ends the point after the chunks that `outcome` has, if any does.
///
/// All rules but `time` see only counts at chunk borders, so they stop at the same symbol on any number
/// of threads. Budgets are looked at each time the run has doubled, and [`Plan::alpha`] allows for that.
pub(crate) fn reached(plan: &Plan, outcome: &Outcome) -> Option<&'static str> {
    let stop = plan.scenario.run.stop.as_ref()?;
    let scope = Scope::new(plan, outcome, None);
    let is_precise = |precision: f64| {
        let packets = scope.weighted_packets().into_iter();
        let users = packets.flat_map(|(packets, _)| &packets.users);
        [&scope.sser].into_iter().chain(users).all(|rate| {
            let [lower, upper] = rate.interval(plan.alpha());
            let value = rate.value().unwrap_or(0.0);
            (upper - value).max(value - lower) <= precision * value
        })
    };
    let is_settled = || {
        let verdicts = || {
            budget::measured(plan, outcome)
                .into_iter()
                .filter(|budget| budget.ci95.is_some())
                .map(|budget| budget.verdict)
        };
        verdicts()
            .max()
            .is_some_and(|worst| worst != Verdict::Inconclusive)
    };
    let rules = [
        (
            "errors",
            stop.errors
                .is_some_and(|errors| scope.effective_errors() >= errors as f64),
        ),
        ("precision", stop.precision.is_some_and(is_precise)),
        (
            "settled",
            stop.settled && outcome.chunks.end.is_power_of_two() && is_settled(),
        ),
        (
            "time",
            stop.time.is_some_and(|time| outcome.seconds >= time.0),
        ),
    ];
    rules.into_iter().find(|rule| rule.1).map(|rule| rule.0)
}
