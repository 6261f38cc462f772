//! The random numbers of one draw of a packet or a block.

use num_complex::{Complex32, Complex64};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::GaussianSource;

/// The seed of draw number `index`, among those that follow from `key`.
pub(crate) fn seed_of_draw(key: u64, index: u64) -> u64 {
    SplitMix64::seed_from_u64(key ^ index).next_u64()
}

#[derive(Debug)]
pub(crate) struct Random {
    source: GaussianSource,
    blocks: u64,
    words: SplitMix64,
}

impl Random {
    pub(crate) fn new(source: GaussianSource) -> Self {
        Self {
            words: SplitMix64::seed_from_u64(!source.key()),
            blocks: 0,
            source,
        }
    }

    /// Fresh CN(0, 1) samples.
    pub(crate) fn fill(&mut self, samples: &mut [Complex32]) {
        self.source.fill(self.blocks, samples);
        self.blocks += 1;
    }

    /// The same in a vector of their own.
    pub(crate) fn normals(&mut self, count: usize) -> impl Iterator<Item = Complex64> + use<> {
        let mut samples = vec![Complex32::ZERO; count];
        if count > 0 {
            self.fill(&mut samples);
        }
        samples
            .into_iter()
            .map(|z| Complex64::new(z.re.into(), z.im.into()))
    }

    /// Between 0 and 1, and neither.
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.words.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// The index of one of `chances`, which add up to 1.
    pub(crate) fn pick(&mut self, chances: impl Iterator<Item = f64>) -> usize {
        let (mut rest, mut picked) = (self.uniform(), 0);
        for (index, chance) in chances.enumerate() {
            picked = index;
            rest -= chance;
            if rest < 0.0 {
                break;
            }
        }
        picked
    }
}
