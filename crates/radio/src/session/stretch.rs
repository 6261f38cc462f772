//! Looks for the head of a burst at any length, in samples that the receiver can make nothing of.
//!
//! A radio with another number of streams, or with two rates, returns bursts that are stretched.

use num_complex::Complex32;
use simolab_phy::BurstFormat;

const KEPT_SAMPLES: usize = 1 << 17;
/// A head is this many Manchester pairs: a sync word, the ID, and a check that depends on the seed.
const HEAD_BITS: usize = 56;
const SYNC_BITS: usize = 16;
/// Room for a burst of one chip.
const SHORTEST_BURST: usize = 256;
/// Lengths from an eighth to eight times the right one are tried, each 0.25% above the last.
const STEP: f64 = 1.0025;
const STEPS: i32 = 835;
/// A burst may begin where the energy passes this share of the peak, after so many samples below it.
const ONSET: f64 = 0.08;
const QUIET_SAMPLES: usize = 16;
const MOST_ONSETS: usize = 256;

#[derive(Debug)]
pub(super) struct StretchFinder {
    /// Of one chip, since only the head matters.
    format: BurstFormat,
    /// The samples of all channels that a chip should span.
    chip_samples: f64,
    samples: Vec<Complex32>,
    /// The energy before each sample, without the mean.
    sums: Vec<f64>,
    peak: f64,
}

impl StretchFinder {
    pub(super) fn new(seed: u64, chip_samples: usize) -> Self {
        Self {
            format: BurstFormat::new(1, 1, 1, seed),
            chip_samples: chip_samples as f64,
            samples: Vec::with_capacity(KEPT_SAMPLES),
            sums: Vec::with_capacity(KEPT_SAMPLES + 1),
            peak: 0.0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.samples.clear();
    }

    /// Keeps `samples`, as far as there is room.
    pub(super) fn push(&mut self, samples: &[Complex32]) {
        let room = KEPT_SAMPLES - self.samples.len();
        self.samples
            .extend_from_slice(&samples[..samples.len().min(room)]);
    }

    /// Readies what has been pushed for the two questions below.
    pub(super) fn measure(&mut self) {
        let mean = self.samples.iter().sum::<Complex32>() / self.samples.len() as f32;
        self.sums.clear();
        self.sums.push(0.0);
        self.peak = 0.0;
        let mut sum = 0.0;
        for sample in &self.samples {
            let energy = f64::from((sample - mean).norm_sqr());
            self.peak = self.peak.max(energy);
            sum += energy;
            self.sums.push(sum);
        }
    }

    /// Whether something stands out of the noise, however garbled.
    pub(super) fn has_bursts(&self) -> bool {
        let quiet = self
            .energies()
            .filter(|energy| *energy < self.peak / 50.0)
            .count();
        self.peak > 1e-3 && 2 * quiet > self.samples.len()
    }

    /// How many times longer than it was sent the clearest head is.
    pub(super) fn stretch(&self) -> Option<f64> {
        let sync = self.head(0) as u16;
        let mut best = None;
        let mut best_contrast = 0.6;
        for onset in self.onsets().take(MOST_ONSETS) {
            for step in -STEPS..=STEPS {
                let stretch = STEP.powi(step);
                let chip = stretch * self.chip_samples;
                // The first chip is off, and the onset lies somewhere in the second.
                for quarters in 3..8 {
                    let start = onset as f64 - chip * f64::from(quarters) / 4.0;
                    let contrast = self.contrast(start, chip, sync).unwrap_or(0.0);
                    if contrast > best_contrast {
                        best_contrast = contrast;
                        best = Some(stretch);
                    }
                }
            }
        }
        best
    }

    fn energies(&self) -> impl Iterator<Item = f64> {
        self.sums.windows(2).map(|pair| pair[1] - pair[0])
    }

    fn onsets(&self) -> impl Iterator<Item = usize> {
        let mut quiet = 0;
        self.energies()
            .enumerate()
            .filter_map(move |(index, energy)| {
                let is_loud = energy > ONSET * self.peak;
                let is_onset = is_loud && quiet >= QUIET_SAMPLES;
                quiet = if is_loud { 0 } else { quiet + 1 };
                is_onset.then_some(index)
            })
    }

    fn energy_before(&self, place: f64) -> Option<f64> {
        let pair = self
            .sums
            .get(place as usize..place as usize + 2)
            .filter(|_| place >= 0.0)?;
        Some(pair[0] + (pair[1] - pair[0]) * place.fract())
    }

    /// From 0 to 1, if a true head begins at `start` with chips of `chip` samples.
    fn contrast(&self, start: f64, chip: f64, sync: u16) -> Option<f64> {
        let edge = |index: usize| self.energy_before(start + chip * index as f64);
        let mut bits = 0;
        let mut contrast = 0.0;
        for bit in 0..HEAD_BITS {
            let difference = 2.0 * edge(2 * bit + 1)? - edge(2 * bit)? - edge(2 * bit + 2)?;
            let is_one = difference > 0.0;
            if bit < SYNC_BITS && is_one != (sync >> bit & 1 == 1) {
                return None;
            }
            bits |= u64::from(is_one) << bit;
            contrast += difference.abs();
        }
        let id = (bits >> SYNC_BITS) as u32 % BurstFormat::IDS;
        (bits == self.head(id)).then_some(contrast / (edge(2 * HEAD_BITS)? - edge(0)?))
    }

    /// The bits of the head of burst `id`, the first one lowest.
    fn head(&self, id: u32) -> u64 {
        let mut burst = [Complex32::ZERO; SHORTEST_BURST];
        self.format
            .write(id, &[1.0], &[Complex32::ZERO], &mut burst);
        (0..HEAD_BITS).fold(0, |bits, bit| {
            bits | u64::from(burst[2 * bit] != Complex32::ZERO) << bit
        })
    }
}
