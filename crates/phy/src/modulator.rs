//! From data to complex samples.

use std::f64::consts::TAU;

use ndarray::ArrayViewMut2;
use num_complex::Complex32;

use crate::{SumConstellation, Word};

/// A SplitMix64 sequence that can be read at any position.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sequence(u64);

impl Sequence {
    /// The increment of SplitMix64.
    const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

    /// `purpose` keeps sequences with one seed apart.
    pub(crate) fn new(seed: u64, purpose: &[u8; 8]) -> Self {
        Self(Self(Self(seed).at(0) ^ u64::from_le_bytes(*purpose)).at(0))
    }

    /// Written out, since rand_xoshiro's cannot be inlined and this runs three times for every symbol.
    #[inline]
    pub(crate) fn at(self, index: u64) -> u64 {
        let z = self
            .0
            .wrapping_add(index.wrapping_add(1).wrapping_mul(Self::GAMMA));
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }
}

/// Test data: uniform words that depend only on the seed and the symbol's index, so that a receiver
/// can score any symbol without a side channel.
#[derive(Debug, Clone, Copy)]
pub struct Payload(Sequence);

impl Payload {
    /// The data that belongs to `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Sequence::new(seed, b"payload "))
    }

    /// The word of `sum` to send at `symbol`.
    #[inline]
    pub fn word(&self, symbol: u64, sum: &SumConstellation) -> Word {
        ((u128::from(self.0.at(symbol)) * sum.levels().len() as u128) >> 64) as Word
    }
}

/// Turns words into one complex sample for each user, in √W.
///
/// Every sample gets one of 256 phases at random. The data is in the energy alone, and amplitudes
/// with a fixed phase would have a mean, which radios remove as DC.
#[derive(Debug, Clone)]
pub struct Modulator {
    users: usize,
    /// Row `word` holds each user's amplitude.
    amplitudes: Vec<f32>,
    phasors: Box<[Complex32; 256]>,
    phases: Sequence,
}

impl Modulator {
    /// A modulator whose phases depend only on `seed` and the symbol's index.
    pub fn new(sum: &SumConstellation, seed: u64) -> Self {
        let words = 0..sum.levels().len() as Word;
        Self {
            users: sum.users().len(),
            amplitudes: words
                .flat_map(|w| sum.tx_powers(w))
                .map(|p| p.sqrt() as f32)
                .collect(),
            phasors: Box::new(std::array::from_fn(|i| {
                let (sin, cos) = libm::sincos(TAU * i as f64 / 256.0);
                Complex32::new(cos as f32, sin as f32)
            })),
            phases: Sequence::new(seed, b"phases  "),
        }
    }

    /// Fills `samples` (symbols × users) with `words`, the first of which is symbol `first_symbol`.
    ///
    /// # Panics
    /// If `samples` has another shape or is not in standard layout, or a word is out of range.
    pub fn modulate(&self, first_symbol: u64, words: &[Word], samples: ArrayViewMut2<Complex32>) {
        assert_eq!(samples.dim(), (words.len(), self.users), "symbols × users");
        let samples = samples.into_slice().expect("standard layout");
        // A count known at compile time spares the loop over the users.
        match self.users {
            2 => self.modulate_rows(2, first_symbol, words, samples),
            users => self.modulate_rows(users, first_symbol, words, samples),
        }
    }

    #[inline(always)]
    fn modulate_rows(
        &self,
        users: usize,
        first_symbol: u64,
        words: &[Word],
        samples: &mut [Complex32],
    ) {
        for ((row, &word), symbol) in samples
            .chunks_exact_mut(users)
            .zip(words)
            .zip(first_symbol..)
        {
            let amplitudes = &self.amplitudes[usize::from(word) * users..][..users];
            let mut phases = self.phases.at(symbol);
            for (sample, amplitude) in row.iter_mut().zip(amplitudes) {
                *sample = self.phasors[usize::from(phases as u8)] * amplitude;
                phases >>= 8;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_sequence_is_splitmix64() {
        let mut reference = SplitMix64::seed_from_u64(77);
        (0..100).for_each(|index| assert_eq!(Sequence(77).at(index), reference.next_u64()));
    }
}
