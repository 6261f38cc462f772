//! A bad network, for the software radio.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::scenario::Software;

/// Loses, repeats and reorders the datagrams of one direction.
pub(super) struct Faults {
    random: Xoshiro256PlusPlus,
    loss: f64,
    duplicates: f64,
    reordering: f64,
    junk: f64,
    /// A datagram that is being overtaken, and by how many more.
    held: Option<(Vec<u8>, u64)>,
}

impl Faults {
    /// The faults on the way to the radio, and those on the way back.
    pub(super) fn both_ways(keys: &Software, seed: u64) -> [Self; 2] {
        [
            (keys.loss_to_radio, 0.0, seed),
            (keys.loss_from_radio, keys.junk, !seed),
        ]
        .map(|(loss, junk, seed)| Self {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            loss,
            duplicates: keys.duplicates,
            reordering: keys.reordering,
            junk,
            held: None,
        })
    }

    fn happens(&mut self, chance: f64) -> bool {
        chance > 0.0 && (self.random.next_u64() as f64) <= chance * u64::MAX as f64
    }

    /// Calls `deliver` with whatever comes out when `datagram` goes in.
    pub(super) fn pass(&mut self, datagram: &[u8], mut deliver: impl FnMut(&[u8])) {
        if self.happens(self.loss) {
            return;
        }
        if self.held.is_none() && self.happens(self.reordering) {
            self.held = Some((datagram.to_vec(), 1 + self.random.next_u64() % 3));
            return;
        }
        deliver(datagram);
        if self.happens(self.duplicates) {
            deliver(datagram);
        }
        if self.happens(self.junk) {
            match self.random.next_u64() % 3 {
                0 => deliver(&[]),
                1 => deliver(&datagram[..datagram.len() / 2]),
                _ => deliver(&vec![0x20; datagram.len()]),
            }
        }
        self.held.iter_mut().for_each(|held| held.1 -= 1);
        if let Some((late, _)) = self.held.take_if(|held| held.1 == 0) {
            deliver(&late);
        }
    }
}
