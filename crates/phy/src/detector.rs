//! Decides which sum level was sent from the mean received energy.

use crate::{SumConstellation, Word};

/// Where the boundary between two neighbouring levels lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Thresholds {
    /// Maximum likelihood under i.i.d. Rayleigh fading: the paper's Theorem 1.
    Ml,
    /// Halfway between the levels.
    Midpoint,
}

impl Thresholds {
    /// The boundary between the positive levels `low <= high`, in their unit.
    pub fn between(self, low: f64, high: f64) -> f64 {
        let excess = (high - low) / low;
        match self {
            // high·μ(t) with μ(t) = ln t/(t − 1), which needs ln_1p as t nears 1.
            Self::Ml if excess > 0.0 => high * (libm::log1p(excess) / excess),
            Self::Ml | Self::Midpoint => 0.5 * (low + high),
        }
    }
}

/// Compares ‖y‖²/N with thresholds (the paper's d), and returns the users' labels.
#[derive(Debug, Clone, PartialEq)]
pub struct EnergyDetector {
    rule: Thresholds,
    /// Each word with its level, ascending by level.
    ranked: Vec<(f64, Word)>,
    /// `thresholds[i]` separates `ranked[i]` from `ranked[i + 1]`.
    thresholds: Vec<f64>,
}

impl EnergyDetector {
    /// A detector for energies in the unit of `sum`'s levels.
    pub fn new(sum: &SumConstellation, rule: Thresholds) -> Self {
        let ranked = sum
            .levels()
            .iter()
            .copied()
            .zip(sum.words().iter().copied())
            .collect();
        let thresholds = sum
            .levels()
            .windows(2)
            .map(|pair| rule.between(pair[0], pair[1]));
        Self {
            rule,
            ranked,
            thresholds: thresholds.collect(),
        }
    }

    /// Moves each word to a new positive `level`. The words may change places or coincide.
    pub fn retune(&mut self, level: impl Fn(Word) -> f64) {
        let rule = self.rule;
        self.arrange(level, |low, high| rule.between(low.0, high.0));
    }

    /// Ranks the words by `level`, and puts each threshold `between` two neighbours.
    pub(crate) fn arrange(
        &mut self,
        level: impl Fn(Word) -> f64,
        between: impl Fn((f64, Word), (f64, Word)) -> f64,
    ) {
        for entry in &mut self.ranked {
            entry.0 = level(entry.1);
        }
        self.ranked
            .sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        for (threshold, pair) in self.thresholds.iter_mut().zip(self.ranked.windows(2)) {
            *threshold = between(pair[0], pair[1]);
        }
    }

    /// The boundaries, ascending. An energy on a boundary belongs to the level below.
    pub fn thresholds(&self) -> &[f64] {
        &self.thresholds
    }

    /// The words, from the lowest decision region to the highest.
    pub fn words(&self) -> impl ExactSizeIterator<Item = Word> {
        self.ranked.iter().map(|entry| entry.1)
    }

    /// The most likely word for a mean energy of `energy` at each antenna.
    #[inline]
    pub fn decide(&self, energy: f64) -> Word {
        let is_below = |threshold: &f64| *threshold < energy;
        // For two binary users, three comparisons side by side beat a search whose steps wait on each other.
        let rank = match &self.thresholds[..] {
            [a, b, c] => [a, b, c]
                .into_iter()
                .map(|threshold| usize::from(is_below(threshold)))
                .sum(),
            all => all.partition_point(is_below),
        };
        self.ranked[rank].1
    }
}
