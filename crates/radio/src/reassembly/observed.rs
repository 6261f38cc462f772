//! What the datagrams show about how their sender is set up.

use crate::wire::Reading;

/// Votes fade once there are this many, so that the recent ones decide.
const MOST_VOTES: u32 = 1024;
const FEWEST_VOTES: u32 = 4;
const VOTES_FOR_CERTAINTY: u32 = 64;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Observed {
    /// How most datagrams look, if that is clear.
    pub(crate) reading: Option<Reading>,
    /// The streams that come, if each channel has its own.
    pub(crate) streams: Option<usize>,
    /// As announced, or else as the timestamps imply.
    pub(crate) sample_rate: f64,
    pub(crate) bits: u8,
    /// A depth that fits the timestamps, where the one above does not.
    pub(crate) implied_bits: Option<u8>,
    /// The size of the newest data datagram.
    pub(crate) datagram_bytes: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Votes([(Reading, u32); 3]);

impl Votes {
    pub(super) fn new() -> Self {
        let readings = [
            Reading::Plausible,
            Reading::OtherByteOrder,
            Reading::OtherSampleType,
        ];
        Self(readings.map(|reading| (reading, 0)))
    }

    fn total(&self) -> u32 {
        self.0.iter().map(|(_, votes)| votes).sum()
    }

    pub(super) fn add(&mut self, reading: Reading) {
        let fading = u32::from(self.total() >= MOST_VOTES);
        for (candidate, votes) in &mut self.0 {
            *votes = (*votes >> fading) + u32::from(*candidate == reading);
        }
    }

    /// Whether many datagrams have been judged, and nine in ten of them as `reading`.
    pub(super) fn is_certain(&self, reading: Reading) -> bool {
        self.0.iter().any(|(candidate, votes)| {
            *candidate == reading && *votes >= VOTES_FOR_CERTAINTY && 10 * votes >= 9 * self.total()
        })
    }

    pub(super) fn majority(&self) -> Option<Reading> {
        let has_won = |votes: u32| votes >= FEWEST_VOTES && 2 * votes > self.total();
        self.0
            .iter()
            .find(|(_, votes)| has_won(*votes))
            .map(|(reading, _)| *reading)
    }
}
