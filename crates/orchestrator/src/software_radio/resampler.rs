//! A delay and a drifting clock, by linear interpolation.

use num_complex::Complex32;

/// Rows that go through the signal path at one go.
const BLOCK_ROWS: usize = 256;

pub(super) struct Resampler {
    channels: usize,
    /// Interleaved samples that wait, of which the last row may be incomplete.
    input: Vec<Complex32>,
    /// The row of `input` that the next output is taken at.
    position: f64,
    /// The rows between two outputs.
    step: f64,
}

impl Resampler {
    pub(super) fn new(channels: usize, delay_samples: f64, drift_ppm: f64) -> Self {
        let whole_delay = delay_samples.ceil();
        Self {
            channels,
            input: vec![Complex32::ZERO; whole_delay as usize * channels],
            position: whole_delay - delay_samples,
            step: 1.0 / (1.0 + drift_ppm * 1e-6),
        }
    }

    pub(super) fn push(&mut self, samples: &[Complex32]) {
        self.input.extend_from_slice(samples);
    }

    /// Replaces `block` with up to a block of rows, and returns how many.
    pub(super) fn next_block(&mut self, block: &mut Vec<Complex32>) -> usize {
        let width = self.channels;
        block.clear();
        if self.step == 1.0 && self.position == 0.0 {
            let rows = (self.input.len() / width).min(BLOCK_ROWS);
            block.extend(self.input.drain(..rows * width));
        }
        while block.len() < BLOCK_ROWS * width {
            let row = self.position as usize;
            let Some(pair) = self.input.get(row * width..(row + 2) * width) else {
                break;
            };
            let (before, after) = pair.split_at(width);
            let fraction = (self.position - row as f64) as f32;
            block.extend(
                before
                    .iter()
                    .zip(after)
                    .map(|(a, b)| a + (b - a) * fraction),
            );
            self.position += self.step;
        }
        let used = (self.position as usize).min(self.input.len() / width);
        self.input.drain(..used * width);
        self.position -= used as f64;
        block.len() / width
    }
}
