//! From data to complex samples.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch};
use ndarray::ArrayViewMut2;
use num_complex::Complex32;

use crate::lanes::narrow;
use crate::qam::pilot;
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

    /// The same for as many `words` as there is room for, from `first_symbol` on.
    pub fn fill(&self, first_symbol: u64, sum: &SumConstellation, words: &mut [Word]) {
        let count = sum.levels().len();
        if !count.is_power_of_two() || count == 1 {
            return words
                .iter_mut()
                .zip(first_symbol..)
                .for_each(|(word, symbol)| *word = self.word(symbol, sum));
        }
        // The product's upper half is then the top bits, which vectors can take.
        let (sequence, shift) = (self.0, u64::BITS - count.ilog2());
        dispatch!(Level::new(), _ => {
            for (step, word) in words.iter_mut().enumerate() {
                *word = (sequence.at(first_symbol + step as u64) >> shift) as Word;
            }
        });
    }
}

/// Makes any message look random on the air, so that no user stays on or off for a block. Applying it twice
/// gives the message back.
#[derive(Debug, Clone, Copy)]
pub struct Scrambler(Sequence);

impl Scrambler {
    /// Both ends of a link need the same `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Sequence::new(seed, b"scramble"))
    }

    /// Changes `words`, the first of which is symbol `first_symbol`. The orders of `sum`'s users are powers of two.
    pub fn apply(&self, first_symbol: u64, words: &mut [Word], sum: &SumConstellation) {
        let mask = sum.levels().len() as Word - 1;
        for (word, symbol) in words.iter_mut().zip(first_symbol..) {
            *word ^= self.0.at(symbol) as Word & mask;
        }
    }
}

/// Turns words into one complex sample for each user, in √W.
///
/// Every sample gets one of 256 phases at random. The data is in the energy alone, and amplitudes
/// with a fixed phase would have a mean, which radios remove as DC. Users with a
/// [modulation](crate::Constellation::modulation) send its points as they are.
#[derive(Debug, Clone)]
pub struct Modulator {
    users: usize,
    /// Row `word` holds each user's amplitude.
    amplitudes: Vec<f32>,
    phasors: Box<[Complex32; 256]>,
    phases: Sequence,
    /// Empty without a modulation. Otherwise row `word` holds each user's sample.
    points: Vec<Complex32>,
    /// Likewise a row for each pilot.
    pilots: Vec<Complex32>,
}

impl Modulator {
    /// A modulator whose phases depend only on `seed` and the symbol's index.
    pub fn new(sum: &SumConstellation, seed: u64) -> Self {
        let words = 0..sum.levels().len() as Word;
        let users = sum.users();
        let seats = || users.iter().enumerate();
        let (mut points, mut pilots) = (Vec::new(), Vec::new());
        if users.iter().any(|user| user.modulation().is_some()) {
            for (word, (seat, user)) in words
                .clone()
                .flat_map(|word| seats().map(move |seat| (word, seat)))
            {
                let point = user
                    .modulation()
                    .map(|qam| qam.point(sum.label(word, seat)));
                points.push(narrow(point.unwrap_or_default() * user.mean_power().sqrt()));
            }
            for index in 0..users.len() {
                pilots.extend(seats().map(|(seat, user)| {
                    narrow(pilot(seat, index, users.len()) * user.mean_power().sqrt())
                }));
            }
        }
        Self {
            points,
            pilots,
            users: users.len(),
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

    /// What each user sends in a block's pilot number `index`. Users with a modulation open each block with one
    /// pilot for each seat. These are orthogonal, and have the user's mean power.
    ///
    /// # Panics
    /// If there is no such pilot.
    pub fn pilot(&self, index: usize) -> &[Complex32] {
        &self.pilots[index * self.users..][..self.users]
    }

    /// Fills `samples` (symbols × users) with `words`, the first of which is symbol `first_symbol`.
    ///
    /// # Panics
    /// If `samples` has another shape or is not in standard layout, or a word is out of range.
    pub fn modulate(&self, first_symbol: u64, words: &[Word], samples: ArrayViewMut2<Complex32>) {
        assert_eq!(samples.dim(), (words.len(), self.users), "symbols × users");
        let samples = samples.into_slice().expect("standard layout");
        if !self.points.is_empty() {
            for (row, word) in samples.chunks_exact_mut(self.users).zip(words) {
                row.copy_from_slice(&self.points[usize::from(*word) * self.users..][..self.users]);
            }
            return;
        }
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
