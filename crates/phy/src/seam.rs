//! What a way of deciding must offer, and what it is given.

use ndarray::ArrayView2;
use num_complex::Complex32;

use crate::{SumConstellation, Word};

/// What a detector is told of the link. Received powers are in the unit of the samples' |y|².
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Levels<'a> {
    /// What the users can send.
    pub sum: &'a SumConstellation,
    /// Each user's β, from watts sent to power received.
    pub path_gains: &'a [f64],
    /// σ².
    pub noise: f64,
}

impl<'a> Levels<'a> {
    /// Levels with these three fields.
    pub fn new(sum: &'a SumConstellation, path_gains: &'a [f64], noise: f64) -> Self {
        Self {
            sum,
            path_gains,
            noise,
        }
    }

    /// The mean power at an antenna when `word` is sent, noise included: the paper's c.
    pub fn power(&self, word: Word) -> f64 {
        self.sum.received(word, self.path_gains) + self.noise
    }
}

/// Consecutive symbols as the antennas delivered them.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Received<'a> {
    /// Symbols × antennas.
    pub samples: ArrayView2<'a, Complex32>,
    /// ‖y‖²/N for each symbol.
    pub energies: &'a [f32],
}

impl<'a> Received<'a> {
    /// Symbols with these two fields.
    pub fn new(samples: ArrayView2<'a, Complex32>, energies: &'a [f32]) -> Self {
        Self { samples, energies }
    }
}

/// Decides which word was sent. It sees samples and pilots, and never the data that it is scored against.
///
/// The decisions must not depend on how the symbols are cut into calls. In real time, no method but
/// [`state`](Self::state) and [`restore`](Self::restore) should allocate or block.
#[expect(
    unused_variables,
    reason = "a detector that does not learn has no use for them"
)]
pub trait Detector: Send {
    /// Called before the first symbol, and whenever the `levels` change.
    fn tune(&mut self, levels: &Levels);

    /// Fills `decided` with one of the constellation's words for each symbol.
    fn decide(&mut self, received: Received, decided: &mut [Word]);

    /// Takes one symbol that is known to be `word`.
    fn pilot(&mut self, levels: &Levels, word: Word, received: Received) {}

    /// Called before [`tune`](Self::tune) when the users have changed their transmit levels.
    fn redesigned(&mut self, levels: &Levels) {}

    /// Its own estimate of `word`'s power, if it makes one. Reports say how soon that came near the truth.
    fn estimated_power(&self, levels: &Levels, word: Word) -> Option<f64> {
        None
    }

    /// What it has learnt, for a checkpoint. Without this, a point that was cut short starts again.
    fn state(&self) -> Option<serde_json::Value> {
        None
    }

    /// Goes on from a [`state`](Self::state), and says whether it could.
    fn restore(&mut self, state: &serde_json::Value) -> bool {
        false
    }
}
