//! Uniform levels nested one inside the other: the paper's design and its baseline.

use simolab_phy::SumConstellation;

use crate::{DesignError, Link};

/// The positive root of x² + bx − c for c > 0, in the form that does not cancel.
fn positive_root(b: f64, c: f64) -> f64 {
    let root = (b * b + 4.0 * c).sqrt();
    if b > 0.0 { 2.0 * c / (root + b) } else { (root - b) / 2.0 }
}

/// Proposition 1: (δ₁, δ₂) in units of σ², for `weak <= strong` as βP/σ².
fn proposition_1(order: usize, weak: f64, strong: f64) -> (f64, f64) {
    let m = order as f64 - 1.0;
    let (inner, outer) = (2.0 * weak, 2.0 * strong);
    let balanced = positive_root(outer + 1.0 + 1.0 / m, outer * (outer + 1.0) / m);
    if balanced <= inner {
        (balanced / m, outer / m - balanced)
    } else {
        (inner / m, positive_root(inner + 1.0 / m, inner * (inner + 1.0 + 1.0 / m) / m - inner / m))
    }
}

fn two_users(
    link: &Link,
    gaps: impl Fn(usize, f64, f64) -> (f64, f64),
) -> Result<SumConstellation, DesignError> {
    let [a, b] = link.users[..] else { return Err(DesignError::Parameter("this method takes two users")) };
    if a.order != b.order {
        return Err(DesignError::Parameter("this method takes two users of equal order"));
    }
    let (snr_a, snr_b) = (link.snr(&a), link.snr(&b));
    let (inner, gap) = gaps(a.order, snr_a.min(snr_b), snr_a.max(snr_b));
    let outer = (a.order - 1) as f64 * inner + gap;
    let steps = if snr_a <= snr_b { [inner, outer] } else { [outer, inner] };
    link.sum_of_received(&steps.map(|step| (0..a.order).map(|i| i as f64 * step).collect()))
}

/// The nested uniform levels with the largest smallest ratio, which is best as N grows: the paper's
/// Proposition 1.
pub fn serm(link: &Link) -> Result<SumConstellation, DesignError> {
    two_users(link, proposition_1)
}

/// The baseline that maximises the minimum Euclidean distance: evenly spaced sums.
///
/// The paper gives no formula for its baseline, so this is a reconstruction.
pub fn med(link: &Link) -> Result<SumConstellation, DesignError> {
    two_users(link, |order, weak, strong| {
        let m = order as f64;
        let gap = (2.0 * weak / (m - 1.0)).min(2.0 * strong / (m * (m - 1.0)));
        (gap, gap)
    })
}
