//! The tails of Gamma(N, 1) in the log domain.
//!
//! The usual crates return P and Q themselves, which underflow at 1e-308. Here the smaller tail is
//! always summed directly, with its leading factor kept as a logarithm.
//!
//! The functions are libm's, not the system's, so that a search takes the same path on every machine.

use std::f64::consts::TAU;

use libm::{exp, lgamma, log, log1p};

/// ln(xⁿe⁻ˣ/n!).
pub(crate) fn ln_poisson(n: f64, x: f64) -> f64 {
    if n < 100.0 {
        return n * log(x) - x - lgamma(n + 1.0);
    }
    // Stirling's series, arranged so that the terms of size n·ln n never appear.
    let excess = (x - n) / n;
    let ln_ratio = if excess.abs() < 0.5 {
        log1p(excess)
    } else {
        log(x / n)
    };
    n * (ln_ratio - excess) - 0.5 * log(TAU * n) - (1.0 - 1.0 / (30.0 * n * n)) / (12.0 * n)
}

/// 1 + r(1) + r(1)·r(2) + …, for ratios that fall and start below 1.
fn series(ratio: impl Fn(f64) -> f64) -> f64 {
    let (mut sum, mut term, mut index) = (1.0, 1.0, 1.0);
    while term > 1e-18 * sum {
        term *= ratio(index);
        sum += term;
        index += 1.0;
    }
    sum
}

/// ln P(n, x): the chance that a Gamma(n, 1) variable is below `x`.
pub(crate) fn ln_lower(n: f64, x: f64) -> f64 {
    if x <= 0.0 {
        f64::NEG_INFINITY
    } else if x < n {
        ln_poisson(n, x) + log(series(|i| x / (n + i)))
    } else {
        log1p(-exp(ln_upper(n, x)))
    }
}

/// ln Q(n, x): the chance that it is above `x`. `n` is a whole number.
pub(crate) fn ln_upper(n: f64, x: f64) -> f64 {
    if x == f64::INFINITY {
        f64::NEG_INFINITY
    } else if x < n {
        log1p(-exp(ln_lower(n, x)))
    } else {
        ln_poisson(n - 1.0, x) + log(series(|i| (n - i) / x))
    }
}

/// ln Σ eˣ, without overflow or underflow.
pub(crate) fn ln_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut largest, mut sum) = (f64::NEG_INFINITY, 0.0);
    for term in terms.into_iter().filter(|term| *term != f64::NEG_INFINITY) {
        if term > largest {
            (sum, largest) = (sum * exp(largest - term) + 1.0, term);
        } else {
            sum += exp(term - largest);
        }
    }
    largest + log(sum)
}

#[cfg(test)]
mod tests {
    use statrs::function::gamma::{gamma_lr, gamma_ur};

    use super::*;

    #[test]
    fn both_tails_match_statrs_where_it_does_not_underflow() {
        for n in [1.0, 2.0, 17.0, 99.0, 100.0, 101.0, 1000.0] {
            for ratio in [0.4, 0.9, 0.999, 1.0, 1.001, 1.2, 2.0] {
                let x = n * ratio;
                assert!(
                    (ln_lower(n, x) - gamma_lr(n, x).ln()).abs() < 1e-9,
                    "P({n}, {x})"
                );
                assert!(
                    (ln_upper(n, x) - gamma_ur(n, x).ln()).abs() < 1e-9,
                    "Q({n}, {x})"
                );
            }
        }
    }

    #[test]
    fn one_antenna_is_exponential_far_below_the_smallest_float() {
        assert_eq!(ln_upper(1.0, 5000.0), -5000.0);
        assert!((ln_lower(1.0, 1e-200) - 1e-200f64.ln()).abs() < 1e-12);
    }
}
