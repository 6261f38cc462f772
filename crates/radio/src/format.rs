//! What both ends of a stream must agree on.

use crate::{difi, gnuradio};

/// The most that a UDP datagram over IPv4 can carry.
const MAX_PAYLOAD: usize = 65_507;

/// A stream cannot be carried as described.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FormatError(&'static str);

/// The layout of datagrams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// GNU Radio's UDP blocks with header type 1: a sequence number, then `f32` pairs.
    GnuRadio,
    /// DIFI (VITA 49.2), with a stream for each channel.
    Difi,
}

/// One direction of a link.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StreamFormat {
    /// The layout of datagrams.
    pub protocol: Protocol,
    /// The number of channels.
    pub channels: usize,
    /// Samples in a second on each channel. A DIFI reader uses it until a context packet comes.
    pub sample_rate: f64,
    /// The whole UDP payload, header included. A DIFI reader takes any size.
    pub payload_bytes: usize,
    /// DIFI: the bits of I and of Q, from 4 to 16. A reader uses it until a context packet comes.
    pub bits: u8,
    /// DIFI: 16-bit samples have their low byte first, as gr-difi sends them on x86.
    pub little_endian: bool,
    /// DIFI: the first channel's stream ID. The others count up from it.
    pub first_stream_id: u32,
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
}

impl StreamFormat {
    /// Datagrams that fit an Ethernet frame, with 16 big-endian bits from stream 0 on for DIFI.
    pub fn new(protocol: Protocol, channels: usize, sample_rate: f64) -> Self {
        Self {
            protocol,
            channels,
            sample_rate,
            payload_bytes: 1472,
            bits: 16,
            little_endian: false,
            first_stream_id: 0,
        }
    }

    /// Checks the format, and says how its rows fall into datagrams.
    pub fn group(&self) -> Result<Group, FormatError> {
        let require = |condition: bool, rule| if condition { Ok(()) } else { Err(FormatError(rule)) };
        require((1..=4096).contains(&self.channels), "a stream has 1 to 4096 channels")?;
        require((64..=MAX_PAYLOAD).contains(&self.payload_bytes), "a datagram has 64 to 65507 bytes")?;
        match self.protocol {
            Protocol::GnuRadio => {
                require(
                    self.payload_bytes.is_multiple_of(8),
                    "GNU Radio's datagrams are a multiple of 8 bytes",
                )?;
                let samples = gnuradio::samples_in(self.payload_bytes);
                let datagrams = (1..=self.channels)
                    .find(|count| (count * samples).is_multiple_of(self.channels))
                    .unwrap_or(1);
                let datagram_rows = (samples / self.channels).max(1);
                Ok(Group {
                    rows: datagrams * samples / self.channels,
                    datagrams,
                    datagram_samples: samples,
                    datagram_rows,
                })
            }
            Protocol::Difi => {
                require(difi::BITS.contains(&self.bits), "DIFI samples have 4 to 16 bits")?;
                require(difi::is_rate(self.sample_rate), "a DIFI sample rate is from 1 Hz to 10 GHz")?;
                require(self.payload_bytes >= difi::CONTEXT_BYTES, "a DIFI context packet needs 108 bytes")?;
                let rows = difi::samples_in(self.payload_bytes, self.bits);
                Ok(Group { rows, datagrams: self.channels, datagram_samples: rows, datagram_rows: rows })
            }
        }
    }
}
