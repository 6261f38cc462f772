//! An endless table of Gaussians whose rows can be read in any order.

use aligned_vec::{AVec, avec};
use num_complex::Complex32;

use crate::GaussianSource;

/// Short rows are drawn in groups of at least this many samples, to share the cost of seeding.
const BLOCK_SAMPLES: usize = 512;

/// Samples that start on a cache line, so that no vector access straddles two.
pub(crate) type Samples = AVec<Complex32>;

pub(crate) fn zeros(len: usize) -> Samples {
    avec![Complex32::ZERO; len]
}

#[derive(Debug)]
pub(crate) struct GaussianRows {
    source: GaussianSource,
    row_len: usize,
    /// A block has 2^`shift` rows.
    shift: u32,
    /// The block that `samples` holds.
    block: Option<u64>,
    samples: Samples,
}

impl GaussianRows {
    pub(crate) fn new(source: GaussianSource, row_len: usize) -> Self {
        let shift = BLOCK_SAMPLES.div_ceil(row_len).next_power_of_two().ilog2();
        let samples = zeros((row_len << shift).next_multiple_of(GaussianSource::GRAIN));
        Self {
            source,
            row_len,
            shift,
            block: None,
            samples,
        }
    }

    #[inline]
    pub(crate) fn row(&mut self, index: u64) -> &[Complex32] {
        let len = self.row_len;
        &self.rows_from(index)[..len]
    }

    /// Row `index`, and those after it that were drawn with it.
    #[inline]
    pub(crate) fn rows_from(&mut self, index: u64) -> &[Complex32] {
        let block = index >> self.shift;
        if self.block != Some(block) {
            self.source.fill(block, &mut self.samples);
            self.block = Some(block);
        }
        let within = (index - (block << self.shift)) as usize;
        &self.samples[within * self.row_len..self.row_len << self.shift]
    }
}
