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
    /// Where groups or users take turns, whose turn these levels are for. Otherwise 0.
    pub slot: usize,
}

impl<'a> Levels<'a> {
    /// Levels with these three fields, for the first slot.
    pub fn new(sum: &'a SumConstellation, path_gains: &'a [f64], noise: f64) -> Self {
        Self {
            sum,
            path_gains,
            noise,
            slot: 0,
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
    /// Where symbols come in blocks, those that opened this one: pilots × antennas.
    pub pilots: ArrayView2<'a, Complex32>,
    /// The true channel, from √W to the samples, for a receiver that is told it. A row has all antennas of
    /// the first user, then of the second, and so on. There is a row for each symbol, or one for all, or none.
    pub gains: ArrayView2<'a, Complex32>,
}

impl<'a> Received<'a> {
    /// Symbols with these two fields, and with no pilots or gains.
    #[inline]
    pub fn new(samples: ArrayView2<'a, Complex32>, energies: &'a [f32]) -> Self {
        let none = ArrayView2::from(&[] as &[[Complex32; 1]]);
        Self {
            samples,
            energies,
            pilots: none,
            gains: none,
        }
    }

    pub(crate) fn row(&self, symbol: usize) -> &'a [Complex32] {
        row(self.samples, symbol)
    }

    pub(crate) fn gains_of(&self, symbol: usize, user: usize) -> &'a [Complex32] {
        let antennas = self.samples.ncols();
        let last = self
            .gains
            .nrows()
            .checked_sub(1)
            .expect("this receiver is told the gains");
        &row(self.gains, symbol.min(last))[user * antennas..][..antennas]
    }

    pub(crate) fn gains_change_at(&self, symbol: usize) -> bool {
        symbol == 0
            || symbol < self.gains.nrows() && row(self.gains, symbol) != row(self.gains, symbol - 1)
    }
}

fn row(rows: ArrayView2<'_, Complex32>, index: usize) -> &[Complex32] {
    &rows.to_slice().expect("standard layout")[index * rows.ncols()..][..rows.ncols()]
}

/// Decides which word was sent. It sees samples and pilots, and never the data that it is scored against.
///
/// Where the link sends blocks, each call of [`decide`](Self::decide) brings the data of one. Otherwise the
/// decisions must not depend on how the symbols are cut into calls. In real time, no method but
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
