//! What a burst is, and how its ID says so.

use simolab_phy::BurstFormat;

/// Frames take the lower half of the burst IDs, in a cycle. Probes take the upper.
pub(super) const FRAME_IDS: u64 = BurstFormat::IDS as u64 / 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Label {
    /// A burst that carries nothing, with its number modulo [`FRAME_IDS`].
    Probe(u64),
    /// A frame, with its index.
    Frame(u64),
}

impl Label {
    pub(super) fn burst_id(self) -> u32 {
        match self {
            Self::Probe(number) => (FRAME_IDS + number) as u32,
            Self::Frame(index) => (index % FRAME_IDS) as u32,
        }
    }
}
