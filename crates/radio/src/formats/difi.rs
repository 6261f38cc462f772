//! DIFI's data and context packets, a profile of VITA 49.2. Everything is big-endian.

use std::ops::RangeInclusive;

use num_complex::Complex32;
use zerocopy::big_endian::{I64, U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::wire::{Batch, FormatError, Group, Packet, StreamSettings, WireFormat, WireProperties};

/// Each stream repeats its context this often, for a reader that starts late or loses it.
const PACKETS_PER_CONTEXT: u64 = 64;
/// A timestamp may be off by this many samples. Those in the consortium's own capture come from a clock
/// that ticks more slowly than the samples do.
const TIMESTAMP_JITTER: usize = 8;

const BITS: RangeInclusive<u8> = 4..=16;
const CONTEXT_BYTES: usize = size_of::<ContextPacket>();
const PROLOGUE_BYTES: usize = size_of::<Prologue>();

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

/// A stream of timestamped integer samples for each channel. A position is the timestamp.
#[derive(Debug, Clone, Copy, Default)]
pub struct Difi;

impl WireFormat for Difi {
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError> {
        FormatError::require(
            BITS.contains(&stream.bits),
            "DIFI samples have 4 to 16 bits",
        )?;
        FormatError::require(
            is_rate(stream.sample_rate),
            "a DIFI sample rate is from 1 Hz to 10 GHz",
        )?;
        FormatError::require(
            stream.payload_bytes >= CONTEXT_BYTES,
            "a DIFI context packet needs 108 bytes",
        )?;
        Ok(Group::per_channel(
            stream,
            samples_in(stream.payload_bytes, stream.bits),
        ))
    }

    fn write(
        &self,
        stream: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    ) {
        let rows = batch.samples.len() / stream.channels;
        let packet = &mut buffer[..PROLOGUE_BYTES + rows * usize::from(stream.bits) / 4];
        let context = Context::new(stream.sample_rate, stream.bits);
        let time = context.time_of(batch.start as u32, batch.index * rows as u64);
        for channel in 0..stream.channels {
            let stream_id = stream.first_stream_id.wrapping_add(channel as u32);
            let stamp = Stamp {
                stream_id,
                count: batch.index,
                time,
            };
            if batch.index.is_multiple_of(PACKETS_PER_CONTEXT) {
                send(
                    &Stamp {
                        count: batch.index / PACKETS_PER_CONTEXT,
                        ..stamp
                    }
                    .context_packet(context),
                );
            }
            let samples = batch.samples[channel..]
                .iter()
                .step_by(stream.channels)
                .copied();
            stamp.data_packet(packet, samples, stream.bits, stream.little_endian);
            send(packet);
        }
    }

    fn parse(&self, stream: &StreamSettings, datagram: &[u8], samples: &mut [Complex32]) -> Packet {
        let (stream_id, body) = match read_packet(datagram) {
            Ok(packet) => packet,
            Err(rejected) => return rejected,
        };
        let channel = stream_id.wrapping_sub(stream.first_stream_id) as usize;
        if channel >= stream.channels {
            return Packet::Foreign;
        }
        match body {
            Body::Context(Context { rate, bits }) => {
                // Rates are compared as the wire rounds them.
                let sample_rate = rate as f64 / HERTZ;
                if Context::new(sample_rate, bits) == Context::new(stream.sample_rate, stream.bits)
                {
                    Packet::SameContext
                } else {
                    Packet::NewContext { sample_rate, bits }
                }
            }
            Body::Data(time, payload) => match payload.decode(stream, samples) {
                Some(count) => Packet::Data {
                    position: time.position(),
                    channel,
                    samples: count,
                },
                None => Packet::Malformed,
            },
        }
    }

    fn samples_between(&self, stream: &StreamSettings, from: u128, to: u128) -> i128 {
        let context = Context::new(stream.sample_rate, stream.bits);
        context.samples_between(Timestamp::at(from), Timestamp::at(to))
    }

    fn properties(&self) -> WireProperties {
        WireProperties {
            radios_reassemble: true,
            quantizes: true,
            starts_at_unix_time: true,
            position_jitter: TIMESTAMP_JITTER,
            ..WireProperties::default()
        }
    }
}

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

fn is_rate(hertz: f64) -> bool {
    (1.0..=1e10).contains(&hertz)
}

/// The most samples that fill whole words of a datagram.
fn samples_in(payload_bytes: usize, bits: u8) -> usize {
    let grain = 16 >> bits.trailing_zeros();
    (payload_bytes - PROLOGUE_BYTES) * 4 / usize::from(bits) / grain * grain
}

/// What a context packet says about the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Context {
    /// In units of 2⁻²⁰ Hz.
    rate: i64,
    bits: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Timestamp {
    seconds: u32,
    picoseconds: u64,
}

impl Timestamp {
    fn position(self) -> u128 {
        u128::from(self.seconds) << 64 | u128::from(self.picoseconds)
    }

    fn at(position: u128) -> Self {
        Self {
            seconds: (position >> 64) as u32,
            picoseconds: position as u64,
        }
    }
}

impl Context {
    fn new(sample_rate: f64, bits: u8) -> Self {
        Self {
            rate: (sample_rate * HERTZ).round() as i64,
            bits,
        }
    }

    /// The time of sample number `index`, where sample 0 is at `start` seconds.
    fn time_of(&self, start: u32, index: u64) -> Timestamp {
        let picos = ((i128::from(index) * PICOS) << 20) / i128::from(self.rate);
        Timestamp {
            seconds: start.wrapping_add((picos / PICOS) as u32),
            picoseconds: (picos % PICOS) as u64,
        }
    }

    /// The nearest number of samples from `from` to `to`. The seconds may wrap in between.
    fn samples_between(&self, from: Timestamp, to: Timestamp) -> i128 {
        let seconds = i128::from(to.seconds.wrapping_sub(from.seconds) as i32);
        let picos = seconds * PICOS + i128::from(to.picoseconds) - i128::from(from.picoseconds);
        (picos * i128::from(self.rate) + (PICOS << 19)).div_euclid(PICOS << 20)
    }
}

/// What all packets of one instant share.
#[derive(Clone, Copy)]
struct Stamp {
    stream_id: u32,
    count: u64,
    time: Timestamp,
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

    fn context_packet(self, context: Context) -> [u8; CONTEXT_BYTES] {
        let size = u32::from(context.bits) - 1;
        let mut packet = ContextPacket::new_zeroed();
        packet.prologue = self.prologue(CONTEXT_HEADER, 1, CONTEXT_BYTES);
        packet
            .fields
            .set(CONTEXT_FIELDS | if self.count == 0 { CHANGED } else { 0 });
        packet.reference_point.set(0x64);
        packet.bandwidth.set(context.rate);
        packet.sample_rate.set(context.rate);
        packet.payload_format[0].set(PAYLOAD_FORMAT | size << 6 | size);
        zerocopy::transmute!(packet)
    }

    /// Fills `packet`, which has exactly the room for `samples`.
    fn data_packet(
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
        let code =
            |value: f32| (value * full + 0.5f32.copysign(value)).clamp(-full, full - 1.0) as i16;
        if bits == 16 {
            let order = if little_endian {
                i16::to_le
            } else {
                i16::to_be
            };
            for (bytes, sample) in payload.as_chunks_mut::<4>().0.iter_mut().zip(samples) {
                *bytes = zerocopy::transmute!([order(code(sample.re)), order(code(sample.im))]);
            }
            return;
        }
        let mut bytes = payload.iter_mut();
        let mut pending = 0u32;
        let mut count = 0;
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

enum Body<'a> {
    Data(Timestamp, Payload<'a>),
    Context(Context),
}

/// Returns the packet's stream ID and body, or why it has none.
fn read_packet(datagram: &[u8]) -> Result<(u32, Body<'_>), Packet> {
    let (prologue, bytes) = Prologue::ref_from_prefix(datagram).map_err(|_| Packet::Malformed)?;
    let kind = prologue.header.get() >> 12;
    let has_class = prologue.header.get() & 0x0800 != 0;
    if !has_class || prologue.oui.get() & 0x00FF_FFFF != OUI {
        return Err(Packet::Foreign);
    }
    if usize::from(prologue.words.get()) * 4 != datagram.len() {
        return Err(Packet::Malformed);
    }
    let in_picoseconds =
        prologue.header.get() >> 4 & 3 == 2 && i128::from(prologue.picoseconds.get()) < PICOS;
    let packet = match (kind, ContextPacket::ref_from_bytes(datagram)) {
        (1, _) if in_picoseconds => {
            let time = Timestamp {
                seconds: prologue.seconds.get(),
                picoseconds: prologue.picoseconds.get(),
            };
            Body::Data(
                time,
                Payload {
                    bytes,
                    padding: (prologue.oui.get() >> 27) as usize,
                },
            )
        }
        (4 | 5, _) if prologue.words.get() == 11 => return Err(Packet::Ignored),
        (4, Ok(packet)) if packet.fields.get() & !CHANGED == CONTEXT_FIELDS => {
            let format = packet.payload_format[0].get();
            let context = Context {
                rate: packet.sample_rate.get(),
                bits: (format & 63) as u8 + 1,
            };
            let is_plain = format == PAYLOAD_FORMAT | ((format & 63) * 65);
            if !is_plain || !BITS.contains(&context.bits) || !is_rate(context.rate as f64 / HERTZ) {
                return Err(Packet::Malformed);
            }
            Body::Context(context)
        }
        _ => return Err(Packet::Malformed),
    };
    Ok((prologue.stream_id.get(), packet))
}

struct Payload<'a> {
    bytes: &'a [u8],
    /// In bits.
    padding: usize,
}

impl Payload<'_> {
    /// Fills the start of `samples` and returns how many there are, if they fit.
    fn decode(&self, stream: &StreamSettings, samples: &mut [Complex32]) -> Option<usize> {
        let width = usize::from(stream.bits);
        let count = (8 * self.bytes.len()).saturating_sub(self.padding) / (2 * width);
        let samples = samples.get_mut(..count)?;
        let sample_of =
            |re: i16, im: i16| Complex32::new(f32::from(re) / 32768.0, f32::from(im) / 32768.0);
        if width == 16 {
            let order = if stream.little_endian {
                i16::from_le
            } else {
                i16::from_be
            };
            for (sample, bytes) in samples.iter_mut().zip(self.bytes.as_chunks::<4>().0) {
                let [re, im]: [i16; 2] = zerocopy::transmute!(*bytes);
                *sample = sample_of(order(re), order(im));
            }
        } else {
            for (index, sample) in samples.iter_mut().enumerate() {
                *sample = sample_of(self.code(2 * index, width), self.code(2 * index + 1, width));
            }
        }
        Some(count)
    }

    /// Value number `index`, of `width` bits, moved to the top of 16.
    fn code(&self, index: usize, width: usize) -> i16 {
        let first_bit = index * width;
        let bytes =
            [0, 1, 2, 3].map(|offset| self.bytes.get(first_bit / 8 + offset).copied().unwrap_or(0));
        let top = (u32::from_be_bytes(bytes) << (first_bit % 8) >> 16) as u16;
        (top & !(u16::MAX >> width)) as i16
    }
}
