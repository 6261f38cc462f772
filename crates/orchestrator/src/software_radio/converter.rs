//! A converter with a clock: it drains a queue at its own rate, and makes zeros when the queue is empty.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;

use crate::scenario::SoftwareClock;

/// The queue's size. What finds it full is lost.
const QUEUE_SAMPLES: usize = 1 << 22;
/// The most that is made at one go, so that a host that cannot keep up still reads its socket.
const STEP_SAMPLES: usize = 1 << 16;

pub(super) struct Converter {
    channels: usize,
    rate: f64,
    /// In seconds, in order, and apart from each other.
    pauses: Vec<Range<f64>>,
    queue: VecDeque<Complex32>,
    rows_made: u64,
    output: Vec<Complex32>,
}

impl Converter {
    pub(super) fn new(clock: &SoftwareClock, channels: usize, link_rate: f64) -> Self {
        let mut pauses: Vec<_> = clock
            .pauses
            .iter()
            .map(|pause| pause.at.0..pause.at.0 + pause.duration.0)
            .collect();
        pauses.sort_by(|a, b| a.start.total_cmp(&b.start));
        let mut latest_end = 0.0;
        for pause in &mut pauses {
            *pause = pause.start.max(latest_end)..pause.end.max(latest_end);
            latest_end = pause.end;
        }
        Self {
            channels,
            rate: clock.sample_rate.map_or(link_rate, |rate| rate.0),
            pauses,
            queue: VecDeque::new(),
            rows_made: 0,
            output: Vec::new(),
        }
    }

    /// Takes interleaved samples, which need not be whole rows.
    pub(super) fn push(&mut self, samples: &[Complex32]) {
        if self.queue.len() + samples.len() <= QUEUE_SAMPLES {
            self.queue.extend(samples);
        }
    }

    /// The next rows that are due, `now` after the radio started.
    pub(super) fn convert(&mut self, now: Duration) -> &[Complex32] {
        let now = now.as_secs_f64();
        let paused = |pause: &Range<f64>| now.clamp(pause.start, pause.end) - pause.start;
        let running = now - self.pauses.iter().map(paused).sum::<f64>();
        let due = ((running * self.rate) as u64).saturating_sub(self.rows_made);
        let rows = due.min((STEP_SAMPLES / self.channels) as u64) as usize;
        let ready = rows.min(self.queue.len() / self.channels);
        self.output.clear();
        self.output
            .extend(self.queue.drain(..ready * self.channels));
        self.output.resize(rows * self.channels, Complex32::ZERO);
        self.rows_made += rows as u64;
        &self.output
    }

    /// Whether the latest call made all that was due.
    pub(super) fn has_caught_up(&self) -> bool {
        self.output.len() + self.channels <= STEP_SAMPLES
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Pause;
    use crate::scenario::units::{Frequency, Time};

    #[test]
    fn it_keeps_its_rate_stands_still_in_pauses_and_fills_in_whole_rows_of_zeros() {
        let pause = |at, duration| Pause {
            at: Time(at),
            duration: Time(duration),
        };
        let clock = SoftwareClock {
            sample_rate: Some(Frequency(2.0)),
            pauses: vec![pause(2.0, 2.0), pause(1.0, 2.0)],
        };
        let mut converter = Converter::new(&clock, 2, 1e6);
        converter.push(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(Complex32::from));
        let mut made_by = |seconds| -> Vec<f32> {
            let samples = converter.convert(Duration::from_secs(seconds));
            samples.iter().map(|sample| sample.re).collect()
        };
        assert_eq!(made_by(1), [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(made_by(4), [0.0; 0]);
        assert_eq!(made_by(5), [5.0, 6.0, 0.0, 0.0]);
    }
}
