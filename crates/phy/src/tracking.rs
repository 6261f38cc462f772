//! Estimates the path gains and the noise from received energies.

use serde::{Deserialize, Serialize};

use crate::{SumConstellation, Word};

const MAX_UNKNOWNS: usize = SumConstellation::MAX_USERS + 1;
/// After a restart, the estimates so far count as this much of one observation of each word.
const PRIOR_WEIGHT: f64 = 0.02;
/// After a restart, decisions are ignored for this many rounds of pilots.
const PILOT_ONLY_ROUNDS: usize = 8;
/// The CUSUM test's slack and alarm level, in standard deviations. For Gaussian residuals it gives a
/// false alarm about once in a million pilots.
const SLACK: f64 = 0.5;
const ALARM: f64 = 12.5;
/// No estimate falls below this fraction of its nominal value.
const FLOOR: f64 = 1e-9;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct WordHistory {
    /// The fading number of observations, and the fading sum of their energies.
    weight: f64,
    sum: f64,
    /// The pilots' variance relative to the level's square, and the number of pilots behind it.
    variance: f64,
    pilots: f64,
    last_pilot: Option<f64>,
    /// The CUSUM statistics for a rise and for a fall.
    rise: f64,
    fall: f64,
}

/// Follows β and σ² by weighted least squares over the mean energy of each word.
///
/// Decisions make the estimates precise, but alone they can settle on a wrong answer: when a gain
/// changes so that two levels swap, the decisions are consistent and wrong. So the pilots are watched
/// by a CUSUM test. When they disagree with the estimates, the history is dropped and only pilots count
/// for a while.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct GainTracker {
    /// σ² and then each β, as planned and as estimated.
    nominal: Vec<f64>,
    estimates: Vec<f64>,
    words: Vec<WordHistory>,
    /// What is left of the history after each pilot.
    retention: f64,
    /// Pilots still to come before decisions count.
    pilots_only: usize,
}

impl GainTracker {
    /// The planned `path_gains` and `noise_power` set the scale, and are forgotten with the first
    /// pilots. The history fades over `memory` pilots.
    pub fn new(
        sum: &SumConstellation,
        path_gains: &[f64],
        noise_power: f64,
        antennas: usize,
        memory: f64,
    ) -> Self {
        let nominal: Vec<f64> = [noise_power]
            .iter()
            .chain(path_gains)
            .take(sum.users().len() + 1)
            .copied()
            .collect();
        let history = WordHistory {
            variance: 1.0 / antennas as f64,
            pilots: 8.0,
            ..WordHistory::default()
        };
        let mut tracker = Self {
            estimates: nominal.clone(),
            nominal,
            words: vec![history; sum.levels().len()],
            retention: libm::exp(-memory.recip()),
            pilots_only: 0,
        };
        tracker.restart(sum);
        tracker
    }

    /// The estimated received power of `word`, noise included.
    pub fn level(&self, sum: &SumConstellation, word: Word) -> f64 {
        self.estimates[0] + sum.received(word, &self.estimates[1..])
    }

    /// Whether enough pilots have come since the start, or since they last disagreed with the estimates.
    pub fn is_steady(&self) -> bool {
        self.pilots_only == 0
    }

    /// Keeps the estimates but drops the history. Call it when the transmit levels change.
    pub fn restart(&mut self, sum: &SumConstellation) {
        for word in 0..self.words.len() {
            let level = self.level(sum, word as Word);
            let WordHistory {
                variance, pilots, ..
            } = self.words[word];
            self.words[word] = WordHistory {
                weight: PRIOR_WEIGHT,
                sum: PRIOR_WEIGHT * level,
                variance,
                pilots,
                ..WordHistory::default()
            };
        }
        self.pilots_only = PILOT_ONLY_ROUNDS * self.words.len();
    }

    /// Notes that `energy` was decided as `word`. The estimates move at the next pilot.
    #[inline]
    pub fn decision(&mut self, word: Word, energy: f64) {
        if self.pilots_only == 0 {
            let history = &mut self.words[usize::from(word)];
            (history.weight, history.sum) = (history.weight + 1.0, history.sum + energy);
        }
    }

