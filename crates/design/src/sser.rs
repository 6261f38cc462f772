//! The exact system symbol error rate.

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
    assert!(levels.len() == thresholds.len() + 1 && antennas > 0, "one threshold between two levels");
    let n = antennas as f64;
    let tails = thresholds.iter().zip(levels.windows(2)).flat_map(|(threshold, pair)| {
        [ln_upper(n, n * (threshold / pair[0])), ln_lower(n, n * (threshold / pair[1]))]
    });
    ln_sum(tails) - (levels.len() as f64).ln()
}
