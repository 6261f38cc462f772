//! How much longer a run must be to settle a budget.

use simolab_stats::Advice;

use crate::limits::MAX_SYMBOLS;
use crate::report::Budget;

/// The end of a sentence that says what would settle a budget.
pub(super) fn proviso(advice: &Advice) -> String {
    let percent = |gap: f64| {
        if gap < 0.01 {
            format!("{:.1e}", 100.0 * gap)
        } else {
            format!("{:.0}", 100.0 * gap)
        }
    };
    advice.gap.map_or(String::new(), |gap| {
        format!(", unless the rate is within {}% of the limit", percent(gap))
    })
}

/// Adds to an open budget how many symbols would settle it. `symbols` gave the evidence so far.
pub(super) fn with_symbols(mut budget: Budget, advice: Option<Advice>, symbols: f64) -> Budget {
    let Some(advice) = advice.filter(|advice| advice.factor * symbols <= MAX_SYMBOLS as f64) else {
        budget.detail += &format!(
            "; the {:.0e} symbols that a run can have would not settle it",
            MAX_SYMBOLS as f64
        );
        return budget;
    };
    let needed = (advice.factor * symbols).round();
    let place = if budget.segment.is_some() {
        " in this segment"
    } else {
        ""
    };
    budget.detail += &format!(
        "; about {needed:.1e} symbols{place} would settle it{}",
        proviso(&advice)
    );
    budget.symbols_to_settle = Some(needed as u64);
    budget
}
