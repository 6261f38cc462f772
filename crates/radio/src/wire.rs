//! What a wire format has to say about its datagrams.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use num_complex::Complex32;

/// The most that a UDP datagram over IPv4 can carry.
const MAX_PAYLOAD: usize = 65_507;

/// The values at the start of a datagram that [`WireFormat::inspect`] looks at.
pub(crate) const INSPECTED_VALUES: usize = 128;

/// A layout of IQ samples in UDP datagrams.
///
/// A format keeps no state: the [`Encoder`](crate::Encoder) and the [`Reassembler`](crate::Reassembler)
/// do. They call it once a datagram on a real-time thread, so it must not allocate or block. The other
/// methods get only settings that [`group`](Self::group) has accepted, or that
/// [`Packet::NewContext`] has announced.
pub trait WireFormat: Debug + Send + Sync + RefUnwindSafe {
    /// Checks the settings, and says how rows fall into datagrams.
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError>;

    /// Calls `send` with each datagram of `batch`. `buffer` has `stream.payload_bytes` bytes to build
    /// them in, and none may be longer. Each may be accompanied by one datagram without samples.
    fn write(
        &self,
        stream: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    );

    /// Reads a datagram, and puts its samples at the start of `samples`. The bytes may be anything: a
    /// datagram whose samples do not fit, or are not finite, is [`Packet::Malformed`].
    fn parse(&self, stream: &StreamSettings, datagram: &[u8], samples: &mut [Complex32]) -> Packet;

    /// The samples from one [position](Packet::Data) to another: those of all channels if they are
    /// interleaved, and otherwise those of one. By default a position is such a count, in 64 bits.
    fn samples_between(&self, _stream: &StreamSettings, from: u128, to: u128) -> i128 {
        i128::from(to.wrapping_sub(from) as i64)
    }

    /// The channel that a reader expects first in a stream that begins at [`start`](Batch::start).
    fn first_channel(&self, _stream: &StreamSettings, _start: u64) -> usize {
        0
    }

    /// A data datagram's number in its stream, modulo 16, if it has one beside its position. It stands
    /// in for the positions of a sender whose clock cannot be trusted.
    fn short_count(&self, _datagram: &[u8]) -> Option<u8> {
        None
    }

    /// Whether a datagram's values look as they should, if it shows that. Faults are named by the
    /// majority of many datagrams, so one may be misjudged.
    fn inspect(&self, _stream: &StreamSettings, _datagram: &[u8]) -> Option<Reading> {
        None
    }

    /// What the format supports. By default, nothing.
    fn properties(&self) -> WireProperties {
        WireProperties::default()
    }
}

/// What a [`WireFormat`] declares about itself. The defaults assume the least.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WireProperties {
    /// Radios put interleaved datagrams in place by their positions. Otherwise they take them as they
    /// come, a loss can swap their channels, and the session checks for that and undoes it.
    pub radios_reassemble: bool,
    /// Samples travel as integers of [`StreamSettings::bits`] bits.
    pub quantizes: bool,
    /// The datagrams are the same at any sample rate.
    pub ignores_sample_rate: bool,
    /// [`Batch::start`] should be the Unix time in seconds. Otherwise it is 0 in a live run.
    pub starts_at_unix_time: bool,
    /// The samples by which a datagram's position may be off.
    pub position_jitter: usize,
    /// Senders announce their rate and bits from time to time, so data may come before they are known.
    pub has_context: bool,
    /// Positions count interleaved datagrams, whose size may change. [`WireFormat::samples_between`]
    /// takes each to have the size in the settings.
    pub counts_datagrams: bool,
}

/// How a datagram's values look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Like a signal.
    Plausible,
    /// Like a signal only once their bytes are swapped.
    OtherByteOrder,
    /// Like numbers of another type or width.
    OtherSampleType,
}

/// The samples of one datagram if channels are interleaved, and otherwise of one for each channel.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// Where the stream's count or clock began.
    pub start: u64,
    /// The batches before this one.
    pub index: u64,
    /// Interleaved by channel. Every batch has the same number.
    pub samples: &'a [Complex32],
}

