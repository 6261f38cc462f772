//! Judges what was measured against the scenario's budgets.

use crate::measure::{FrameCounts, Latency, Outcome, Rate, Scope};
use crate::plan::Plan;
use crate::report::{Budget, Verdict, format};
use crate::scenario::{Budgets, Mode};

/// A percentile is judged once this many samples are expected beyond it.
const SAMPLES_BEYOND: f64 = 10.0;

/// The budgets of a point. One that did not finish passes none.
pub(crate) fn judge(plan: &Plan, outcome: &Outcome) -> Vec<Budget> {
    let mut results = measured(plan, outcome);
    for budget in results.iter_mut().filter(|budget| budget.verdict == Verdict::Pass && !outcome.complete) {
        budget.verdict = Verdict::Inconclusive;
        budget.detail += ", but the run is partial";
    }
    results
}

/// The budgets as the counts so far have them.
pub(crate) fn measured(plan: &Plan, outcome: &Outcome) -> Vec<Budget> {
    let budgets = &plan.scenario.budgets;
    let mut results = judge_scope(plan, outcome, budgets, None);
    for (index, segment) in plan.script.segments.iter().enumerate() {
        if let Some(budgets) = budgets.segments.get(&segment.name) {
            let judged = judge_scope(plan, outcome, budgets, Some(index));
            results.extend(
                judged.into_iter().map(|budget| Budget { segment: Some(segment.name.clone()), ..budget }),
            );
        }
    }
    results
}

fn judge_scope(plan: &Plan, outcome: &Outcome, budgets: &Budgets, segment: Option<usize>) -> Vec<Budget> {
    let Scope { counts, sser, packets, frames } = outcome.scope(plan, segment);
    let uncovered =
        |lost: u64| if budgets.frame_loss.or(plan.scenario.budgets.frame_loss).is_some() { 0 } else { lost };
    // An unpaced run releases all its frames at once, so their latency is only that of a queue.
    let paced = frames.filter(|_| plan.scenario.run.mode == Mode::Realtime);
    let mut results = Vec::new();
    if let Some(limit) = budgets.sser {
        results.push(error_rate(Budget::new("sser", limit), sser, uncovered(counts.lost), 1.0, plan.alpha()));
    }
    for (name, quantile, limit) in budgets.latency.iter().flat_map(|latency| latency.iter()) {
        results.push(timed(
            Budget::new(format!("latency.{name}"), limit.nanos() as f64),
            paced,
            |budget, f| {
                allowing_for_the_host(
                    [&f.latency, &f.own_latency]
                        .map(|latency| percentile(budget.clone(), quantile, latency, uncovered(f.lost))),
                )
            },
        ));
    }
    if let Some(limit) = budgets.late_frames {
        results.push(timed(Budget::new("late_frames", limit), paced, |budget, f| {
            let lost = uncovered(f.lost);
            allowing_for_the_host(
                [f.late, f.own_late].map(|late| fraction(budget.clone(), late + lost, f.decoded + lost)),
            )
        }));
    }
    if let Some(limit) = budgets.frame_loss {
        results.push(timed(Budget::new("frame_loss", limit), frames, |budget, f| {
            fraction(budget, f.lost, f.decoded + f.lost)
        }));
    }

    let (Some(cycle), Some(cycles), Some(packets)) = (&plan.cycle, &counts.cycles, packets) else {
        return results;
    };
    if let Some(limit) = budgets.packet_error_rate {
        let packet_symbols = cycle.symbols as f64 / plan.model.users as f64;
        results.push(error_rate(
            Budget::new("packet_error_rate", limit),
            packets,
            0,
            packet_symbols,
            plan.alpha(),
        ));
    }
    if let Some(limit) = budgets.cycle_time {
        let needed = (cycle.shortest as f64 / plan.scenario.run.symbol_rate.0 * 1e9).round();
        results.push(at_most(
            Budget::new("cycle_time", limit.nanos() as f64),
            needed,
            &format::nanos(needed),
            format::nanos,
        ));
    }
    let counted = [
        ("consecutive_failures", budgets.consecutive_failures, cycles.longest),
        ("survival_violations", budgets.survival_violations, cycles.violations()),
    ];
    for (name, limit, count) in counted {
        results.extend(limit.map(|limit| Budget::new(name, limit as f64)).map(
            |budget| match cycles.cycles {
                0 => budget.with(Verdict::Inconclusive, "no cycle was completed"),
                total => at_most(budget, count as f64, &format!("{count} in {total} cycles"), |limit| {
                    limit.to_string()
                }),
            },
        ));
    }
    results
}

