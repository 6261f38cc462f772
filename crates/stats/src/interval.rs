//! Confidence intervals for a rate whose events may come in bursts.

use crate::beta;

/// Counted events, with what is known of their dependence.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rate {
    pub events: f64,
    pub trials: f64,
    /// The variance of the count over that of independent trials. Importance sampling takes it below 1.
    /// It is infinite if the count says nothing.
    pub inflation: f64,
    /// The most events that one unlucky draw can cause.
    pub burst: f64,
    /// Factors on the interval's two ends, for a count that is known to lean one way.
    pub leeway: [f64; 2],
}

impl Rate {
    pub fn independent(events: u64, trials: u64) -> Self {
        Self::new(events as f64, trials as f64)
    }

    /// The same for counts that need not be whole.
    pub fn new(events: f64, trials: f64) -> Self {
        Self {
            events,
            trials,
            inflation: 1.0,
            burst: 1.0,
            leeway: [1.0; 2],
        }
    }

    pub fn value(&self) -> Option<f64> {
        (self.trials > 0.0).then(|| self.events / self.trials)
    }

    /// The same rate from `factor` times the trials.
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            events: self.events * factor,
            trials: self.trials * factor,
            ..*self
        }
    }

    /// The two-sided interval that misses the truth with a chance of `alpha`.
    ///
    /// For independent trials this is Clopper–Pearson. Otherwise the counts are divided by the
    /// inflation (Korn and Graubard). Clopper–Pearson's upper end allows for one more event than was
    /// seen; here that event is a whole burst (Fay and Feuer), because a short run has probably not
    /// yet met its worst fade.
    pub fn interval(&self, alpha: f64) -> [f64; 2] {
        let Self {
            events,
            trials,
            inflation,
            burst,
            leeway,
        } = *self;
        if inflation.is_infinite() {
            return [0.0, 1.0];
        }
        let misses = trials - events;
        let lower = if events > 0.0 {
            beta::quantile(alpha / 2.0, events / inflation, misses / inflation + 1.0)
        } else {
            0.0
        };
        let upper = if misses > 0.0 {
            let burst = burst.max(inflation).min(trials);
            let weight = inflation + (burst - inflation) * (burst / (events + burst));
            beta::quantile(
                1.0 - alpha / 2.0,
                (events + burst) / weight,
                misses / weight,
            )
        } else {
            1.0
        };
        // The quantile ends at the smallest numbers, which stand for 0.
        let lower = if lower < 1e-300 { 0.0 } else { lower };
        [lower * leeway[0], (upper * leeway[1]).min(1.0)]
    }

    /// The one-sided p-value of this rate being no higher than `old`: given the events on both sides, the
    /// chance that as many or more fall on this one. It is exact for rare independent events, and errs
    /// on the safe side for common ones.
    pub fn chance_of_rise_from(&self, old: &Self) -> f64 {
        let [(events, trials), (old_events, old_trials)] =
            [self, old].map(|rate| (rate.events / rate.inflation, rate.trials / rate.inflation));
        if events > 0.0 {
            beta::cdf(trials / (trials + old_trials), events, old_events + 1.0)
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ALPHA: f64 = 0.05;

    #[test]
    fn independent_trials_match_clopper_pearson_from_scipy() {
        let references = [
            (0.0, 10.0, 0.0, 0.308_497_107_818_760_7),
            (3.0, 10.0, 0.066_739_511_177_734_47, 0.652_452_850_059_997_3),
            (10.0, 10.0, 0.691_502_892_181_239_2, 1.0),
            (0.0, 1e6, 0.0, 3.688_872_650_206_488e-6),
            (
                3702.0,
                1e6,
                0.003_583_908_180_563_06,
                0.003_822_980_671_262_474,
            ),
            (
                1.0,
                1e13,
                2.531_780_798_428_984_4e-15,
                5.571_643_390_937_625e-13,
            ),
            (
                12345.0,
                1e13,
                1.212_818_090_802_995_4e-9,
                1.256_472_220_677_529_4e-9,
            ),
            (5e5, 1e6, 0.499_019_519_195_311_84, 0.500_980_480_804_688_2),
            (
                4e9,
                1e12,
                0.003_999_876_290_095_571,
                0.004_000_123_712_775_606,
            ),
            (
                2.5,
                77.7,
                0.005_386_648_080_108_893,
                0.099_450_718_804_435_46,
            ),
        ];
        for (events, trials, lower, upper) in references {
            let ours = Rate::new(events, trials).interval(ALPHA);
            for (ours, reference) in ours.into_iter().zip([lower, upper]) {
                assert!(
                    (ours - reference).abs() <= 1e-7 * reference,
                    "{events}/{trials}: {ours}"
                );
            }
        }
    }

    #[test]
    fn the_test_for_a_rise_is_the_binomial_tail() {
        use statrs::distribution::{Binomial, DiscreteCDF};
        for (old, new, factor) in [
            (0, 5, 1),
            (10, 3, 1),
            (1000, 1100, 1),
            (100, 340, 3),
            (1000, 1, 1),
            (400_000, 401_500, 1),
        ] {
            let ours = Rate::independent(new, factor << 30)
                .chance_of_rise_from(&Rate::independent(old, 1 << 30));
            let share = factor as f64 / (factor + 1) as f64;
            let exact = if old > 100_000 {
                0.047_03
            } else {
                Binomial::new(share, old + new).unwrap().sf(new - 1)
            };
            assert!(
                (ours / exact - 1.0).abs() < 1e-3,
                "{old}, {new}: {ours} against {exact}"
            );
        }
    }

    #[test]
    fn no_errors_in_long_blocks_bounds_the_rate_by_the_blocks() {
        let rate = Rate {
            burst: 1e5,
            ..Rate::new(0.0, 1e6)
        };
        assert!(
            (rate.interval(ALPHA)[1] - Rate::independent(0, 10).interval(ALPHA)[1]).abs() < 1e-12
        );
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn the_interval_holds_the_estimate(size in 0.0..15.0f64, share in 0.0..=1.0f64, rare: bool, inflation in 0.0..9.0f64, burst in 0.0..9.0f64) {
            let trials = 10f64.powf(size).round();
            let events = if rare { trials.powf(share).floor() } else { (trials * share).round() };
            let rate = Rate { inflation: inflation.exp().min(trials), burst: burst.exp(), ..Rate::new(events, trials) };
            let [lower, upper] = rate.interval(ALPHA);
            prop_assert!(0.0 <= lower && lower <= events / trials && events / trials <= upper && upper <= 1.0, "{lower} {upper}");
        }
    }
}
