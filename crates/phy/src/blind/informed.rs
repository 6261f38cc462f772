//! The same decisions from the true channel, as a bound on the blind ones.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};

use super::choice::{Geometry, choose, phase_cost};
use super::pair::Pair;
use super::plane::RESOLUTION;
use crate::lanes::{LANES, Lanes, Tile, dot, narrow};
use crate::{Detector, Levels, Received, Word};

/// Decides one or two on-off users from [`Received::gains`], without knowing their phases.
#[derive(Debug, Clone)]
pub struct InformedReceiver {
    pair: Pair,
}

/// What [`choose`] needs of sixteen symbols.
#[derive(Default)]
struct Batch {
    matched: [Tile; 2],
    overlap: Tile,
    costs: [[f32; LANES]; 2],
    first_inverse: [f32; LANES],
}

impl InformedReceiver {
    /// # Panics
    /// Unless [`BlockReceiver::handles`](crate::BlockReceiver::handles) the levels.
    pub fn new(levels: &Levels) -> Self {
        Self {
            pair: Pair::of(levels),
        }
    }

    fn load(&self, received: &Received, symbol: usize, batch: &mut Batch) {
        let Pair {
            users, sent, noise, ..
        } = self.pair;
        let lane = symbol % LANES;
        let gains = [0, users - 1].map(|user| received.gains_of(symbol, user));
        let energies = [0, 1].map(|user| dot(gains[user], gains[user]).re * sent[user]);
        let noise = noise.max(RESOLUTION * (energies[0] + energies[1]));
        for user in 0..2 {
            let matched = dot(gains[user], received.row(symbol)) * sent[user].sqrt() / noise;
            let energy = (energies[user] / noise) as f32;
            batch.matched[user].set(lane, narrow(matched));
            batch.costs[user][lane] = if user < users {
                energy + phase_cost(energy)
            } else {
                f32::INFINITY
            };
        }
        let overlap = dot(gains[0], gains[1]) * (sent[0] * sent[1]).sqrt() / noise;
        batch.overlap.set(lane, narrow(-overlap));
        batch.first_inverse[lane] = (energies[0] / noise + 1e-9).recip() as f32;
    }
}

impl Detector for InformedReceiver {
    fn tune(&mut self, levels: &Levels) {
        self.pair = Pair::of(levels);
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        let mut batch = Batch::default();
        for (words, first) in decided.chunks_mut(LANES).zip((0..).step_by(LANES)) {
            for symbol in first..first + words.len() {
                self.load(&received, symbol, &mut batch);
            }
            let states = dispatch!(Level::new(), simd => {
                let geometry = Geometry {
                    costs: [f32x16::from_slice(simd, &batch.costs[0]), f32x16::from_slice(simd, &batch.costs[1])],
                    overlap: Lanes::load(simd, &batch.overlap),
                    first_inverse: f32x16::from_slice(simd, &batch.first_inverse),
                };
                let matched = [Lanes::load(simd, &batch.matched[0]), Lanes::load(simd, &batch.matched[1])];
                let on = choose(simd, matched, &geometry).on;
                (on[0] + on[1] * 2.0).to_array()
            });
            for (word, state) in words.iter_mut().zip(states) {
                *word = self.pair.words[state as usize];
            }
        }
    }
}
