//! Sums of importance weights.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize};

use crate::Rate;

/// An estimate needs errors worth this many of equal weight.
const LEAST_EFFECTIVE_ERRORS: f64 = 100.0;
/// When the effective errors are a smaller share than this of those drawn, larger weights are
/// probably still to come.
const LEAST_EFFECTIVE_SHARE: f64 = 1e-3;
/// A few weights give a rough idea of how many more are needed.
const MENDING_MARGIN: f64 = 4.0;
/// Rates below this are reported as a bound, since their variance would underflow.
const LEAST_RATE: f64 = 1e-280;

/// A sum of positive numbers of any size that does not depend on their order or grouping, so that
/// shards add up exactly. Each is rounded to 32 bits or more, and added to an integer for its magnitude.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct ExactSum(BTreeMap<i32, u128>);

impl ExactSum {
    const BITS: f64 = 32.0;
    const BITS_PER_KEY: f64 = 16.0;

    fn add(&mut self, ln_value: f64) {
        let key = (ln_value / LN_2 / Self::BITS_PER_KEY).floor();
        *self.0.entry(key as i32).or_default() +=
            libm::exp2(ln_value / LN_2 - key * Self::BITS_PER_KEY + Self::BITS).round() as u128;
    }

    fn ln(&self) -> f64 {
        let Some((&top, _)) = self.0.last_key_value() else {
            return f64::NEG_INFINITY;
        };
        let scaled: f64 = self
            .0
            .iter()
            .map(|(key, sum)| {
                *sum as f64 * libm::exp2((f64::from(*key) - f64::from(top)) * Self::BITS_PER_KEY)
            })
            .sum();
        libm::log(scaled) + (f64::from(top) * Self::BITS_PER_KEY - Self::BITS) * LN_2
    }
}

/// The weights of the draws in which something went wrong.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Weights {
    count: u64,
    sums: [ExactSum; 2],
}

impl Weights {
    pub fn add(&mut self, ln_weight: f64) {
        self.count += 1;
        self.sums[0].add(ln_weight);
        self.sums[1].add(2.0 * ln_weight);
    }

    pub fn append(&mut self, other: &Self) {
        self.count += other.count;
        for (sum, other) in self.sums.iter_mut().zip(&other.sums) {
            other
                .0
                .iter()
                .for_each(|(key, value)| *sum.0.entry(*key).or_default() += value);
        }
    }

    /// Adds the weights of `other`, each e^`ln_factor` times as heavy. Unlike appending, this rounds.
    pub fn append_scaled(&mut self, other: &Self, ln_factor: f64) {
        if other.count > 0 {
            self.count += other.count;
            self.sums[0].add(other.sums[0].ln() + ln_factor);
            self.sums[1].add(other.sums[1].ln() + 2.0 * ln_factor);
        }
    }

    /// Kish's effective sample size, (Σw)²/Σw².
    pub fn effective(&self) -> f64 {
        if self.count == 0 {
            0.0
        } else {
            libm::exp(2.0 * self.sums[0].ln() - self.sums[1].ln())
        }
    }

    /// Whether a few weights rule the sum, or one that has not been drawn yet would. The weights at hand
    /// cannot show the second: a rare part of the link may have had no draw among its errors at all.
    pub fn is_degenerate(&self, ln_heaviest: f64) -> bool {
        self.effective() < LEAST_EFFECTIVE_ERRORS.max(LEAST_EFFECTIVE_SHARE * self.count as f64)
            || ln_heaviest > self.sums[0].ln()
    }

    /// Roughly how many times the draws would mend degenerate weights. More do not mend a spread that is
    /// too wide.
    pub fn shortfall(&self, ln_heaviest: f64) -> Option<f64> {
        if self.effective() < LEAST_EFFECTIVE_SHARE * self.count as f64 {
            return None;
        }
        let for_effective = LEAST_EFFECTIVE_ERRORS / self.effective().max(1.0);
        let for_heaviest = if self.count > 0 {
            libm::exp(ln_heaviest - self.sums[0].ln())
        } else {
            1.0
        };
        Some(MENDING_MARGIN * for_effective.max(for_heaviest))
    }

    /// The estimate from `draws` of `trials_each` trials. Its inflation is far below 1, and its interval
    /// allows for one more error of the heaviest weight. Degenerate weights say nothing about the rate.
    pub fn rate(&self, draws: u64, trials_each: u64, ln_heaviest: f64) -> Rate {
        let trials = (draws * trials_each) as f64;
        let ln_heaviest = ln_heaviest + libm::log(trials_each as f64);
        let events = libm::exp(self.sums[0].ln()).min(trials);
        let relative_variance =
            (self.effective().recip() - (draws as f64).recip()).max((draws as f64).powi(-2));
        let (events, inflation) = match events {
            _ if self.is_degenerate(ln_heaviest) => (events, f64::INFINITY),
            _ if events < LEAST_RATE * trials => (0.0, LEAST_RATE * trials),
            _ => (
                events,
                (relative_variance * events / (1.0 - events / trials)).min(trials),
            ),
        };
        Rate {
            inflation,
            burst: inflation.max(libm::exp(ln_heaviest)),
            ..Rate::new(events, trials)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_exact_in_any_grouping_and_far_below_the_smallest_float() {
        let weights = |range: std::ops::RangeInclusive<u32>| {
            let mut weights = Weights::default();
            range.for_each(|index| weights.add(f64::from(index).ln() - 2000.0));
            weights
        };
        let mut joined = weights(401..=1000);
        joined.append(&weights(1..=400));
        assert_eq!(joined, weights(1..=1000));
        assert!((joined.sums[0].ln() + 2000.0 - 500_500f64.ln()).abs() < 1e-9);
        assert!((joined.effective() - 500_500f64.powi(2) / 333_833_500.0).abs() < 1e-5);
        assert!(!joined.is_degenerate(-1990.0) && joined.is_degenerate(-1985.0));
        joined.add(-1985.0);
        assert_eq!(joined.rate(5000, 1, -2000.0).interval(0.05), [0.0, 1.0]);
    }
}