impl Budget {
    fn new(name: impl Into<String>, limit: f64) -> Self {
        Self { name: name.into(), limit, ..Self::default() }
    }

    fn with(self, verdict: Verdict, detail: impl Into<String>) -> Self {
        Self { verdict, detail: detail.into(), ..self }
    }
}

fn timed(
    budget: Budget,
    frames: Option<&FrameCounts>,
    judge: impl FnOnce(Budget, &FrameCounts) -> Budget,
) -> Budget {
    match frames {
        Some(frames) => judge(budget, frames),
        None => {
            budget.with(Verdict::Inconclusive, "no frame was timed; this budget needs `run.mode: realtime`")
        }
    }
}

/// Takes a budget as measured, and as it would be without the host's stalls.
fn allowing_for_the_host([raw, own]: [Budget; 2]) -> Budget {
    let (verdict, words) = match (raw.verdict, own.verdict) {
        (Verdict::Fail, Verdict::Pass) => (Verdict::Inconclusive, "but"),
        (Verdict::Fail, _) => (Verdict::Fail, "and"),
        _ => return raw,
    };
    let detail = format!("{}, {words} without the host's stalls {}", raw.detail, own.detail);
    raw.with(verdict, detail)
}

/// For what is counted or timed rather than estimated.
fn at_most(budget: Budget, measured: f64, shown: &str, show_limit: fn(f64) -> String) -> Budget {
    let (verdict, relation) =
        if measured <= budget.limit { (Verdict::Pass, "within") } else { (Verdict::Fail, "above") };
    let detail = format!("{shown} is {relation} {}", show_limit(budget.limit));
    Budget { measured: Some(measured), ..budget.with(verdict, detail) }
}

fn compare([lower, upper]: [f64; 2], limit: f64) -> Verdict {
    if upper <= limit {
        Verdict::Pass
    } else if lower > limit {
        Verdict::Fail
    } else {
        Verdict::Inconclusive
    }
}

/// `lost` more trials count as errors.
fn error_rate(budget: Budget, rate: Rate, lost: u64, symbols_per_trial: f64, alpha: f64) -> Budget {
    let limit = budget.limit;
    let total = rate.trials + lost as f64;
    if total == 0.0 {
        return budget.with(Verdict::Inconclusive, "nothing was decoded");
    }
    let with_lost = |value: f64| (value * rate.trials + lost as f64) / total;
    let interval_at = |factor: f64| rate.scaled(factor).interval(alpha).map(with_lost);
    let interval = interval_at(1.0);
    let budget =
        Budget { measured: Some(with_lost(rate.value().unwrap_or(0.0))), ci95: Some(interval), ..budget };

    if rate.inflation.is_infinite() {
        return budget.with(
            Verdict::Inconclusive,
            "the importance weights are degenerate; run more symbols, or use the waveform estimator",
        );
    }
    let counting = if lost > 0 { format!(", counting {lost} lost symbols as errors") } else { String::new() };
    let (shown, limit_text) = (format::interval(interval), format::rate(limit));
    match compare(interval, limit) {
        Verdict::Pass => budget.with(Verdict::Pass, format!("{shown} is below {limit_text}{counting}")),
        Verdict::Fail => budget.with(Verdict::Fail, format!("{shown} is above {limit_text}{counting}")),
        Verdict::Inconclusive => {
            // Steps of 5% give the two digits that such an estimate deserves.
            let factors: Vec<f64> =
                (1..800).map(|step| 1.05f64.powi(step)).take_while(|f| f * total < 1e17).collect();
            let first = factors.partition_point(|f| compare(interval_at(*f), limit) == Verdict::Inconclusive);
            let symbols = factors.get(first).map(|factor| (factor * total * symbols_per_trial).ceil() as u64);
            let advice = match symbols {
                Some(symbols) => format!("about {:.1e} symbols would settle it", symbols as f64),
                None => "the rate is too near the limit for any number of symbols to settle it".to_owned(),
            };
            let detail = format!("{shown} spans {limit_text}{counting}; {advice}");
            Budget { symbols_to_settle: symbols, ..budget.with(Verdict::Inconclusive, detail) }
        }
    }
}

