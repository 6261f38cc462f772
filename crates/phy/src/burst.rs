//! The shape of a frame on its way through a radio.
//!
//! A *chip* is one value on each channel, held for some samples. A burst is a head, the payload with a
//! short tag at regular intervals, and a tail. All three markers are on-off keyed in Manchester pairs,
//! so they can be read from energy alone, at any gain and phase.
//!
//! The head says where the burst starts and which it is. The tail proves that no samples went missing
//! or were added, and gives the clock's drift. The tags, one for each datagram, show datagrams that
//! changed places, which leaves the length as it was.

use num_complex::Complex32;

use crate::modulator::Sequence;

/// The 16-bit frame synchronisation word of IRIG 106 telemetry.
const SYNC_WORD: u64 = 0xEB90;
pub(crate) const SYNC_BITS: usize = 16;
const ID_BITS: usize = 24;
pub(crate) const CHECK_BITS: usize = 16;
pub(crate) const HEAD_BITS: usize = SYNC_BITS + ID_BITS + CHECK_BITS;
const TAG_BITS: usize = 3;
const TAIL_BITS: usize = 16;
const ORDER_BITS: usize = 16;

/// Random phases leave the markers without a mean, and keep channels from cancelling for long.
const PHASORS: [Complex32; 4] = [
    Complex32::ONE,
    Complex32::I,
    Complex32::new(-1.0, 0.0),
    Complex32::new(0.0, -1.0),
];
/// The phases of the markers repeat after this many channels.
pub(crate) const DISTINCT_CHANNELS: usize = 32;

/// The phase that `channel` has in a chip with these [`phases`](BurstFormat::phases).
pub(crate) fn phasor(phases: u64, channel: usize) -> Complex32 {
    PHASORS[phases.rotate_right(2 * channel as u32) as usize % 4]
}

/// Manchester pairs from chip `start` on. The lowest bit goes first, and a 1 is on, then off.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Marker {
    pub(crate) start: usize,
    pub(crate) bits: u64,
    pub(crate) len: usize,
}

impl Marker {
    /// Its first `len` pairs, and the rest.
    pub(crate) fn split_at(self, len: usize) -> [Self; 2] {
        let rest = Self {
            start: self.start + 2 * len,
            bits: self.bits >> len,
            len: self.len - len,
        };
        [Self { len, ..self }, rest]
    }

    /// The chip that is on and the chip that is off, in each pair.
    pub(crate) fn pairs(self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.len).map(move |index| {
            let (first, bit) = (self.start + 2 * index, (self.bits >> index & 1) as usize);
            (first + 1 - bit, first + bit)
        })
    }
}

/// What the two ends of a radio link agree on.
#[derive(Debug, Clone)]
pub struct BurstFormat {
    pub(crate) samples_per_chip: usize,
    pub(crate) payload_chips: usize,
    /// Payload chips between two tags.
    pub(crate) block_chips: usize,
    datagram_rows: usize,
    checks_order: bool,
    key: Sequence,
}

impl BurstFormat {
    /// Burst IDs are below this.
    pub const IDS: u32 = 1 << ID_BITS;
    /// The most that the two ends' clocks may differ, as a fraction.
    pub const MAX_DRIFT: f64 = 300e-6;

    /// `datagram_rows` is the stretch of samples that can be lost or moved as one. Bursts made with
    /// another `seed` are not recognised. Counts of 0 are taken as 1.
    pub fn new(
        payload_chips: usize,
        samples_per_chip: usize,
        datagram_rows: usize,
        seed: u64,
    ) -> Self {
        let samples_per_chip = samples_per_chip.max(1);
        let block_chips = (datagram_rows / samples_per_chip).max(4 * TAG_BITS) - 2 * TAG_BITS;
        Self {
            samples_per_chip,
            payload_chips: payload_chips.max(1),
            block_chips,
            datagram_rows,
            checks_order: false,
            key: Sequence::new(seed, b"bursts  "),
        }
    }

    /// Adds two markers after the head, one on the first channel alone and one on the last.
    ///
    /// A radio that deals interleaved samples out in turn, and misses a part of a row, has its channels
    /// swapped from then on. That also moves those two channels one sample apart, which the markers show.
    #[must_use]
    pub fn with_order_check(self) -> Self {
        Self {
            checks_order: true,
            ..self
        }
    }

    /// The markers of the first and the last channel.
    pub(crate) fn order_markers(&self) -> Option<[Marker; 2]> {
        let marker = |index| Marker {
            start: 2 * (HEAD_BITS + index * ORDER_BITS),
            bits: SYNC_WORD.reverse_bits() >> 48,
            len: ORDER_BITS,
        };
        self.checks_order.then(|| [marker(0), marker(1)])
    }

