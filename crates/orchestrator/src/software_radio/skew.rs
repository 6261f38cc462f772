//! A delay of its own for each channel, with a fraction by linear interpolation.

use std::collections::VecDeque;

use num_complex::Complex32;

pub(super) struct Skew {
    /// Empty if no channel is delayed.
    lines: Vec<Line>,
}

struct Line {
    /// One more sample than the whole delay, oldest first.
    held: VecDeque<Complex32>,
    fraction: f32,
}

impl Skew {
    pub(super) fn new(delays: &[f64]) -> Self {
        let line = |delay: &f64| Line {
            held: vec![Complex32::ZERO; *delay as usize + 1].into(),
            fraction: delay.fract() as f32,
        };
        Self {
            lines: delays.iter().map(line).collect(),
        }
    }

    /// Delays whole interleaved rows in place.
    pub(super) fn apply(&mut self, samples: &mut [Complex32]) {
        let channels = self.lines.len();
        for (channel, line) in self.lines.iter_mut().enumerate() {
            for sample in samples.iter_mut().skip(channel).step_by(channels) {
                let older = line.held.pop_front().expect("a line is never empty");
                line.held.push_back(*sample);
                *sample = line.held[0] + (older - line.held[0]) * line.fraction;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_channel_of_a_ramp_is_late_by_its_own_delay() {
        let mut ramp: Vec<_> = (0..30).map(|at| Complex32::from((at / 3) as f32)).collect();
        let mut skew = Skew::new(&[0.0, 2.0, 3.25]);
        ramp.chunks_mut(6).for_each(|rows| skew.apply(rows));
        assert_eq!(ramp[27..], [9.0, 7.0, 5.75].map(Complex32::from));
    }
}
