//! A blind receiver for one or two on-off users whose channel holds for a block.
//!
//! ```text
//! samples → plane → starts → fit (decide ⇄ estimate) → who is who
//! ```

mod choice;
mod fit;
mod informed;
mod pair;
mod plane;
mod starts;

pub use self::informed::InformedReceiver;

use self::fit::{EUCLID, Fit, States};
use self::pair::{Pair, on_off_users};
use self::plane::{Found, Plane};
use self::starts::Whitening;
use crate::lanes::LANES;
use crate::{Detector, Levels, Received, SumConstellation, Word};

/// Learns the channel from the block that it decides. It knows only the noise and the mean power at which each
/// user's on level arrives, and tells the users apart by that power.
///
/// A user who is always on or always off is decided too, but far less reliably. Put a
/// [`Scrambler`](crate::Scrambler) around the link.
#[derive(Debug, Clone)]
pub struct BlockReceiver {
    pair: Pair,
    shape: (usize, usize),
    plane: Plane,
    /// The decisions of the best fit so far, and room for those of another.
    states: Vec<[f32; LANES]>,
    trial: Vec<[f32; LANES]>,
}

impl BlockReceiver {
    /// Whether `sum` has one or two users whose levels are 0 and one more. Silent users may follow them.
    pub fn handles(sum: &SumConstellation) -> bool {
        on_off_users(sum).is_some()
    }

    /// Each call of [`decide`](Detector::decide) must then bring one block of so many `symbols` and `antennas`.
    ///
    /// # Panics
    /// Unless it [`handles`](Self::handles) the levels.
    pub fn new(levels: &Levels, symbols: usize, antennas: usize) -> Self {
        let states = vec![[0.0; LANES]; symbols.div_ceil(LANES)];
        Self {
            pair: Pair::of(levels),
            shape: (symbols, antennas),
            plane: Plane::new(antennas, symbols),
            trial: states.clone(),
            states,
        }
    }

    fn fit_two(&mut self) -> Fit {
        let coordinates = &self.plane.coordinates;
        let whitening = Whitening::of(coordinates, self.shape.0);
        let metric = whitening.metric();
        let from = |mut channels, states: &mut States| {
            let rough = fit::settle(coordinates, &metric, &mut channels, 2, states);
            (
                fit::settle(coordinates, &EUCLID, &mut channels, 2, states),
                whitening.accepts(&rough),
            )
        };
        let (mut best, mut is_accepted) = from(whitening.likely(coordinates), &mut self.states);
        for start in whitening.others() {
            if is_accepted {
                break;
            }
            let (other, is_good) = from(start, &mut self.trial);
            if other.score > best.score {
                (best, is_accepted) = (other, is_good);
                std::mem::swap(&mut self.states, &mut self.trial);
            }
        }
        best
    }

    /// Whether the fit's channels are likelier to be the other user's, in Rayleigh fading.
    fn is_crossed(&self, fit: &Fit, noise: f64) -> bool {
        let antennas = self.shape.1 as f64;
        let cost = |channel: usize, user: usize| {
            let mean = self.pair.received[user];
            fit.energies[channel].map_or(0.0, |energy| {
                energy * noise / mean + antennas * libm::log(mean)
            })
        };
        self.pair.users == 2 && cost(0, 1) + cost(1, 0) < cost(0, 0) + cost(1, 1)
    }
}

impl Detector for BlockReceiver {
    fn tune(&mut self, levels: &Levels) {
        self.pair = Pair::of(levels);
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        assert_eq!(received.samples.dim(), self.shape, "one whole block");
        let Found { rank, noise } = self.plane.find(&received, self.pair.users, self.pair.noise);
        let coordinates = &self.plane.coordinates;
        let fit = match rank {
            0 => return decided.fill(self.pair.words[0]),
            1 => fit::settle(
                coordinates,
                &EUCLID,
                &mut starts::single(&coordinates[0]),
                1,
                &mut self.states,
            ),
            _ => self.fit_two(),
        };
        let mut words = self.pair.words;
        if self.is_crossed(&fit, noise) {
            words.swap(1, 2);
        }
        for (word, state) in decided.iter_mut().zip(self.states.as_flattened()) {
            *word = words[*state as usize & 3];
        }
    }
}
