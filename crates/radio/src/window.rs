//! A ring of samples that are filled in any order and leave in whole rows.

use std::ops::Range;

use num_complex::Complex32;

/// Positions count samples of all channels: row × channels + channel.
#[derive(Debug)]
pub(crate) struct Window {
    channels: usize,
    /// Position p is at `p % len`. The length is a whole number of rows.
    samples: Vec<Complex32>,
    filled: Vec<bool>,
    /// The first position that has not left. It starts a row.
    head: u64,
    /// Every position from the head to this one is filled.
    ready: u64,
    /// One past the highest filled position, or the head.
    end: u64,
}

impl Window {
    pub(crate) fn new(channels: usize, rows: usize) -> Self {
        let len = channels * rows;
        Self {
            channels,
            samples: vec![Complex32::ZERO; len],
            filled: vec![false; len],
            head: 0,
            ready: 0,
            end: 0,
        }
    }

    /// The positions that can be filled.
    pub(crate) fn span(&self) -> Range<u64> {
        self.head..self.head + self.samples.len() as u64
    }

    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    fn index(&self, position: u64) -> usize {
        (position % self.samples.len() as u64) as usize
    }

    pub(crate) fn is_filled(&self, position: u64) -> bool {
        self.filled[self.index(position)]
    }

    /// Puts `samples` at `start`, `start + stride` and so on, all within the span.
    pub(crate) fn fill(&mut self, start: u64, stride: usize, mut samples: &[Complex32]) {
        self.end = self
            .end
            .max(start + (samples.len().saturating_sub(1) * stride) as u64 + 1);
        let mut index = self.index(start);
        while !samples.is_empty() {
            let count = samples
                .len()
                .min((self.samples.len() - index).div_ceil(stride));
            let (before_seam, rest) = samples.split_at(count);
            let places = index..index + (count - 1) * stride + 1;
            if stride == 1 {
                self.samples[places.clone()].copy_from_slice(before_seam);
                self.filled[places].fill(true);
            } else {
                for (place, sample) in places.step_by(stride).zip(before_seam) {
                    self.samples[place] = *sample;
                    self.filled[place] = true;
                }
            }
            samples = rest;
            index = (index + count * stride) % self.samples.len();
        }
    }

    /// The whole rows at the head, as far as the ring's seam.
    pub(crate) fn ready_rows(&mut self) -> usize {
        let start = self.index(self.head);
        let limit = self
            .samples
            .len()
            .min(start + (self.end - self.head) as usize);
        let rest = &self.filled[start + (self.ready - self.head) as usize..limit];
        // Blocks are tested without a branch, which the compiler turns into vector code.
        let blocks = rest
            .chunks_exact(32)
            .take_while(|block| block.iter().fold(true, |all, filled| all & filled))
            .count();
        self.ready += (32 * blocks
            + rest[32 * blocks..]
                .iter()
                .take_while(|filled| **filled)
                .count()) as u64;
        (self.ready - self.head) as usize / self.channels
    }

    /// Removes `rows`, which [`ready_rows`](Self::ready_rows) has counted.
    pub(crate) fn take(&mut self, rows: usize) -> &[Complex32] {
        let places = self.index(self.head)..self.index(self.head) + rows * self.channels;
        self.filled[places.clone()].fill(false);
        self.head += places.len() as u64;
        &self.samples[places]
    }

    /// Drops rows from the head until one is whole or `limit` is reached. Returns how many samples they lacked.
    pub(crate) fn skip_incomplete(&mut self, limit: u64) -> u64 {
        let mut missing = 0;
        while self.head < limit {
            let start = self.index(self.head);
            let row = &mut self.filled[start..start + self.channels];
            match row.iter().filter(|filled| !**filled).count() {
                0 => break,
                lacking => missing += lacking as u64,
            }
            row.fill(false);
            self.head += self.channels as u64;
        }
        (self.ready, self.end) = (self.head, self.end.max(self.head));
        missing
    }

    /// Forgets everything, and goes on from `head`.
    pub(crate) fn restart(&mut self, head: u64) {
        self.filled.fill(false);
        (self.head, self.ready, self.end) = (head, head, head);
    }
}
