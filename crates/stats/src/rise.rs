//! Whether a rate has risen, and how large a rise two runs rule out.

use crate::Rate;

/// A rate as a report gives it.
#[derive(Debug, Clone, Copy)]
pub struct Reported {
    pub rate: Rate,
    pub interval: [f64; 2],
}

impl Reported {
    /// A report without the `inflation` has it in its interval.
    pub fn new(value: f64, trials: f64, inflation: Option<f64>, interval: [f64; 2]) -> Self {
        let rate = Rate {
            inflation: inflation.unwrap_or(1.0),
            ..Rate::new(value * trials, trials)
        };
        let reported = Self { rate, interval };
        Self {
            rate: if inflation.is_some() {
                rate
            } else {
                reported.clustered_up_to(trials)
            },
            interval,
        }
    }

    pub fn value(&self) -> f64 {
        self.rate.value().unwrap_or(0.0)
    }

    /// The rate with as much of `inflation` as its own interval leaves room for.
    fn clustered_up_to(&self, inflation: f64) -> Rate {
        let with = |inflation: f64| Rate {
            inflation,
            burst: inflation,
            ..self.rate
        };
        let fits =
            |inflation: f64| with(inflation).interval(0.05)[1] <= self.interval[1] * (1.0 + 1e-9);
        let mut low = self.rate.inflation;
        let mut high = inflation;
        while high > 1.02 * low {
            let middle = low.sqrt() * high.sqrt();
            if fits(middle) {
                low = middle
            } else {
                high = middle
            }
        }
        with(low)
    }

    /// The one-sided p-value of this rate being no higher than `old`.
    ///
    /// If nothing has changed both sides cluster alike, and one with few errors cannot show by how much. So
    /// each takes on the other's clustering, but only as far as its own interval allowed for it.
    pub fn chance_of_rise_from(&self, old: &Self) -> f64 {
        self.clustered_up_to(old.rate.inflation)
            .chance_of_rise_from(&old.clustered_up_to(self.rate.inflation))
    }

    /// The upper confidence bound on this rate over `old`, from both intervals (Donner and Zou's MOVER for a
    /// ratio). There is none if `old` may be 0.
    pub fn most_times(&self, old: &Self) -> Option<f64> {
        let scale = old.value();
        let value = self.value() / scale;
        let upper = self.interval[1] / scale;
        let old_lower = old.interval[0] / scale;
        let old_term = old_lower * (2.0 - old_lower);
        let root = (value * value - upper * (2.0 * value - upper) * old_term)
            .max(0.0)
            .sqrt();
        Some((value + root) / old_term).filter(|ratio| ratio.is_finite())
    }

    /// Whether the counts differ `factor` times or more, however they cluster.
    pub fn was_seen_to_rise(&self, old: &Self, factor: f64) -> bool {
        let counted = |side: &Self| {
            Rate {
                inflation: side.rate.inflation.min(1.0),
                burst: 0.0,
                ..side.rate
            }
            .interval(0.05)
        };
        counted(self)[0] > factor * counted(old)[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counted(events: u64, trials: u64) -> Reported {
        let rate = Rate::independent(events, trials);
        Reported {
            rate,
            interval: rate.interval(0.05),
        }
    }

    #[test]
    fn the_bound_on_a_ratio_is_that_of_two_poisson_counts() {
        let bound = counted(12_000, 1 << 30)
            .most_times(&counted(10_000, 1 << 30))
            .unwrap();
        let normal = 1.2 * (1.96 * (1.0 / 12_000.0 + 1.0 / 10_000.0f64).sqrt()).exp();
        assert!(
            (bound / normal - 1.0).abs() < 1e-3,
            "{bound} against {normal}"
        );
        assert_eq!(counted(0, 1000).most_times(&counted(0, 1000)), None);
    }

    #[test]
    fn a_report_without_the_inflation_gives_it_by_its_interval() {
        let rate = Rate {
            inflation: 7.0,
            ..Rate::independent(700, 100_000)
        };
        let found = Reported::new(0.007, 1e5, None, rate.interval(0.05))
            .rate
            .inflation;
        assert!((6.8..=7.0).contains(&found), "{found}");
    }
}
