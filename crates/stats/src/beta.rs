//! The beta distribution.
//!
//! statrs subtracts log-gammas, which leaves no correct digit at the 1e13 symbols that a claim of 1e-9
//! can rest on, and it caps its continued fraction at a length too short for large counts.

use libm::lgamma;

use crate::normal;

/// Past this in both parameters, a normal law with a term for skew is good to 1e-8.
const NEARLY_NORMAL: f64 = 1e5;

/// The `probability` quantile of Beta(a, b), for positive `a` and `b`.
pub(crate) fn quantile(probability: f64, a: f64, b: f64) -> f64 {
    if a > b {
        return 1.0 - quantile(1.0 - probability, b, a);
    }
    if a > NEARLY_NORMAL {
        let z = normal::quantile(probability);
        let [mean, deviation, skew] = moments(a, b);
        return mean + deviation * (z + skew * (z * z - 1.0) / 6.0);
    }
    let (mut low, mut high) = (-700.0f64, 0.0);
    for _ in 0..56 {
        let middle = 0.5 * (low + high);
        if cdf(middle.exp(), a, b) < probability {
            low = middle
        } else {
            high = middle
        }
    }
    high.exp()
}

/// The mean, the deviation and the skew, arranged so that a huge `b` overflows nothing.
fn moments(a: f64, b: f64) -> [f64; 3] {
    let total = a + b;
    let spread = (a * (b / (total + 1.0))).sqrt();
    [
        a / total,
        spread / total,
        2.0 * ((b - a) / (total + 2.0)) / spread,
    ]
}

/// The chance that a Beta(a, b) variable is below `x`.
pub(crate) fn cdf(x: f64, a: f64, b: f64) -> f64 {
    if a > b {
        return (1.0 - cdf(1.0 - x, b, a)).max(0.0);
    }
    if a > NEARLY_NORMAL {
        let [mean, deviation, skew] = moments(a, b);
        let z = ((x - mean) / deviation).clamp(-38.0, 38.0);
        return normal::cdf(z - skew * (z * z - 1.0) / 6.0);
    }
    // ln Γ(a + b) − ln Γ(b), by Stirling where the two would cancel.
    let rising = if b < 1e4 {
        lgamma(a + b) - lgamma(b)
    } else {
        (b - 0.5) * (a / b).ln_1p() + a * (a + b).ln() - a - a / (12.0 * b * (a + b))
    };
    let front = (rising - lgamma(a) + a * x.ln() + b * (-x).ln_1p()).exp();
    // Beyond this the rest is below 1e-16, and the series would overflow.
    if (a + b) * x > a + 10.0 * a.sqrt() + 40.0 {
        return 1.0;
    }
    // The hypergeometric series of DLMF 8.17.8. Its terms are positive, and it needs no 1 − x.
    let series = |a: f64, x: f64, total: f64| {
        let (mut sum, mut term, mut index) = (1.0, 1.0, 0.0);
        while term > 1e-17 * sum {
            term *= (total + index) / (a + 1.0 + index) * x;
            sum += term;
            index += 1.0;
        }
        sum / a
    };
    if x <= 0.75 {
        front * series(a, x, a + b)
    } else {
        1.0 - front * series(b, 1.0 - x, a + b)
    }
}