    pub(crate) fn blocks(&self) -> usize {
        self.payload_chips.div_ceil(self.block_chips)
    }

    /// The chip at which payload block `index` starts.
    pub(crate) fn block_start(&self, index: usize) -> usize {
        2 * HEAD_BITS
            + usize::from(self.checks_order) * 4 * ORDER_BITS
            + index * (self.block_chips + 2 * TAG_BITS)
    }

    pub(crate) fn head(&self, id: u32) -> Marker {
        let check = self.key.at(id.into()) % (1 << CHECK_BITS);
        Marker {
            start: 0,
            bits: SYNC_WORD | u64::from(id) << SYNC_BITS | check << (SYNC_BITS + ID_BITS),
            len: HEAD_BITS,
        }
    }

    /// The phases of all channels in a marker's chip that is on.
    pub(crate) fn phases(&self, id: u32, chip: usize) -> u64 {
        self.key.at(!(u64::from(id) | (chip as u64) << 32))
    }

    /// The ID that a head's `bits` claim.
    pub(crate) fn id_in(bits: u64) -> u32 {
        (bits >> SYNC_BITS) as u32 % Self::IDS
    }

    /// The tag after each block but the last. Neighbours always differ in their first bit.
    pub(crate) fn tags(&self, id: u32) -> impl Iterator<Item = Marker> + Clone + use<> {
        let format = self.clone();
        (1..self.blocks()).map(move |block| {
            let bits = format.key.at(u64::from(id) | (block as u64) << 32) << 1 | block as u64 & 1;
            Marker {
                start: format.block_start(block) - 2 * TAG_BITS,
                bits,
                len: TAG_BITS,
            }
        })
    }

    pub(crate) fn tail(&self, id: u32) -> Marker {
        let start = self.block_start(0) + self.payload_chips + (self.blocks() - 1) * 2 * TAG_BITS;
        Marker {
            start,
            bits: self.key.at(id.into()) >> CHECK_BITS,
            len: TAIL_BITS,
        }
    }

    /// The samples on each channel from the head to the end of the tail.
    pub fn rows(&self) -> usize {
        (self.tail(0).start + 2 * TAIL_BITS) * self.samples_per_chip
    }

    /// How far the tail may be from its place, in samples. Without oversampling there is no following a drift.
    pub(crate) fn tolerance(&self) -> f64 {
        let drift =
            (1.0 + Self::MAX_DRIFT * self.rows() as f64).min(self.datagram_rows as f64 / 2.0);
        if self.samples_per_chip == 1 {
            0.5
        } else {
            drift
        }
    }

    /// The samples that must follow a burst before a [`Synchronizer`](crate::Synchronizer) can finish it.
    pub fn lookahead(&self) -> usize {
        self.tolerance() as usize + 3 * self.samples_per_chip + 3
    }

    /// Writes burst `id` to the first [`rows`](Self::rows) of `out`. `payload` and `out` are interleaved
    /// by channel, and the markers have the given amplitude on each channel.
    ///
    /// # Panics
    /// If `payload` or `out` is too short, or `id` is too large.
    pub fn write(&self, id: u32, amplitudes: &[f32], payload: &[Complex32], out: &mut [Complex32]) {
        assert!(id < Self::IDS, "the ID has 24 bits");
        let (channels, hold) = (amplitudes.len(), self.samples_per_chip);
        let width = channels * hold;
        for (index, block) in payload[..self.payload_chips * channels]
            .chunks(self.block_chips * channels)
            .enumerate()
        {
            let out = &mut out[self.block_start(index) * width..][..block.len() * hold];
            if hold == 1 {
                out.copy_from_slice(block);
                continue;
            }
            for (samples, chip) in out
                .chunks_exact_mut(width)
                .zip(block.chunks_exact(channels))
            {
                samples
                    .iter_mut()
                    .zip(chip.iter().cycle())
                    .for_each(|(sample, value)| *sample = *value);
            }
        }
        let on_all = self
            .tags(id)
            .chain([self.head(id), self.tail(id)])
            .map(|marker| (marker, None));
        let on_one = self
            .order_markers()
            .into_iter()
            .flatten()
            .zip([Some(0), Some(channels - 1)]);
        for (marker, only) in on_all.chain(on_one) {
            out[marker.start * width..][..2 * marker.len * width].fill(Complex32::ZERO);
            for (on, _) in marker.pairs() {
                let phases = self.phases(id, on);
                let samples = out[on * width..][..width]
                    .iter_mut()
                    .zip(amplitudes.iter().enumerate().cycle());
                for (sample, (channel, amplitude)) in
                    samples.filter(|(_, (channel, _))| only.is_none_or(|only| only == *channel))
                {
                    *sample = phasor(phases, channel) * amplitude;
                }
            }
        }
    }
}
