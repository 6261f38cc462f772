//! DIFI's data and context packets, a profile of VITA 49.2. Everything is big-endian.

use std::ops::RangeInclusive;

use num_complex::Complex32;
use zerocopy::big_endian::{I64, U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(crate) const BITS: RangeInclusive<u8> = 4..=16;
pub(crate) const CONTEXT_BYTES: usize = size_of::<ContextPacket>();
pub(crate) const PROLOGUE_BYTES: usize = size_of::<Prologue>();

/// The DIFI Consortium's organisation identifier.
const OUI: u32 = 0x006A_621E;
/// The top 12 bits of the header: the packet type, a class ID, and POSIX seconds with picoseconds.
const DATA_HEADER: u16 = 0x18E0;
const CONTEXT_HEADER: u16 = 0x49E0;
/// The fields that a context packet has. The top bit says that one of them changed.
const CONTEXT_FIELDS: u32 = 0x7BB9_8000;
const CHANGED: u32 = 1 << 31;
/// Link-efficient packing of complex Cartesian signed fixed-point items. Their size is in the low bits.
const PAYLOAD_FORMAT: u32 = 0xA000_0000;
/// Frequencies have 20 fractional bits.
const HERTZ: f64 = (1 << 20) as f64;
const PICOS: i128 = 1_000_000_000_000;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct Prologue {
    /// The low four bits count packets. They hide a loss of 16, so only the timestamp is read.
    header: U16,
    words: U16,
    stream_id: U32,
    /// The top five bits count the padding at the end of the payload.
    oui: U32,
    information_class: U16,
    packet_class: U16,
    seconds: U32,
    picoseconds: U64,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct ContextPacket {
    prologue: Prologue,
    fields: U32,
    reference_point: U32,
    bandwidth: I64,
    /// The IF, the RF and the IF offset.
    frequencies: [I64; 3],
    reference_level: U32,
    gain: U32,
    sample_rate: I64,
    timestamp_adjustment: I64,
    calibration_time: U32,
    state: U32,
    payload_format: [U32; 2],
}

pub(crate) fn is_rate(hertz: f64) -> bool {
    (1.0..=1e10).contains(&hertz)
}

/// The most samples that fill whole words of a datagram.
pub(crate) fn samples_in(payload_bytes: usize, bits: u8) -> usize {
    let grain = 16 >> bits.trailing_zeros();
    (payload_bytes - PROLOGUE_BYTES) * 4 / usize::from(bits) / grain * grain
}

/// What a context packet says about the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Context {
    /// In units of 2⁻²⁰ Hz.
    rate: i64,
    pub(crate) bits: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Timestamp {
    seconds: u32,
    picoseconds: u64,
}

impl Context {
    pub(crate) fn new(sample_rate: f64, bits: u8) -> Self {
        Self { rate: (sample_rate * HERTZ).round() as i64, bits }
    }

    /// The time of sample number `index`, where sample 0 is at `start` seconds.
    pub(crate) fn time_of(&self, start: u32, index: u64) -> Timestamp {
        let picos = ((i128::from(index) * PICOS) << 20) / i128::from(self.rate);
        Timestamp { seconds: start.wrapping_add((picos / PICOS) as u32), picoseconds: (picos % PICOS) as u64 }
    }

    /// The nearest number of samples from `from` to `to`. The seconds may wrap in between.
    pub(crate) fn samples_between(&self, from: Timestamp, to: Timestamp) -> i128 {
        let seconds = i128::from(to.seconds.wrapping_sub(from.seconds) as i32);
        let picos = seconds * PICOS + i128::from(to.picoseconds) - i128::from(from.picoseconds);
        (picos * i128::from(self.rate) + (PICOS << 19)).div_euclid(PICOS << 20)
    }
}

/// What all packets of one instant share.
#[derive(Clone, Copy)]
pub(crate) struct Stamp {
    pub(crate) stream_id: u32,
    pub(crate) count: u64,
    pub(crate) time: Timestamp,
}

impl Stamp {
    fn prologue(self, header: u16, class: u16, bytes: usize) -> Prologue {
        Prologue {
            header: (header | (self.count & 15) as u16).into(),
            words: ((bytes / 4) as u16).into(),
            stream_id: self.stream_id.into(),
            oui: OUI.into(),
            information_class: 0.into(),
            packet_class: class.into(),
            seconds: self.time.seconds.into(),
            picoseconds: self.time.picoseconds.into(),
        }
    }

    pub(crate) fn context_packet(self, context: Context) -> [u8; CONTEXT_BYTES] {
        let size = u32::from(context.bits) - 1;
        let mut packet = ContextPacket::new_zeroed();
        packet.prologue = self.prologue(CONTEXT_HEADER, 1, CONTEXT_BYTES);
        packet.fields.set(CONTEXT_FIELDS | if self.count == 0 { CHANGED } else { 0 });
        packet.reference_point.set(0x64);
        packet.bandwidth.set(context.rate);
        packet.sample_rate.set(context.rate);
        packet.payload_format[0].set(PAYLOAD_FORMAT | size << 6 | size);
        zerocopy::transmute!(packet)
    }

    /// Fills `packet`, which has exactly the room for `samples`.
    pub(crate) fn data_packet(
        self,
        packet: &mut [u8],
        samples: impl Iterator<Item = Complex32>,
        bits: u8,
        little_endian: bool,
    ) {
        let prologue = self.prologue(DATA_HEADER, 0, packet.len());
        let (head, payload) = packet.split_at_mut(PROLOGUE_BYTES);
        head.copy_from_slice(prologue.as_bytes());
        let full = f32::from(1u16 << (bits - 1));
        let code = |value: f32| (value * full + 0.5f32.copysign(value)).clamp(-full, full - 1.0) as i16;
        if bits == 16 {
            let order = if little_endian { i16::to_le } else { i16::to_be };
            for (bytes, sample) in payload.as_chunks_mut::<4>().0.iter_mut().zip(samples) {
                *bytes = zerocopy::transmute!([order(code(sample.re)), order(code(sample.im))]);
            }
            return;
        }
        let (mut bytes, mut pending, mut count) = (payload.iter_mut(), 0u32, 0);
        for value in samples.flat_map(|sample| [sample.re, sample.im]) {
            pending = pending << bits | u32::from(code(value) as u16) & ((1 << bits) - 1);
            count += bits;
            while count >= 8 {
                count -= 8;
                *bytes.next().expect("the packet has room") = (pending >> count) as u8;
            }
        }
    }
}

pub(crate) enum Packet<'a> {
    Data(Timestamp, Payload<'a>),
    Context(Context),
}

pub(crate) enum Rejected {
    /// DIFI that says nothing about samples.
    Version,
    /// Not DIFI.
    Foreign,
    /// Cut short, or with values that make no sense.
    Malformed,
}

/// Returns the packet with its stream ID.
pub(crate) fn parse(datagram: &[u8]) -> Result<(u32, Packet<'_>), Rejected> {
    let (prologue, bytes) = Prologue::ref_from_prefix(datagram).map_err(|_| Rejected::Malformed)?;
    let (kind, has_class) = (prologue.header.get() >> 12, prologue.header.get() & 0x0800 != 0);
    if !has_class || prologue.oui.get() & 0x00FF_FFFF != OUI {
        return Err(Rejected::Foreign);
    }
    if usize::from(prologue.words.get()) * 4 != datagram.len() {
        return Err(Rejected::Malformed);
    }
    let in_picoseconds =
        prologue.header.get() >> 4 & 3 == 2 && i128::from(prologue.picoseconds.get()) < PICOS;
    let packet = match (kind, ContextPacket::ref_from_bytes(datagram)) {
        (1, _) if in_picoseconds => {
            let time = Timestamp { seconds: prologue.seconds.get(), picoseconds: prologue.picoseconds.get() };
            Packet::Data(time, Payload { bytes, padding: (prologue.oui.get() >> 27) as usize })
        }
        (4 | 5, _) if prologue.words.get() == 11 => return Err(Rejected::Version),
        (4, Ok(packet)) if packet.fields.get() & !CHANGED == CONTEXT_FIELDS => {
            let format = packet.payload_format[0].get();
            let context = Context { rate: packet.sample_rate.get(), bits: (format & 63) as u8 + 1 };
            let is_plain = format == PAYLOAD_FORMAT | ((format & 63) * 65);
            if !is_plain || !BITS.contains(&context.bits) || !is_rate(context.rate as f64 / HERTZ) {
                return Err(Rejected::Malformed);
            }
            Packet::Context(context)
        }
        _ => return Err(Rejected::Malformed),
    };
    Ok((prologue.stream_id.get(), packet))
}

pub(crate) struct Payload<'a> {
    bytes: &'a [u8],
    /// In bits.
    padding: usize,
}

impl Payload<'_> {
    pub(crate) fn samples(&self, bits: u8, little_endian: bool) -> impl ExactSizeIterator<Item = Complex32> {
        let width = usize::from(bits);
        let value = move |index: usize| {
            let (at, skip) = (index * width / 8, index * width % 8);
            let code = if width == 16 {
                let pair = [self.bytes[at], self.bytes[at + 1]];
                if little_endian { i16::from_le_bytes(pair) } else { i16::from_be_bytes(pair) }
            } else {
                let word =
                    u32::from_be_bytes([0, 1, 2, 3].map(|i| self.bytes.get(at + i).copied().unwrap_or(0)));
                ((word << skip >> 16) as u16 & !(u16::MAX >> width)) as i16
            };
            f32::from(code) / 32768.0
        };
        let count = (8 * self.bytes.len()).saturating_sub(self.padding) / (2 * width);
        (0..count).map(move |sample| Complex32::new(value(2 * sample), value(2 * sample + 1)))
    }
}
