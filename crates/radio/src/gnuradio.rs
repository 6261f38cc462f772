//! The datagrams of GNU Radio's `udp_source` and `udp_sink` with header type 1.

use num_complex::Complex32;
use zerocopy::little_endian::{F32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// Larger values would overflow an `f32` energy, and no radio sends them.
const LARGEST: f32 = 1e12;

/// The channels are interleaved in one continuous stream, which takes no notice of datagram borders.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(crate) struct Datagram {
    /// Starts at 1.
    pub(crate) sequence: U64,
    pub(crate) samples: [[F32; 2]],
}

pub(crate) fn samples_in(payload_bytes: usize) -> usize {
    (payload_bytes - size_of::<U64>()) / size_of::<[F32; 2]>()
}

/// The channel of the first sample in the datagram that follows `count` others.
///
/// No sender gets to 2⁶³ by counting, so such a count was chosen as a start, and starts a row.
pub(crate) fn first_channel(count: u64, samples: usize, channels: usize) -> usize {
    if count >= 1 << 63 { 0 } else { (count % channels as u64) as usize * samples % channels }
}

impl Datagram {
    pub(crate) fn fill(&mut self, sequence: u64, samples: &[Complex32]) {
        self.sequence.set(sequence);
        for (pair, sample) in self.samples.iter_mut().zip(samples) {
            *pair = [sample.re.into(), sample.im.into()];
        }
    }

    pub(crate) fn is_sane(&self) -> bool {
        self.samples.as_flattened().iter().fold(true, |sane, value| sane & (value.get().abs() < LARGEST))
    }

    pub(crate) fn samples(&self) -> impl ExactSizeIterator<Item = Complex32> {
        self.samples.iter().map(|[re, im]| Complex32::new(re.get(), im.get()))
    }
}
