//! The bins of the histogram of received energies.

use super::Script;

const MAX_BINS: f64 = 1024.0;
/// Bins in one standard deviation of the energy, unless that would be too many.
const BINS_PER_DEVIATION: f64 = 3.0;

/// Bins of equal width in the bits of an `f32`. Those grow like its logarithm, and cost nothing to find.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EnergyBins {
    first: u32,
    shift: u32,
    /// The first bin and the last also take all that lies beyond them.
    pub(crate) count: usize,
}

impl EnergyBins {
    /// Covers every level of `script` with its spread, and 3 dB more for impairments.
    pub(crate) fn new(script: &Script, antennas: usize) -> Self {
        let (mut low, mut high) = (f64::INFINITY, 0.0f64);
        for stretch in &script.stretches {
            for (slot, sum) in script.schemes[stretch.scheme].slots.iter().enumerate() {
                let powers = script
                    .powers(stretch, stretch.symbols.start, script.groups.of_slot(slot))
                    .in_units_of(script.unit());
                for level in sum.words().iter().map(|word| powers.level(sum, *word)) {
                    (low, high) = (low.min(level), high.max(level));
                }
            }
        }
        let deviation = (antennas as f64).sqrt().recip();
        let margin = 2.0 * libm::exp(6.0 * deviation);
        let [first, last] = [low / margin, high * margin].map(|energy| (energy as f32).to_bits());
        // A step of 2²³ in the bits doubles the energy.
        let finest = f64::from(1 << 23) * deviation / BINS_PER_DEVIATION;
        let width = finest.max(f64::from(last - first) / MAX_BINS) as u32;
        let shift = width.next_power_of_two().ilog2();
        Self {
            first: first >> shift,
            shift,
            count: ((last >> shift) - (first >> shift) + 1) as usize,
        }
    }

    #[inline]
    fn index(&self, energy: f32) -> usize {
        ((energy.to_bits() >> self.shift).saturating_sub(self.first) as usize).min(self.count - 1)
    }

    /// Several bins are found before any is added to, as a processor may hold loads back behind such a store.
    #[inline]
    pub(crate) fn count_in(&self, histogram: &mut [u64], energies: &[f32]) {
        let (groups, rest) = energies.as_chunks::<8>();
        for group in groups {
            group
                .map(|energy| self.index(energy))
                .iter()
                .for_each(|bin| histogram[*bin] += 1);
        }
        rest.iter()
            .for_each(|energy| histogram[self.index(*energy)] += 1);
    }

    /// Where bin `index` starts, in the unit of the samples.
    pub(crate) fn edge(&self, index: usize) -> f64 {
        f32::from_bits((self.first + index as u32) << self.shift).into()
    }
}
