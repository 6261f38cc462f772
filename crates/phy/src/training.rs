//! Learns thresholds from pilots, without assuming the Gamma law.

use serde::{Deserialize, Serialize};

use crate::{EnergyDetector, SumConstellation, Word};

/// Each word's statistics fade over this many of its pilots.
const MEMORY: f64 = 1024.0;

/// The law of ∛(energy/expected level) for one word.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Spread {
    pilots: f64,
    mean: f64,
    variance: f64,
}

/// Measures where each word's energy really lies, and how widely it spreads.
///
/// The cube root of a sum of squares is close to normal for a wide range of laws (Wilson and
/// Hilferty), so each threshold goes where the two neighbours' normal densities cross. Energies are
/// taken relative to the level that the receiver expects, so the training stays valid when that moves.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ThresholdTrainer {
    words: Vec<Spread>,
}

impl ThresholdTrainer {
    /// Until pilots come, it assumes i.i.d. Rayleigh fading over `antennas`.
    pub fn new(sum: &SumConstellation, antennas: usize) -> Self {
        let variance = 1.0 / (9.0 * antennas as f64);
        Self {
            words: vec![
                Spread {
                    pilots: 0.0,
                    mean: 1.0 - variance,
                    variance
                };
                sum.levels().len()
            ],
        }
    }

    /// Notes that the known `word` arrived with `energy` where `expected` was expected.
    pub fn pilot(&mut self, word: Word, energy: f64, expected: f64) {
        let spread = &mut self.words[usize::from(word)];
        spread.pilots = (spread.pilots + 1.0).min(MEMORY);
        let difference = libm::cbrt(energy / expected) - spread.mean;
        spread.mean += difference / spread.pilots;
        if spread.pilots > 1.0 {
            spread.variance += (difference * difference * (1.0 - 1.0 / spread.pilots)
                - spread.variance)
                / spread.pilots;
        }
    }

    /// Sets `detector`'s thresholds for words at the `expected` levels.
    pub fn tune(&self, detector: &mut EnergyDetector, expected: impl Fn(Word) -> f64) {
        let spread = |word: Word| &self.words[usize::from(word)];
        detector.arrange(
            |word| expected(word) * spread(word).mean.powi(3),
            |(low, low_word), (high, high_word)| {
                let (low, high) = (libm::cbrt(low), libm::cbrt(high));
                let (below, above) = relative_deviations(spread(low_word), spread(high_word));
                crossing((low, low * below), (high, high * above)).powi(3)
            },
        );
    }
}

/// The two words' deviations over their means. A difference that chance could explain is taken out,
/// since it would only move the threshold about.
fn relative_deviations(a: &Spread, b: &Spread) -> (f64, f64) {
    let ln_deviation =
        |spread: &Spread| 0.5 * libm::log((spread.variance / spread.mean.powi(2)).max(1e-18));
    let (low, high) = (ln_deviation(a), ln_deviation(b));
    let chance = 0.5 / a.pilots.max(1.0) + 0.5 / b.pilots.max(1.0);
    let half = 0.5 * (high - low) * (1.0 - 4.0 * chance / (high - low).powi(2)).max(0.0);
    (
        libm::exp(0.5 * (low + high) - half),
        libm::exp(0.5 * (low + high) + half),
    )
}

/// Where two normal densities, each a mean and a deviation, cross between their means.
fn crossing((low, below): (f64, f64), (high, above): (f64, f64)) -> f64 {
    let (distance, tilt) = (high - low, 2.0 * libm::log(above / below));
    let root = (distance * distance + (above * above - below * below) * tilt).sqrt();
    let offset =
        below * (distance * distance + above * above * tilt) / (below * distance + above * root);
    if offset.is_finite() {
        low + offset.clamp(0.0, distance)
    } else {
        0.5 * (low + high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_densities_are_equal_at_the_crossing() {
        for (below, above) in [(0.1, 0.1), (0.05, 0.3), (0.3, 0.02)] {
            let x = crossing((1.0, below), (2.0, above));
            let ln_density = |mean: f64, deviation: f64| {
                -0.5 * ((x - mean) / deviation).powi(2) - deviation.ln()
            };
            assert!((ln_density(1.0, below) - ln_density(2.0, above)).abs() < 1e-9);
        }
    }
}
