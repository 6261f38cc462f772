//! Measures from one datagram to another.

use std::sync::Arc;

use crate::wire::{FormatError, StreamSettings, WireFormat, WireProperties};

/// [Short counts](WireFormat::short_count) wrap at this.
const COUNTS: i128 = 16;

/// Where a datagram says that it belongs, in its format's own terms.
pub(super) type Mark = u128;

/// The samples of one datagram.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub(super) mark: Mark,
    /// The channel of the mark, which is 0 unless the channels are interleaved.
    pub(super) lead: u64,
    /// Which of the streams of datagrams it is in, which is 0 if they are.
    pub(super) lane: usize,
    pub(super) len: usize,
    pub(super) count: Option<u8>,
    /// The size of the datagram.
    pub(super) bytes: usize,
}

impl Piece {
    /// The datagrams from `earlier` to this one by their short counts, from -7 to 8.
    pub(super) fn counted_from(self, earlier: Piece) -> Option<i128> {
        let difference = i128::from(self.count?) - i128::from(earlier.count?);
        Some((difference + 7).rem_euclid(COUNTS) - 7)
    }
}

/// A wire format with the settings that it is read by.
#[derive(Debug)]
pub(super) struct Ruler {
    pub(super) wire: Arc<dyn WireFormat>,
    pub(super) properties: WireProperties,
    /// As the latest context packet has it.
    pub(super) stream: StreamSettings,
    /// The streams of datagrams, and so the positions from one sample of a datagram to the next.
    pub(super) lanes: usize,
    /// In a datagram of the configured size.
    pub(super) datagram_samples: usize,
    pub(super) datagram_rows: usize,
}

impl Ruler {
    pub(super) fn new(
        wire: Arc<dyn WireFormat>,
        stream: &StreamSettings,
    ) -> Result<Self, FormatError> {
        let group = stream.group(&*wire)?;
        Ok(Self {
            properties: wire.properties(),
            wire,
            stream: stream.clone(),
            lanes: group.streams(),
            datagram_samples: group.datagram_samples,
            datagram_rows: group.datagram_rows,
        })
    }

    fn samples(&self, from: Mark, to: Mark) -> i128 {
        self.wire.samples_between(&self.stream, from, to)
    }

    pub(super) fn positions(&self, from: Mark, to: Mark) -> i128 {
        self.samples(from, to) * self.lanes as i128
    }

    /// For marks that count datagrams.
    pub(super) fn datagrams(&self, from: Mark, to: Mark) -> i128 {
        self.samples(from, to) / self.datagram_samples as i128
    }

    /// The positions that `piece` spans.
    pub(super) fn extent(&self, piece: Piece) -> u64 {
        (piece.len * self.lanes) as u64
    }

    /// The samples by which the mark of `piece` may be off.
    pub(super) fn jitter(&self, piece: Piece) -> i128 {
        self.properties.position_jitter.min(piece.len / 4) as i128
    }

    /// Whether the marks put `later` right after `earlier`.
    pub(super) fn follows(&self, earlier: Piece, later: Piece) -> bool {
        (self.samples(earlier.mark, later.mark) - earlier.len as i128).abs() <= self.jitter(earlier)
    }

    /// The datagrams from one piece to another by their marks, if their short counts bear that out.
    pub(super) fn agreed_datagrams(&self, from: Piece, to: Piece) -> Option<i128> {
        let samples = self.samples(from.mark, to.mark);
        let len = from.len as i128;
        let datagrams = (samples + len / 2).div_euclid(len);
        let is_whole = (samples - datagrams * len).abs() <= self.jitter(from);
        (is_whole && (datagrams - to.counted_from(from)?) % COUNTS == 0).then_some(datagrams)
    }
}
