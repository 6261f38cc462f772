//! What the user is told about a radio's clock and its queue.

use std::time::Duration;

use simolab_radio::session::ClockStatistics;

use crate::report::{self, BacklogBin};

const MOST_BINS: usize = 128;
const FIRST_BIN_SECONDS: f64 = 0.01;

/// The longest backlog in each stretch of a run. The stretches merge as the run goes on.
pub(super) struct BacklogHistory {
    longest: [Option<Duration>; MOST_BINS],
    bin_seconds: f64,
}

impl BacklogHistory {
    pub(super) fn new() -> Self {
        Self {
            longest: [None; MOST_BINS],
            bin_seconds: FIRST_BIN_SECONDS,
        }
    }

    pub(super) fn record(&mut self, link_time: Duration, backlog: Duration) {
        let seconds = link_time.as_secs_f64();
        while (seconds / self.bin_seconds) as usize >= MOST_BINS {
            for bin in 0..MOST_BINS / 2 {
                self.longest[bin] = self.longest[2 * bin].max(self.longest[2 * bin + 1]);
            }
            self.longest[MOST_BINS / 2..].fill(None);
            self.bin_seconds *= 2.0;
        }
        let longest = &mut self.longest[(seconds / self.bin_seconds) as usize];
        *longest = (*longest).max(Some(backlog));
    }

    fn bins(&self) -> Option<Vec<BacklogBin>> {
        let bin = |(index, longest): (usize, &Option<Duration>)| {
            Some(BacklogBin {
                start_s: index as f64 * self.bin_seconds,
                end_s: (index + 1) as f64 * self.bin_seconds,
                max_s: longest.as_ref()?.as_secs_f64(),
            })
        };
        let bins: Vec<_> = self.longest.iter().enumerate().filter_map(bin).collect();
        (!bins.is_empty()).then_some(bins)
    }
}

pub(super) fn summarize(
    clock: &ClockStatistics,
    history: &BacklogHistory,
    radio: &mut report::Radio,
) {
    radio.measured_sample_rate_hz = clock.sample_rate;
    radio.least_sample_rate_hz = Some(clock.least_sample_rate);
    radio.underruns = Some(clock.underruns);
    radio.backlog = history.bins();
    if radio.backlog.is_some() {
        radio.frames_given_up = Some(clock.frames_given_up);
        radio.reserve_s = Some(clock.reserve.as_secs_f64());
    }
}

/// Only a paced run can find a radio too slow.
pub(super) fn warning(radio: &report::Radio) -> Option<String> {
    let given_up = radio.frames_given_up?;
    let least = radio.least_sample_rate_hz?;
    let planned = radio.sample_rate_hz;
    if let Some(measured) = radio.measured_sample_rate_hz.filter(|rate| *rate < least) {
        return Some(format!(
            "radio: it is too slow for this link. It runs at {measured:.0} samples/s, and the link is planned for \
             {planned:.0} and needs {least:.0} with the least guard (frames given up and counted as lost: {given_up}). \
             Raise the radio's rate, or multiply `run.symbol_rate` by {:.4}",
            measured / planned
        ));
    }
    (given_up > 0).then(|| {
        format!(
            "radio: the link fell further behind than shorter guards could make up in time (frames given up and \
             counted as lost: {given_up}). Look for pauses of the radio or of this host; a faster radio recovers sooner"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peak_keeps_its_time_and_height_as_the_bins_merge() {
        let mut history = BacklogHistory::new();
        for frame in 0..10_000 {
            let backlog = if frame == 250 { 200 } else { 1 };
            history.record(
                Duration::from_millis(10 * frame),
                Duration::from_millis(backlog),
            );
        }
        let bins = history.bins().unwrap();
        let peaks: Vec<_> = bins.iter().filter(|bin| bin.max_s > 0.001).collect();
        assert!(
            matches!(peaks[..], [bin] if bin.max_s == 0.2 && (bin.start_s..bin.end_s).contains(&2.5))
        );
        assert!(bins.len() > MOST_BINS / 2 && bins.last().unwrap().end_s >= 100.0);
    }

    #[test]
    fn only_a_radio_below_the_least_rate_is_called_too_slow() {
        let warned = |measured, given_up| {
            warning(&report::Radio {
                sample_rate_hz: 160_125.0,
                least_sample_rate_hz: Some(142_500.0),
                measured_sample_rate_hz: Some(measured),
                frames_given_up: Some(given_up),
                ..report::Radio::default()
            })
        };
        assert_eq!(warned(157_500.0, 0), None);
        assert!(warned(157_500.0, 3).unwrap().contains("pauses"));
        let slow = warned(100_000.0, 0).unwrap();
        let parts = ["too slow", "100000", "160125", "142500", "0.6245"];
        assert!(parts.iter().all(|part| slow.contains(part)), "{slow}");
    }
}
