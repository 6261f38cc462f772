//! Judges what was measured against the scenario's budgets.

use crate::measure::{ALPHA, Latency, Outcome, Rate, Timing};
use crate::plan::Plan;
use crate::report::{Budget, Verdict, format};

/// A percentile is judged once this many samples are expected beyond it.
const SAMPLES_BEYOND: f64 = 10.0;

pub(crate) fn judge(plan: &Plan, outcome: &Outcome) -> Vec<Budget> {
    let budgets = &plan.scenario.budgets;
    let timing = outcome.timing.as_ref();
    let loss_is_covered = budgets.frame_loss.is_some();
    let mut results = Vec::new();
    if let Some(limit) = budgets.sser {
        let lost = if loss_is_covered { 0 } else { outcome.tally.lost };
        results.push(error_rate("sser", limit, outcome.tally.sser(plan), lost));
    }
    let lost = timing.filter(|_| !loss_is_covered).map_or(0, |timing| timing.lost);
    for (name, quantile, limit) in budgets.latency.iter().flat_map(|latency| latency.iter()) {
        let budget = Budget::new(format!("latency.{name}"), limit.nanos() as f64);
        results.push(timed(budget, timing, |budget, timing| {
            percentile(budget, quantile, &timing.end_to_end, lost)
        }));
    }
    if let Some(limit) = budgets.late_frames {
        let budget = Budget::new("late_frames", limit);
        results.push(timed(budget, timing, |budget, t| fraction(budget, t.late + lost, t.decoded() + lost)));
    }
    if let Some(limit) = budgets.frame_loss {
        results.push(timed(Budget::new("frame_loss", limit), timing, |budget, t| {
            fraction(budget, t.lost, t.sent)
        }));
    }
    if !outcome.complete {
        for budget in results.iter_mut().filter(|budget| budget.verdict == Verdict::Pass) {
            budget.verdict = Verdict::Inconclusive;
            budget.detail += ", but the run is partial";
        }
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

fn timed(budget: Budget, timing: Option<&Timing>, judge: impl FnOnce(Budget, &Timing) -> Budget) -> Budget {
    match timing {
        Some(timing) if timing.sent > 0 => judge(budget, timing),
        _ => budget.with(Verdict::Inconclusive, "no frame was timed; this budget needs `run.mode: realtime`"),
    }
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
fn error_rate(name: &str, limit: f64, rate: Rate, lost: u64) -> Budget {
    let budget = Budget::new(name, limit);
    let total = rate.trials + lost as f64;
    if total == 0.0 {
        return budget.with(Verdict::Inconclusive, "nothing was decoded");
    }
    let with_lost = |value: f64| (value * rate.trials + lost as f64) / total;
    let interval_at = |factor: f64| rate.scaled(factor).interval(ALPHA).map(with_lost);
    let interval = interval_at(1.0);
    let budget =
        Budget { measured: Some(with_lost(rate.value().unwrap_or(0.0))), ci95: Some(interval), ..budget };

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
            let symbols = factors.get(first).map(|factor| (factor * total).ceil() as u64);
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
    let (verdict, relation) =
        if measured <= budget.limit { (Verdict::Pass, "within") } else { (Verdict::Fail, "above") };
    let detail = format!("{} is {relation} {}", format::nanos(measured), format::nanos(budget.limit));
    Budget { measured: Some(measured), ..budget.with(verdict, detail) }
}

fn fraction(budget: Budget, count: u64, frames: u64) -> Budget {
    if frames == 0 {
        return budget.with(Verdict::Inconclusive, "no frame was decoded");
    }
    let measured = count as f64 / frames as f64;
    let (verdict, relation) =
        if measured <= budget.limit { (Verdict::Pass, "within") } else { (Verdict::Fail, "above") };
    let detail = format!("{count} of {frames} frames is {relation} {}", format::rate(budget.limit));
    Budget { measured: Some(measured), ..budget.with(verdict, detail) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_budget_follows_the_interval_not_the_estimate() {
        let verdict = |errors, limit| error_rate("sser", limit, Rate::independent(errors, 10_000), 0).verdict;
        assert_eq!(verdict(70, 1e-2), Verdict::Pass);
        assert_eq!(verdict(95, 1e-2), Verdict::Inconclusive);
        assert_eq!(verdict(105, 1e-2), Verdict::Inconclusive);
        assert_eq!(verdict(130, 1e-2), Verdict::Fail);
    }

    #[test]
    fn no_errors_needs_three_point_seven_over_the_limit() {
        let needed =
            error_rate("sser", 1e-9, Rate::independent(0, 1000), 0).symbols_to_settle.unwrap() as f64;
        let exact = -(0.025f64.ln()) / 1e-9;
        assert!((exact..exact * 1.05).contains(&needed), "{needed}");
    }

    #[test]
    fn lost_symbols_count_as_errors() {
        assert_eq!(error_rate("sser", 1e-2, Rate::independent(0, 9800), 200).verdict, Verdict::Fail);
        assert_eq!(error_rate("sser", 1e-2, Rate::independent(0, 0), 200).measured, Some(1.0));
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