/// `lost` more frames never arrived.
fn percentile(budget: Budget, quantile: f64, latency: &Latency, lost: u64) -> Budget {
    let (decoded, total) = (latency.0.len() as f64, (latency.0.len() + lost) as f64);
    let needed = if quantile < 1.0 { (SAMPLES_BEYOND / (1.0 - quantile)).round() } else { 1.0 };
    if total < needed {
        return budget.with(
            Verdict::Inconclusive,
            format!("{total} frames are too few for this percentile, which needs {needed}"),
        );
    }
    if quantile * total > decoded {
        return budget.with(
            Verdict::Fail,
            format!("{lost} of {total} frames were lost, so this percentile never arrived"),
        );
    }
    let measured = latency.0.value_at_quantile(quantile * (total / decoded)) as f64;
    at_most(budget, measured, &format::nanos(measured), format::nanos)
}

fn fraction(budget: Budget, count: u64, frames: u64) -> Budget {
    if frames == 0 {
        return budget.with(Verdict::Inconclusive, "no frame was decoded");
    }
    at_most(budget, count as f64 / frames as f64, &format!("{count} of {frames} frames"), format::rate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_budget_follows_the_interval_not_the_estimate() {
        let verdict = |errors, limit| {
            error_rate(Budget::new("sser", limit), Rate::independent(errors, 10_000), 0, 1.0, 0.05).verdict
        };
        assert_eq!(verdict(70, 1e-2), Verdict::Pass);
        assert_eq!(verdict(95, 1e-2), Verdict::Inconclusive);
        assert_eq!(verdict(105, 1e-2), Verdict::Inconclusive);
        assert_eq!(verdict(130, 1e-2), Verdict::Fail);
    }

    #[test]
    fn no_errors_needs_three_point_seven_over_the_limit() {
        let needed = error_rate(Budget::new("sser", 1e-9), Rate::independent(0, 1000), 0, 1.0, 0.05)
            .symbols_to_settle
            .unwrap() as f64;
        let exact = -(0.025f64.ln()) / 1e-9;
        assert!((exact..exact * 1.05).contains(&needed), "{needed}");
    }

    #[test]
    fn lost_symbols_count_as_errors() {
        assert_eq!(
            error_rate(Budget::new("sser", 1e-2), Rate::independent(0, 9800), 200, 1.0, 0.05).verdict,
            Verdict::Fail
        );
        assert_eq!(
            error_rate(Budget::new("sser", 1e-2), Rate::independent(0, 0), 200, 1.0, 0.05).measured,
            Some(1.0)
        );
    }

    #[test]
    fn a_percentile_needs_samples_and_ranks_lost_frames_last() {
        let mut latency = Latency::new();
        (1..=1000).for_each(|nanos| latency.record(nanos));
        let judged =
            |quantile, limit, lost| percentile(Budget::new("", limit), quantile, &latency, lost).verdict;
        assert_eq!(judged(0.99, 990.0, 0), Verdict::Pass);
        assert_eq!(judged(0.99, 989.0, 0), Verdict::Fail);
        assert_eq!(judged(0.999, 1e9, 0), Verdict::Inconclusive);
        assert_eq!(judged(0.5, 600.0, 0), Verdict::Pass);
        assert_eq!(judged(0.5, 600.0, 400), Verdict::Fail);
        assert_eq!(judged(0.99, 1e9, 20), Verdict::Fail);
    }
}
