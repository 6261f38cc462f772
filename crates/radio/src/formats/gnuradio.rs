//! The datagrams of GNU Radio's `udp_source` and `udp_sink` with header type 1.

use num_complex::Complex32;
use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::wire::{
    Batch, FormatError, Group, INSPECTED_VALUES, Packet, Reading, StreamSettings, WireFormat,
    WireProperties,
};

/// Larger values would overflow an `f32` energy, and no radio sends them.
const LARGEST: f32 = 1e12;

/// The channels are interleaved in one continuous stream, which takes no notice of datagram borders.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct Datagram {
    /// Starts at 1.
    sequence: U64,
    /// The bits of `f32`s. zerocopy's own floats cost a call for each value.
    samples: [[U32; 2]],
}

fn float(bits: U32) -> f32 {
    f32::from_bits(bits.get())
}

impl Datagram {
    fn is_sane(&self) -> bool {
        self.samples
            .as_flattened()
            .iter()
            .fold(true, |sane, value| sane & (float(*value).abs() < LARGEST))
    }
}

fn samples_in(stream: &StreamSettings) -> usize {
    (stream.payload_bytes - size_of::<U64>()) / size_of::<[U32; 2]>()
}

/// The channel that comes next after so many `datagrams` of so many `samples`.
fn channel_after(datagrams: u64, samples: usize, channels: usize) -> usize {
    // No sender gets to 2⁶³ by counting, so such a count was chosen as a start, and starts a row.
    if datagrams >= 1 << 63 {
        return 0;
    }
    (datagrams % channels as u64) as usize * samples % channels
}

/// A sequence number, then `f32` pairs. A position is the sequence number.
#[derive(Debug, Clone, Copy, Default)]
pub struct GnuRadio;

impl WireFormat for GnuRadio {
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError> {
        FormatError::require(
            stream.payload_bytes.is_multiple_of(8),
            "GNU Radio's datagrams are a multiple of 8 bytes",
        )?;
        Ok(Group::interleaved(stream, samples_in(stream)))
    }

    fn write(
        &self,
        _: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    ) {
        let datagram = Datagram::mut_from_bytes(buffer).expect("the size is checked");
        datagram
            .sequence
            .set(batch.start.wrapping_add(batch.index + 1));
        for (pair, sample) in datagram.samples.iter_mut().zip(batch.samples) {
            *pair = [sample.re.to_bits().into(), sample.im.to_bits().into()];
        }
        send(buffer);
    }

    fn parse(&self, stream: &StreamSettings, bytes: &[u8], samples: &mut [Complex32]) -> Packet {
        let Ok(datagram) = Datagram::ref_from_bytes(bytes) else {
            return Packet::Malformed;
        };
        let count = datagram.samples.len();
        if count > samples.len() || !datagram.is_sane() {
            return Packet::Malformed;
        }
        for (sample, [re, im]) in samples.iter_mut().zip(&datagram.samples) {
            *sample = Complex32::new(float(*re), float(*im));
        }
        let sequence = datagram.sequence.get();
        let channel = channel_after(sequence.wrapping_sub(1), count, stream.channels);
        Packet::Data {
            position: sequence.into(),
            channel,
            samples: count,
        }
    }

    fn samples_between(&self, stream: &StreamSettings, from: u128, to: u128) -> i128 {
        let datagrams = to.wrapping_sub(from) as i64;
        i128::from(datagrams) * samples_in(stream) as i128
    }

    fn first_channel(&self, stream: &StreamSettings, start: u64) -> usize {
        channel_after(start, samples_in(stream), stream.channels)
    }

    fn inspect(&self, _: &StreamSettings, bytes: &[u8]) -> Option<Reading> {
        let (sequence, values) = bytes.split_first_chunk()?;
        let is_count = |sequence: u64| (1..1 << 32).contains(&sequence);
        let is_in_order = is_count(u64::from_le_bytes(*sequence));
        if is_count(u64::from_be_bytes(*sequence)) {
            return Some(Reading::OtherByteOrder);
        }
        let is_signal = |value: f32| (1e-15..1e6).contains(&value.abs());
        let mut count = 0;
        let mut as_sent = 0;
        let mut swapped = 0;
        for value in values.as_chunks().0.iter().take(INSPECTED_VALUES) {
            count += u32::from(f32::from_le_bytes(*value) != 0.0);
            as_sent += u32::from(is_signal(f32::from_le_bytes(*value)));
            swapped += u32::from(is_signal(f32::from_be_bytes(*value)));
        }
        if count < 8 || !is_in_order {
            None
        } else if 4 * as_sent >= 3 * count {
            Some(Reading::Plausible)
        } else if 10 * swapped >= 9 * count {
            Some(Reading::OtherByteOrder)
        } else {
            Some(Reading::OtherSampleType)
        }
    }

    fn properties(&self) -> WireProperties {
        WireProperties {
            ignores_sample_rate: true,
            counts_datagrams: true,
            ..WireProperties::default()
        }
    }
}
