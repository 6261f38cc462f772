//! A stream in one of the two formats that have a [`Protocol`].

use std::sync::Arc;

use crate::formats::difi::Difi;
use crate::formats::gnuradio::GnuRadio;
use crate::wire::{FormatError, Group, StreamSettings, WireFormat};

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
    /// The whole UDP payload, header included. A reader follows the sender to any size.
    pub payload_bytes: usize,
    /// DIFI: the bits of I and of Q, from 4 to 16. A reader uses it until a context packet comes.
    pub bits: u8,
    /// DIFI: 16-bit samples have their low byte first, as gr-difi sends them on x86.
    pub little_endian: bool,
    /// DIFI: the first channel's stream ID. The others count up from it.
    pub first_stream_id: u32,
}

impl StreamFormat {
    /// Datagrams that fit an Ethernet frame, with 16 big-endian bits from stream 0 on for DIFI.
    pub fn new(protocol: Protocol, channels: usize, sample_rate: f64) -> Self {
        let StreamSettings {
            payload_bytes,
            bits,
            little_endian,
            first_stream_id,
            ..
        } = StreamSettings::new(channels, sample_rate);
        Self {
            protocol,
            channels,
            sample_rate,
            payload_bytes,
            bits,
            little_endian,
            first_stream_id,
        }
    }

    /// Checks the format, and says how its rows fall into datagrams.
    pub fn group(&self) -> Result<Group, FormatError> {
        self.settings().group(&*self.wire())
    }

    pub(crate) fn wire(&self) -> Arc<dyn WireFormat> {
        match self.protocol {
            Protocol::GnuRadio => Arc::new(GnuRadio),
            Protocol::Difi => Arc::new(Difi),
        }
    }

    pub(crate) fn settings(&self) -> StreamSettings {
        let Self {
            channels,
            sample_rate,
            payload_bytes,
            bits,
            little_endian,
            first_stream_id,
            ..
        } = *self;
        StreamSettings {
            channels,
            sample_rate,
            payload_bytes,
            bits,
            little_endian,
            first_stream_id,
        }
    }
}
