//! Counts clipped samples, at full scale and at the ends of a converter that is narrower than its words.

use num_complex::Complex32;

/// A converter's last code lies below full scale, and the wire does not tell how many bits it has. This
/// one is reached with 8 or more, if they are at the top of the word.
const RAIL: f32 = 127.0 / 128.0;
/// The converters that are looked for at the low end of 16-bit words.
const NARROW_BITS: [u8; 4] = [8, 10, 12, 14];
const CODES: f32 = 32768.0;
/// In codes. Floats may have been scaled by 32,767.
const SLACK: f32 = 0.3;

/// What lies near the ends of the narrowest converter that could have given all samples so far.
#[derive(Debug, Default)]
struct Ends {
    /// Samples with I or Q on a last code.
    clipped: u64,
    /// Those whose other part is large too, which a signal of constant power that just fits never has.
    cornered: u64,
    /// Values on one of the two codes before.
    beside: u64,
    has_top_eighth: bool,
    has_highest: bool,
    has_lowest: bool,
}

impl Ends {
    /// `end` is the size of the lowest code, which is one more than the highest.
    fn add(&mut self, sample: Complex32, end: f32) {
        let larger = sample.re.abs().max(sample.im.abs()) * CODES;
        if larger < end * 0.875 {
            return;
        }
        if larger < end - 1.0 - SLACK {
            self.has_top_eighth = true;
            self.beside += u64::from(larger > end - 3.0 - SLACK);
            return;
        }
        self.clipped += 1;
        self.cornered += u64::from(sample.re.abs().min(sample.im.abs()) * CODES > end / 8.0);
        self.has_highest |= sample.re.max(sample.im) * CODES > end - 1.0 - SLACK;
        self.has_lowest |= sample.re.min(sample.im) * CODES < SLACK - end;
    }

    /// A weak signal thins out towards its peak. A noiseless one may pile up there, but is symmetric
    /// where two's complement is not, or else has nothing just below.
    fn show_clipping(&self) -> bool {
        let is_pile = self.clipped >= 8 && self.clipped > 4 * self.beside;
        let is_cut = self.cornered >= 4 && self.has_top_eighth;
        is_pile && (is_cut || self.has_highest && self.has_lowest)
    }
}

#[derive(Debug, Default)]
pub(super) struct Clipping {
    certain: u64,
    /// How many of the narrow converters are ruled out by a larger sample.
    outgrown: usize,
    ends: Ends,
    /// That of a converter which clipped before the latest restart.
    earlier_bits: Option<u8>,
}

impl Clipping {
    /// `bits` is the depth on the wire, unless it carries floats.
    pub(super) fn handle_samples(&mut self, samples: &[Complex32], bits: Option<u8>) {
        let rail = bits.map_or(RAIL, |bits| {
            RAIL.min(1.0 - 0.5f32.powi(i32::from(bits) - 1))
        });
        self.certain += u64::from(count_beyond(samples, -RAIL, rail));
        if bits.is_some_and(|bits| bits < 16) {
            return;
        }
        while let Some(bits) = NARROW_BITS.get(self.outgrown) {
            let end = f32::from(1u16 << (bits - 1));
            if count_beyond(samples, (-end - SLACK) / CODES, (end - 1.0 + SLACK) / CODES) == 0 {
                samples
                    .iter()
                    .for_each(|sample| self.ends.add(*sample, end));
                return;
            }
            self.outgrown += 1;
            self.ends = Ends::default();
        }
    }

    /// What follows may come from another converter.
    pub(super) fn handle_restart(&mut self) {
        *self = Self {
            certain: self.clipped(),
            earlier_bits: self.narrow_bits(),
            ..Self::default()
        };
    }

    pub(super) fn clipped(&self) -> u64 {
        self.certain
            + if self.ends.show_clipping() {
                self.ends.clipped
            } else {
                0
            }
    }

    pub(super) fn narrow_bits(&self) -> Option<u8> {
        let present = NARROW_BITS
            .get(self.outgrown)
            .filter(|_| self.ends.show_clipping());
        present.copied().or(self.earlier_bits)
    }
}

fn count_beyond(samples: &[Complex32], low: f32, high: f32) -> u32 {
    let is_beyond = |value: f32| (value >= high) | (value <= low);
    samples
        .iter()
        .map(|y| u32::from(is_beyond(y.re) | is_beyond(y.im)))
        .sum()
}
