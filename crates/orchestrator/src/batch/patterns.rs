//! The data of a tilted block.
//!
//! A blind receiver learns the channel from the data, so lopsided data can give it a bad start. Some draws
//! therefore have a user who is mostly on or mostly off, users who mostly agree or disagree, or a word that is rare.

use rand_xoshiro::SplitMix64;
use simolab_design::ln_mean;
use simolab_phy::Word;

use super::sampler::uniform;

/// The share of the draws whose data is lopsided.
const LOPSIDED: f64 = 0.15;
/// Such data comes by chance in about e^−this of all blocks. The draws reach some way further.
const NATS: f64 = 12.0;

pub(super) struct Patterns {
    words: usize,
    /// The chance of each word, in each lopsided law.
    laws: Vec<Vec<f64>>,
}

impl Patterns {
    pub(super) fn even(words: usize) -> Self {
        Self {
            words,
            laws: Vec::new(),
        }
    }

    /// For blocks of so many `symbols` of binary users.
    pub(super) fn lopsided(words: usize, symbols: usize) -> Self {
        let even = (words as f64).recip();
        let lean = (2.0 * NATS / symbols as f64).sqrt().min(0.9);
        let mut laws = Vec::new();
        for (users, lean) in (1..words).flat_map(|users| [(users, lean), (users, -lean)]) {
            let is_odd = |word: usize| (word & users).count_ones() % 2 == 1;
            laws.push(
                (0..words)
                    .map(|word| even * if is_odd(word) { 1.0 + lean } else { 1.0 - lean })
                    .collect(),
            );
        }
        let others = (words - 1) as f64;
        let loss = (lean * others.sqrt()).min(0.95);
        for rare in 0..words {
            laws.push(
                (0..words)
                    .map(|word| {
                        even * if word == rare {
                            1.0 - loss
                        } else {
                            1.0 + loss / others
                        }
                    })
                    .collect(),
            );
        }
        Self { words, laws }
    }

    pub(super) fn fill_evenly(&self, random: &mut SplitMix64, words: &mut [Word]) {
        words.fill_with(|| (uniform(random) * self.words as f64) as Word);
    }

    pub(super) fn fill(&self, random: &mut SplitMix64, words: &mut [Word]) {
        let Some(law) = self
            .laws
            .get((uniform(random) / LOPSIDED * self.laws.len() as f64) as usize)
        else {
            return self.fill_evenly(random, words);
        };
        words.fill_with(|| {
            let mut rest = uniform(random);
            let passed = law[..self.words - 1].iter().take_while(|chance| {
                rest -= **chance;
                rest >= 0.0
            });
            passed.count() as Word
        });
    }

    /// The ln of the weight of `words` from [`fill`](Self::fill).
    pub(super) fn ln_weight(&self, words: &[Word]) -> f64 {
        if self.laws.is_empty() {
            return 0.0;
        }
        let mut counts = vec![0.0; self.words];
        words
            .iter()
            .for_each(|word| counts[usize::from(*word)] += 1.0);
        let ln_ratio = |law: &Vec<f64>| -> f64 {
            law.iter()
                .zip(&counts)
                .map(|(chance, count)| count * libm::log(chance * self.words as f64))
                .sum()
        };
        let ln_lopsided = ln_mean(&self.laws.iter().map(ln_ratio).collect::<Vec<_>>());
        -ln_mean(&[
            libm::log(2.0 * (1.0 - LOPSIDED)),
            libm::log(2.0 * LOPSIDED) + ln_lopsided,
        ])
    }
}
