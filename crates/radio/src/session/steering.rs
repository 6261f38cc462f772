//! Keeps a clocked radio's queue short, but never empty.
//!
//! Bursts go out with the least guard. Silence follows only as far as the queue would not otherwise last
//! until the next frame is due, with a reserve. So a backlog takes the guards' place, and the stream has
//! the radio's rate. If that is too slow a cure, frames are given up. Times are in seconds.

use super::config::{Config, Layout};
use super::outputs::{ClockStatistics, Turn};
use super::queue::QueueGauge;

const LEAST_RESERVE: f64 = 0.001;
const MOST_RESERVE: f64 = 0.05;
/// The time in which what underruns have added to the reserve is forgotten, but for 1/e of it.
const RESERVE_MEMORY: f64 = 3.0;
/// A backlog must be gone this long after it was first seen.
const RECOVERY: f64 = 4.0;
/// No frame is given up for a backlog that is younger than this.
const GRACE: f64 = 0.25;
/// Nor for one within this share of a frame.
const TOLERATED_FRAMES: f64 = 0.75;

#[derive(Debug)]
pub(super) struct Steering {
    pub(super) gauge: QueueGauge,
    interval: f64,
    group_rows: f64,
    /// A burst and its least guard.
    burst_rows: f64,
    window_rows: f64,
    /// When the next frame is due. Without a schedule there is nothing to steer by.
    next_release: Option<f64>,
    added_reserve: f64,
    /// That of the latest frame.
    pub(super) backlog: f64,
    behind_since: Option<f64>,
    underruns: u64,
    frames_given_up: u64,
}

impl Steering {
    pub(super) fn new(config: &Config, layout: &Layout, window_rows: u64) -> Self {
        Self {
            gauge: QueueGauge::new(config.outbound.sample_rate),
            interval: config.frame_interval.as_secs_f64(),
            group_rows: layout.group.rows as f64,
            burst_rows: layout.least_period as f64,
            window_rows: window_rows as f64,
            next_release: None,
            added_reserve: 0.0,
            backlog: 0.0,
            behind_since: None,
            underruns: 0,
            frames_given_up: 0,
        }
    }

    pub(super) fn has_schedule(&self) -> bool {
        self.next_release.is_some()
    }

    /// The rows that may be queued. A radio that works in lumps needs one more.
    fn limit(&self) -> f64 {
        self.window_rows + self.gauge.lump()
    }

    /// The time that a full queue lasts.
    pub(super) fn endurance(&self) -> f64 {
        self.window_rows / self.gauge.rate()
    }

    fn reserve(&self) -> f64 {
        (LEAST_RESERVE + self.added_reserve).min(self.limit() / self.gauge.rate() / 2.0)
    }

    fn group_time(&self) -> f64 {
        self.group_rows / self.gauge.rate()
    }

    /// The time that the queue will outlast the next release and the reserve.
    fn surplus(&self, now: f64) -> f64 {
        let until_release = self.next_release.map_or(0.0, |due| (due - now).max(0.0));
        self.gauge.lasts(now) - until_release - self.reserve()
    }

    /// Decides on a frame that was due at `released`.
    pub(super) fn handle_release(&mut self, now: f64, released: f64) -> Turn {
        self.next_release = Some(released + self.interval);
        self.added_reserve /= 1.0 + self.interval / RESERVE_MEMORY;
        let queued = (self.gauge.lasts(now) - self.reserve()).max(0.0);
        let backlog = (now - released).max(0.0) + queued;
        // While a lump is coming in, the queue seems longer than it is.
        let certain = backlog.min(self.backlog);
        self.backlog = backlog;

        let usual = 2.0 * (self.group_time() + self.reserve());
        let excess = certain - usual.max(TOLERATED_FRAMES * self.interval);
        if excess <= 0.0 {
            self.behind_since = None;
            return Turn::Send;
        }
        let age = now - *self.behind_since.get_or_insert(now);
        let slack = 1.0 - self.burst_rows / self.gauge.rate() / self.interval;
        if age < GRACE || excess <= slack.max(0.0) * (RECOVERY - age) {
            return Turn::Send;
        }
        self.frames_given_up += 1;
        Turn::GiveUp
    }

    /// The converter has had to make up `rows`. One underrun adds little, however long it was.
    pub(super) fn handle_underrun(&mut self, rows: f64) {
        self.underruns += 1;
        let step = (rows / self.gauge.rate()).min(LEAST_RESERVE + self.added_reserve / 2.0);
        self.added_reserve = (self.added_reserve + step).min(MOST_RESERVE - LEAST_RESERVE);
    }

    /// The groups of silence that restore the reserve before a burst.
    pub(super) fn lead_groups(&self, now: f64) -> usize {
        let missing = self.reserve() - self.gauge.lasts(now);
        (missing / self.group_time()).round().max(0.0) as usize
    }

    /// Whether a burst's next group may go. A burst that the queue can hold goes whole or not at all,
    /// since a radio that stalls and catches up would cut it wherever it had stopped.
    pub(super) fn admits_burst(&mut self, now: f64, has_begun: bool) -> bool {
        self.gauge.handle_waiting(now);
        let room = self.limit() - self.gauge.most_rows();
        if self.burst_rows <= self.window_rows / 2.0 {
            has_begun || room >= self.burst_rows
        } else {
            room > 0.0
        }
    }

    /// Whether a group of silence should go. The end of a burst waits for the next one to fill its
    /// group only behind a backlog, where that costs no time and a late frame cannot cut it off.
    pub(super) fn wants_silence(&self, now: f64, holds_tail: bool) -> bool {
        if holds_tail {
            self.surplus(now) < self.group_time() + self.reserve()
        } else {
            self.surplus(now) < 0.0 && self.gauge.most_rows() < self.limit()
        }
    }

    /// Whether a probe would not pile up behind others.
    pub(super) fn has_time_for_probe(&self, now: f64) -> bool {
        self.surplus(now) < 2.0 * self.group_time()
    }

    pub(super) fn statistics(&self) -> ClockStatistics {
        ClockStatistics {
            sample_rate: self.gauge.meter.measured(),
            least_sample_rate: self.burst_rows / self.interval,
            underruns: self.underruns,
            frames_given_up: self.frames_given_up,
            reserve: std::time::Duration::from_secs_f64(self.reserve()),
        }
    }
}