    /// Notes that the known `word` arrived with `energy`, and updates the estimates.
    pub fn pilot(&mut self, sum: &SumConstellation, word: Word, energy: f64) {
        let level = self.level(sum, word);
        if self.words[usize::from(word)].disagrees(energy, level) {
            self.restart(sum);
        }
        self.pilots_only = self.pilots_only.saturating_sub(1);
        // Pilots alone are too few to be forgotten as fast.
        let retention = if self.pilots_only == 0 {
            self.retention
        } else {
            1.0
        };
        for history in &mut self.words {
            (history.weight, history.sum) = (history.weight * retention, history.sum * retention);
        }
        let history = &mut self.words[usize::from(word)];
        (history.weight, history.sum) = (history.weight + 1.0, history.sum + energy);
        self.fit(sum);
    }

    /// Solves the normal equations for the unknowns as multiples of their nominal values.
    fn fit(&mut self, sum: &SumConstellation) {
        let size = self.nominal.len();
        let mut rows = [[0.0; MAX_UNKNOWNS + 1]; MAX_UNKNOWNS];
        for (word, history) in self.words.iter().enumerate() {
            // An energy's deviation is proportional to its level.
            let scale = self.level(sum, word as Word).recip();
            let mut features = [self.nominal[0] * scale; MAX_UNKNOWNS];
            for ((feature, power), nominal) in features[1..]
                .iter_mut()
                .zip(sum.tx_powers(word as Word))
                .zip(&self.nominal[1..])
            {
                *feature = power * nominal * scale;
            }
            for (row, feature) in rows.iter_mut().zip(&features[..size]) {
                row.iter_mut()
                    .zip(&features[..size])
                    .for_each(|(cell, other)| *cell += history.weight * feature * other);
                row[size] += history.sum * scale * feature;
            }
        }
        // A slight pull to the last estimate holds the unknowns that the words say nothing about.
        for (index, row) in rows[..size].iter_mut().enumerate() {
            let pull = 1e-9 * row[index] + 1e-30;
            row[index] += pull;
            row[size] += pull * self.estimates[index] / self.nominal[index];
        }
        // Gauss–Jordan. The matrix is positive definite, so it needs no pivoting.
        for index in 0..size {
            let pivot = rows[index];
            for (_, row) in rows[..size]
                .iter_mut()
                .enumerate()
                .filter(|(other, _)| *other != index)
            {
                let factor = row[index] / pivot[index];
                row.iter_mut()
                    .zip(&pivot[..=size])
                    .for_each(|(cell, above)| *cell -= factor * above);
            }
        }
        for (index, (estimate, nominal)) in self.estimates.iter_mut().zip(&self.nominal).enumerate()
        {
            let multiple = rows[index][size] / rows[index][index];
            if multiple.is_finite() {
                *estimate = nominal * multiple.max(FLOOR);
            }
        }
    }
}

impl WordHistory {
    fn disagrees(&mut self, energy: f64, level: f64) -> bool {
        // Differences between pilots give the spread whether or not the level is right. They are
        // clipped, or a step would pass for noise.
        if let Some(last) = self
            .last_pilot
            .replace(energy)
            .filter(|last| last + energy > 0.0)
        {
            let square = 2.0 * ((energy - last) / (energy + last)).powi(2);
            self.pilots = (self.pilots + 1.0).min(256.0);
            self.variance = (self.variance
                + (square.min(16.0 * self.variance) - self.variance) / self.pilots)
                .max(1e-12);
        }
        // While the estimate rests on few observations, its own error adds to the residual.
        let deviation = (self.variance * (1.0 + self.weight.recip())).sqrt();
        let residual = ((energy / level - 1.0) / deviation).clamp(-8.0, 8.0);
        self.rise = (self.rise + residual - SLACK).max(0.0);
        self.fall = (self.fall - residual - SLACK).max(0.0);
        self.rise.max(self.fall) > ALARM
    }
}