/// What a datagram turned out to be.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Packet {
    /// Samples.
    Data {
        /// Where the first belongs, in the terms of [`WireFormat::samples_between`].
        position: u128,
        /// The channel of the first.
        channel: usize,
        /// How many there are.
        samples: usize,
    },
    /// A description of the stream that agrees with its settings.
    SameContext,
    /// A description of the stream that replaces these settings from here on.
    NewContext {
        /// In Hz.
        sample_rate: f64,
        /// Of I and of Q.
        bits: u8,
    },
    /// Valid, but it says nothing about samples.
    Ignored,
    /// Of this protocol, but not of a stream that was asked for.
    OtherStream {
        /// Its stream ID.
        id: u32,
    },
    /// Of another protocol or stream.
    Foreign,
    /// Cut short, or with values that make no sense.
    Malformed,
}

/// A stream cannot be carried as described.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(&'static str);

impl FormatError {
    /// Fails with `rule` as the message, unless it `holds`.
    pub fn require(holds: bool, rule: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self(rule)) }
    }
}

/// One direction of a link, in any [`WireFormat`]. A format uses the settings that it has a use for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StreamSettings {
    /// The number of channels.
    pub channels: usize,
    /// Samples in a second on each channel.
    pub sample_rate: f64,
    /// The whole UDP payload, header included.
    pub payload_bytes: usize,
    /// The bits of I and of Q.
    pub bits: u8,
    /// Samples have their low byte first.
    pub little_endian: bool,
    /// The first channel's stream ID. The others count up from it.
    pub first_stream_id: u32,
}

impl StreamSettings {
    /// Datagrams that fit an Ethernet frame, with 16 big-endian bits from stream 0 on.
    pub fn new(channels: usize, sample_rate: f64) -> Self {
        Self {
            channels,
            sample_rate,
            payload_bytes: 1472,
            bits: 16,
            little_endian: false,
            first_stream_id: 0,
        }
    }

    /// Checks the settings, and says how rows fall into the datagrams of `wire`.
    pub fn group(&self, wire: &dyn WireFormat) -> Result<Group, FormatError> {
        FormatError::require(
            (1..=4096).contains(&self.channels),
            "a stream has 1 to 4096 channels",
        )?;
        FormatError::require(
            (64..=MAX_PAYLOAD).contains(&self.payload_bytes),
            "a datagram has 64 to 65507 bytes",
        )?;
        let group = wire.group(self)?;
        FormatError::require(group.rows > 0, "a datagram has no room for a sample")?;
        Ok(group)
    }
}

/// The fewest rows that fill whole data datagrams. A row is one sample of each channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The rows.
    pub rows: usize,
    /// The datagrams that they fill.
    pub datagrams: usize,
    /// The samples in one datagram.
    pub datagram_samples: usize,
    /// The stretch of rows that one datagram spans, rounded down but at least 1.
    pub datagram_rows: usize,
    /// Whether all channels share one stream of datagrams.
    pub(crate) interleaved: bool,
}

impl Group {
    /// All channels share one stream, which takes no notice of where its datagrams end.
    pub fn interleaved(stream: &StreamSettings, datagram_samples: usize) -> Self {
        let channels = stream.channels.max(1);
        let fills_rows =
            |datagrams: &usize| (datagrams * datagram_samples).is_multiple_of(channels);
        let datagrams = (1..channels).find(fills_rows).unwrap_or(channels);
        Self {
            rows: datagrams * datagram_samples / channels,
            datagrams,
            datagram_samples,
            datagram_rows: (datagram_samples / channels).max(1),
            interleaved: true,
        }
    }

    /// Each channel has a stream of its own.
    pub fn per_channel(stream: &StreamSettings, datagram_samples: usize) -> Self {
        Self {
            rows: datagram_samples,
            datagrams: stream.channels,
            datagram_samples,
            datagram_rows: datagram_samples,
            interleaved: false,
        }
    }

    /// Whether a radio takes these datagrams as they come, and deals their samples out in turn.
    pub fn is_dealt_in_turn(&self, wire: &dyn WireFormat) -> bool {
        self.interleaved && !wire.properties().radios_reassemble
    }

    /// Whether losing a datagram on the way to a radio swaps its channels, by taking a part of a row.
    pub fn can_swap_channels(&self, wire: &dyn WireFormat) -> bool {
        self.is_dealt_in_turn(wire) && self.datagrams > 1
    }

    /// The streams of datagrams that run side by side.
    pub(crate) fn streams(&self) -> usize {
        if self.interleaved { 1 } else { self.datagrams }
    }
}
