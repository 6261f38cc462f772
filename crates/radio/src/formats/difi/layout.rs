//! The fields of DIFI's packets, and the arithmetic of their timestamps.

use std::ops::RangeInclusive;

use zerocopy::big_endian::{I64, U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(super) const BITS: RangeInclusive<u8> = 4..=16;
pub(super) const CONTEXT_BYTES: usize = size_of::<ContextPacket>();
pub(super) const PROLOGUE_BYTES: usize = size_of::<Prologue>();

/// The DIFI Consortium's organisation identifier.
pub(super) const OUI: u32 = 0x006A_621E;
/// The top 12 bits of the header: the packet type, a class ID, and POSIX seconds with picoseconds.
pub(super) const DATA_HEADER: u16 = 0x18E0;
pub(super) const CONTEXT_HEADER: u16 = 0x49E0;
/// The fields that a context packet has. The top bit says that one of them changed.
pub(super) const CONTEXT_FIELDS: u32 = 0x7BB9_8000;
pub(super) const SHORT_CONTEXT_FIELDS: u32 = 0x39A1_8000;
pub(super) const CHANGED: u32 = 1 << 31;
/// Link-efficient packing of complex Cartesian signed fixed-point items. Their size is in the low bits.
pub(super) const PAYLOAD_FORMAT: u32 = 0xA000_0000;
/// Frequencies have 20 fractional bits.
pub(super) const HERTZ: f64 = (1 << 20) as f64;
pub(super) const PICOS: i128 = 1_000_000_000_000;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Prologue {
    /// The low four bits count packets. They hide a loss of 16, which the timestamp shows.
    pub(super) header: U16,
    pub(super) words: U16,
    pub(super) stream_id: U32,
    /// The top five bits count the padding at the end of the payload.
    pub(super) oui: U32,
    pub(super) information_class: U16,
    pub(super) packet_class: U16,
    pub(super) seconds: U32,
    pub(super) picoseconds: U64,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct ContextPacket {
    pub(super) prologue: Prologue,
    pub(super) fields: U32,
    pub(super) reference_point: U32,
    pub(super) bandwidth: I64,
    /// The IF, the RF and the IF offset.
    pub(super) frequencies: [I64; 3],
    pub(super) reference_level: U32,
    pub(super) gain: U32,
    pub(super) sample_rate: I64,
    pub(super) timestamp_adjustment: I64,
    pub(super) calibration_time: U32,
    pub(super) state: U32,
    pub(super) payload_format: [U32; 2],
}

/// The context of 18 words that gr-difi can be set to send. Its header promises a timestamp that it lacks.
#[derive(FromBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct ShortContextPacket {
    identifiers: [U32; 4],
    pub(super) fields: U32,
    /// The bandwidth, the IF, the RF and the IF offset.
    frequencies: [I64; 4],
    pub(super) sample_rate: I64,
    state: U32,
    pub(super) payload_format: [U32; 2],
}

pub(super) fn is_rate(hertz: f64) -> bool {
    (1.0..=1e10).contains(&hertz)
}

/// The most samples that fill whole words of a datagram.
pub(super) fn samples_in(payload_bytes: usize, bits: u8) -> usize {
    let grain = 16 >> bits.trailing_zeros();
    (payload_bytes - PROLOGUE_BYTES) * 4 / usize::from(bits) / grain * grain
}

/// What a context packet says about the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Context {
    /// In units of 2⁻²⁰ Hz.
    pub(super) rate: i64,
    pub(super) bits: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Timestamp {
    pub(super) seconds: u32,
    pub(super) picoseconds: u64,
}

impl Timestamp {
    pub(super) fn position(self) -> u128 {
        u128::from(self.seconds) << 64 | u128::from(self.picoseconds)
    }

    pub(super) fn at(position: u128) -> Self {
        Self {
            seconds: (position >> 64) as u32,
            picoseconds: position as u64,
        }
    }
}

impl Context {
    pub(super) fn new(sample_rate: f64, bits: u8) -> Self {
        Self {
            rate: (sample_rate * HERTZ).round() as i64,
            bits,
        }
    }

    /// The time of sample number `index`, where sample 0 is at `start` seconds.
    pub(super) fn time_of(&self, start: u32, index: u64) -> Timestamp {
        let picos = ((i128::from(index) * PICOS) << 20) / i128::from(self.rate);
        Timestamp {
            seconds: start.wrapping_add((picos / PICOS) as u32),
            picoseconds: (picos % PICOS) as u64,
        }
    }

    /// The nearest number of samples from `from` to `to`. The seconds may wrap in between.
    pub(super) fn samples_between(&self, from: Timestamp, to: Timestamp) -> i128 {
        let seconds = i128::from(to.seconds.wrapping_sub(from.seconds) as i32);
        let picos = seconds * PICOS + i128::from(to.picoseconds) - i128::from(from.picoseconds);
        (picos * i128::from(self.rate) + (PICOS << 19)).div_euclid(PICOS << 20)
    }
}
