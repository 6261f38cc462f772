//! The exact system symbol error rate.

use simolab_phy::{EnergyDetector, SumConstellation, Thresholds};

use crate::gamma::{ln_lower, ln_sum, ln_upper};

/// The natural logarithm of the SSER: the chance that any user's symbol is wrong.
///
/// `levels[i]` is the true received power, noise included, of the word that is decided between
/// `thresholds[i - 1]` and `thresholds[i]`. The thresholds need not suit the levels, so this also
/// gives the error rate of a receiver that is wrong about the gains.
///
/// Both tails of each level are added directly, so the result stays accurate far below 1e-300.
///
/// # Panics
/// Unless there is one threshold fewer than there are levels, and at least one antenna.
pub fn ln_sser(levels: &[f64], thresholds: &[f64], antennas: usize) -> f64 {
    assert!(
        levels.len() == thresholds.len() + 1 && antennas > 0,
        "one threshold between two levels"
    );
    let n = antennas as f64;
    let tails = thresholds
        .iter()
        .zip(levels.windows(2))
        .flat_map(|(threshold, pair)| {
            [
                ln_upper(n, n * (threshold / pair[0])),
                ln_lower(n, n * (threshold / pair[1])),
            ]
        });
    ln_sum(tails) - (levels.len() as f64).ln()
}

/// ln of the mean of rates given by their logarithms, such as the SSER over TDMA's slots.
pub fn ln_mean(ln_rates: &[f64]) -> f64 {
    ln_sum(ln_rates.iter().copied()) - libm::log(ln_rates.len() as f64)
}

/// ln F(t): the two ways to confuse levels a `ratio` apart, with the ML threshold.
pub(crate) fn ln_pair_error(antennas: f64, ratio: f64) -> f64 {
    let threshold = antennas * Thresholds::Ml.between(1.0, ratio);
    ln_sum([
        ln_upper(antennas, threshold),
        ln_lower(antennas, threshold / ratio),
    ])
}

/// Every way for `users` gains to be each a `factor` too high or too low.
pub(crate) fn corners(
    users: usize,
    factor: f64,
) -> impl Iterator<Item = [f64; SumConstellation::MAX_USERS]> {
    let count = if factor == 1.0 { 1 } else { 1 << users };
    (0..count).map(move |corner| {
        std::array::from_fn(|user| {
            if corner >> user & 1 == 1 {
                factor
            } else {
                factor.recip()
            }
        })
    })
}

/// The ln SSER when the path gains are not what the receiver takes them to be.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct GainError {
    /// With every β too low.
    pub weaker: f64,
    /// With every β too high.
    pub stronger: f64,
    /// With each too low or too high, whichever mix is worst.
    pub worst: f64,
}

impl GainError {
    /// For `sum`, made with `path_gains`, when each is off by `error_db` and the thresholds stay.
    pub fn new(
        sum: &SumConstellation,
        path_gains: &[f64],
        rule: Thresholds,
        antennas: usize,
        error_db: f64,
    ) -> Self {
        let detector = EnergyDetector::new(sum, rule);
        let noise = sum.levels()[0] - sum.received(sum.words()[0], path_gains);
        let at = |factors: [f64; SumConstellation::MAX_USERS]| {
            let gains: Vec<f64> = path_gains
                .iter()
                .zip(factors)
                .map(|(gain, factor)| gain * factor)
                .collect();
            let levels: Vec<f64> = sum
                .words()
                .iter()
                .map(|word| sum.received(*word, &gains) + noise)
                .collect();
            ln_sser(&levels, detector.thresholds(), antennas)
        };
        let rates: Vec<f64> = corners(sum.users().len(), libm::exp10(error_db.abs() / 10.0))
            .map(at)
            .collect();
        Self {
            weaker: rates[0],
            stronger: rates[rates.len() - 1],
            worst: rates.into_iter().fold(f64::NEG_INFINITY, f64::max),
        }
    }
}
