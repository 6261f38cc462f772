//! What a reassembler has counted.

/// What has arrived so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Data datagrams whose samples were used.
    pub accepted: u64,
    /// Data datagrams that were given up on.
    pub lost: u64,
    /// Datagrams that had come before.
    pub duplicates: u64,
    /// Datagrams that came out of order, but in time.
    pub reordered: u64,
    /// Datagrams that came after they were given up on, or that precede the first to come.
    pub late: u64,
    /// Datagrams of no bytes. GNU Radio sends three when it stops.
    pub empty: u64,
    /// Datagrams of the wrong size, or with impossible contents.
    pub malformed: u64,
    /// The size of the latest of those.
    pub malformed_bytes: usize,
    /// Datagrams of another protocol or stream, or from far outside this stream's time.
    pub foreign: u64,
    /// DIFI context packets.
    pub contexts: u64,
    /// Times that the sender's count or clock went back, or its format changed.
    pub restarts: u64,
    /// Samples whose I or Q reaches 127/128 of full scale, the last code of a coarser DIFI stream, or
    /// that of a [narrow converter](Self::narrow_converter_bits).
    pub clipped: u64,
    /// The bits of a converter that fills only the low end of 16-bit words, once it is seen to clip.
    pub narrow_converter_bits: Option<u8>,
    /// Samples handed out, of all channels.
    pub samples: u64,
    /// The lowest and the highest ID of the streams that came but were not asked for.
    pub other_streams: Option<(u32, u32)>,
}
