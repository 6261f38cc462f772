//! Holds one value or one interval against a limit.

use crate::report::{Budget, Verdict, format};

impl Budget {
    pub(super) fn new(name: impl Into<String>, limit: f64) -> Self {
        Self {
            name: name.into(),
            limit,
            ..Self::default()
        }
    }

    pub(super) fn with(self, verdict: Verdict, detail: impl Into<String>) -> Self {
        Self {
            verdict,
            detail: detail.into(),
            ..self
        }
    }
}

/// For what is counted or timed rather than estimated.
pub(super) fn at_most(
    budget: Budget,
    measured: f64,
    shown: &str,
    show_limit: fn(f64) -> String,
) -> Budget {
    let (verdict, relation) = if measured <= budget.limit {
        (Verdict::Pass, "within")
    } else {
        (Verdict::Fail, "above")
    };
    let detail = format!("{shown} is {relation} {}", show_limit(budget.limit));
    Budget {
        measured: Some(measured),
        ..budget.with(verdict, detail)
    }
}

pub(super) fn compare([lower, upper]: [f64; 2], limit: f64) -> Verdict {
    if upper <= limit {
        Verdict::Pass
    } else if lower > limit {
        Verdict::Fail
    } else {
        Verdict::Inconclusive
    }
}

/// For what is estimated. `remark` follows the comparison.
pub(super) fn within(budget: Budget, measured: f64, interval: [f64; 2], remark: &str) -> Budget {
    let verdict = compare(interval, budget.limit);
    let relation = match verdict {
        Verdict::Pass => "is below",
        Verdict::Inconclusive => "spans",
        Verdict::Fail => "is above",
    };
    let detail = format!(
        "{} {relation} {}{remark}",
        format::interval(interval),
        format::rate(budget.limit)
    );
    Budget {
        measured: Some(measured),
        ci95: Some(interval),
        ..budget.with(verdict, detail)
    }
}
