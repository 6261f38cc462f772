//! The datagrams of GNU Radio's `udp_source` and `udp_sink` with header type 1.

use num_complex::Complex32;
use zerocopy::little_endian::{F32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::wire::{Batch, FormatError, Group, Packet, StreamSettings, WireFormat, WireProperties};

/// Larger values would overflow an `f32` energy, and no radio sends them.
const LARGEST: f32 = 1e12;

/// The channels are interleaved in one continuous stream, which takes no notice of datagram borders.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
struct Datagram {
    /// Starts at 1.
    sequence: U64,
    samples: [[F32; 2]],
}

impl Datagram {
    fn is_sane(&self) -> bool {
        self.samples
            .as_flattened()
            .iter()
            .fold(true, |sane, value| sane & (value.get().abs() < LARGEST))
    }
}

fn samples_in(stream: &StreamSettings) -> usize {
    (stream.payload_bytes - size_of::<U64>()) / size_of::<[F32; 2]>()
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
            *pair = [sample.re.into(), sample.im.into()];
        }
        send(buffer);
    }

    fn parse(&self, stream: &StreamSettings, bytes: &[u8], samples: &mut [Complex32]) -> Packet {
        let Ok(datagram) = Datagram::ref_from_bytes(bytes) else {
            return Packet::Malformed;
        };
        let count = datagram.samples.len();
        if bytes.len() != stream.payload_bytes || count > samples.len() || !datagram.is_sane() {
            return Packet::Malformed;
        }
        for (sample, [re, im]) in samples.iter_mut().zip(&datagram.samples) {
            *sample = Complex32::new(re.get(), im.get());
        }
        let sequence = datagram.sequence.get();
        let channel = self.first_channel(stream, sequence.wrapping_sub(1));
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
        // No sender gets to 2⁶³ by counting, so such a count was chosen as a start, and starts a row.
        if start >= 1 << 63 {
            return 0;
        }
        let datagrams = (start % stream.channels as u64) as usize;
        datagrams * samples_in(stream) % stream.channels
    }

    fn properties(&self) -> WireProperties {
        WireProperties {
            ignores_sample_rate: true,
            ..WireProperties::default()
        }
    }
}
