//! What a radio's samples show by themselves, whether or not any burst is found in them.

use std::time::Duration;

use num_complex::{Complex32, Complex64};

/// The noise is that of the quietest stretch of this many samples.
const STRETCH: u64 = 64;
/// Where converters end: at full scale, and those of 14, 12 and 10 bits in words of 16.
const RAILS: [f32; 4] = [1.0, 0.25, 0.0625, 0.015625];
/// A highest value that comes this often is a limit.
const HITS_OF_A_LIMIT: u64 = 8;

/// One channel's levels, as powers relative to full scale.
#[derive(Debug, Clone, Default)]
pub(super) struct LevelMeter {
    samples: u64,
    sum: Complex64,
    stretch_sum: Complex64,
    stretch_energy: f64,
    /// The least and the greatest variance of a stretch.
    pub(super) range: Option<[f64; 2]>,
    /// The highest I or Q, and the samples that have it.
    peak: f32,
    at_peak: u64,
    at_full_scale: u64,
}

impl LevelMeter {
    pub(super) fn push(&mut self, sample: Complex32) {
        let size = sample.re.abs().max(sample.im.abs());
        if size > self.peak * 1.001 {
            self.at_peak = 0;
        }
        self.peak = self.peak.max(size);
        self.at_peak += u64::from(size * 1.001 >= self.peak);
        self.at_full_scale += u64::from(size >= 127.0 / 128.0);
        let sample = Complex64::new(sample.re.into(), sample.im.into());
        self.samples += 1;
        self.sum += sample;
        self.stretch_sum += sample;
        self.stretch_energy += sample.norm_sqr();
        if self.samples.is_multiple_of(STRETCH) {
            let mean = std::mem::take(&mut self.stretch_sum) / STRETCH as f64;
            let variance =
                std::mem::take(&mut self.stretch_energy) / STRETCH as f64 - mean.norm_sqr();
            let [least, most] = self.range.unwrap_or([variance; 2]);
            self.range = Some([least.min(variance), most.max(variance)]);
        }
    }

    pub(super) fn dc(&self) -> f64 {
        (self.sum / self.samples.max(1) as f64).norm_sqr()
    }

    pub(super) fn peak(&self) -> f64 {
        f64::from(self.peak).powi(2)
    }

    /// Whether some stretch is louder than noise alone would make it.
    pub(super) fn has_signal(&self) -> bool {
        self.range
            .is_some_and(|[least, most]| most > 5.0 * least && most > 1e-14)
    }

    /// The share of samples at a converter's limit.
    pub(super) fn clipped(&self) -> f64 {
        let is_rail = RAILS
            .iter()
            .any(|rail| (0.99 * rail..=*rail).contains(&self.peak));
        let at_rail = if is_rail && self.at_peak >= HITS_OF_A_LIMIT {
            self.at_peak
        } else {
            0
        };
        at_rail.max(self.at_full_scale) as f64 / self.samples.max(1) as f64
    }
}

/// The rate at which rows come.
#[derive(Debug, Default)]
pub(super) struct RateMeter {
    pub(super) rows: u64,
    /// Seconds, and the rows that had come by then.
    arrivals: Vec<[f64; 2]>,
}

impl RateMeter {
    /// Call it when all that has come is counted.
    pub(super) fn note(&mut self, now: Duration) {
        let arrival = [now.as_secs_f64(), self.rows as f64];
        let is_new = |last: &[f64; 2]| arrival[1] > last[1] && arrival[0] > last[0] + 1e-3;
        if self.rows > 0 && self.arrivals.last().is_none_or(is_new) {
            self.arrivals.push(arrival);
        }
    }

    /// Between the times `from` and `to`. Rows come late but never early, so the two arrivals count
    /// that are the most prompt in the first third and in the last.
    pub(super) fn rate(&self, from: Duration, to: Duration) -> Option<f64> {
        let before = |time: Duration| {
            self.arrivals
                .partition_point(|[at, _]| *at < time.as_secs_f64())
        };
        let arrivals = self
            .arrivals
            .get(before(from)..before(to))
            .filter(|part| part.len() >= 3)?;
        let slope = |first: &[f64; 2], last: &[f64; 2]| (last[1] - first[1]) / (last[0] - first[0]);
        let third = arrivals.len() / 3;
        let mut rate = slope(arrivals.first()?, arrivals.last()?);
        for _ in 0..3 {
            let lead = |[at, rows]: &[f64; 2]| rows - rate * at;
            let most_prompt = |part: &[[f64; 2]]| {
                part.iter()
                    .copied()
                    .max_by(|a, b| lead(a).total_cmp(&lead(b)))
            };
            rate = slope(
                &most_prompt(&arrivals[..third])?,
                &most_prompt(&arrivals[arrivals.len() - third..])?,
            );
        }
        Some(rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_that_reads_late_does_not_bend_the_rate() {
        let mut meter = RateMeter::default();
        for step in 1..300 {
            meter.rows += 1575;
            let lateness = if step % 7 == 3 { 0 } else { step / 40 + 1 };
            meter.note(Duration::from_millis(10 * step + lateness));
        }
        let rate = meter.rate(Duration::ZERO, Duration::MAX).unwrap();
        assert!((rate - 157_500.0).abs() < 1.0, "{rate}");
    }

    #[test]
    fn twelve_bits_clip_at_a_sixteenth_of_full_scale() {
        let clipped = |amplitude: f32, limit: f32| {
            let mut meter = LevelMeter::default();
            for step in 0..10_000 {
                let value = amplitude * (step as f32).sin();
                meter.push(Complex32::new(value.clamp(-limit, limit), 0.0));
            }
            meter.clipped()
        };
        // A sine spends two thirds of its time beyond half of its amplitude.
        assert!((clipped(0.125, 2047.0 / 32768.0) - 2.0 / 3.0).abs() < 0.01);
        assert!((clipped(2.0, 1.0) - 2.0 / 3.0).abs() < 0.01);
        assert_eq!(clipped(0.1, 1.0), 0.0);
    }
}
