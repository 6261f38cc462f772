//! Compares sums of costs that lie hundreds of decades apart.

use crate::gamma::ln_sum;

/// Logarithms this close, relative to their size, differ only by rounding.
const ROUNDING: f64 = 1e-11;

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs()).max(1.0)
}

pub(super) fn sort(ln_costs: &mut [f64]) {
    ln_costs.sort_unstable_by(|a, b| b.total_cmp(a));
}

/// Whether the costs `new` add up to less than `old`. Both are as many logarithms, the largest first.
///
/// The leading costs that both share are left out, or a hopeless group would drown all the others.
pub(super) fn is_lower(new: &[f64], old: &[f64]) -> bool {
    let Some(first) = new.iter().zip(old).position(|(a, b)| !is_same(*a, *b)) else {
        return false;
    };
    let [new, old] = [new, old].map(|costs| ln_sum(costs[first..].iter().copied()));
    new < old && !is_same(new, old)
}
