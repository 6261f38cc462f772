//! Matches what comes back with what was sent.

use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::Burst;

use super::config::{Config, Layout};
use super::flow::SendWindow;
use super::free_running::ClockDetector;
use super::in_flight::InFlight;
use super::label::Label;
use super::outputs::Event;
use super::slips::SlipDetector;
use super::steering::Steering;
use crate::watchdog::Watchdog;

#[derive(Debug)]
pub(super) struct Tracker {
    pub(super) in_flight: InFlight,
    pub(super) window: SendWindow,
    pub(super) slips: SlipDetector,
    pub(super) watchdog: Watchdog,
    pub(super) clock: ClockDetector,
    pub(super) steering: Steering,
    /// Without the guard.
    burst_rows: u64,
    pub(super) has_answered: bool,
    pub(super) damaged_frames: u64,
}

impl Tracker {
    pub(super) fn new(config: &Config, layout: &Layout) -> Self {
        // A radio holds up to a datagram back, so a window of less than two would stay shut.
        let window_rows = config.window_rows.max(2 * layout.group.rows) as u64;
        Self {
            in_flight: InFlight::new(config.max_frames_away),
            window: SendWindow::new(window_rows, config.outbound.sample_rate),
            slips: SlipDetector::new(layout, config.samples_per_chip, window_rows),
            watchdog: Watchdog::new(config.timeout),
            clock: ClockDetector::new(layout.group.rows, config.timeout),
            steering: Steering::new(config, layout, window_rows),
            burst_rows: layout.burst.rows() as u64,
            has_answered: false,
            damaged_frames: 0,
        }
    }

    /// Whether the radio has a clock, and the frames a schedule.
    pub(super) fn is_steering(&self) -> bool {
        self.steering.has_schedule()
    }

    /// A burst begins to go out.
    pub(super) fn handle_departure(&mut self) {
        self.in_flight
            .handle_departure(self.steering.gauge.returned);
        self.slips.handle_departure();
    }

    pub(super) fn handle_sent(&mut self, now: Duration, rows: u64) {
        self.window.handle_sent(now, rows);
        self.clock.handle_sent(rows);
        self.steering.gauge.handle_sent(now.as_secs_f64(), rows);
    }

    pub(super) fn handle_gap(&mut self, now: Duration, rows: u64) {
        if rows == 0 {
            self.slips.handle_restart();
        }
        self.window.handle_returned(now, rows);
        self.clock.handle_gap(rows);
        self.steering.gauge.handle_gap(rows);
    }

    pub(super) fn handle_rows(&mut self, now: Duration, rows: u64) {
        self.window.handle_returned(now, rows);
        self.watchdog.handle_samples(now);
        self.clock.handle_rows(now, rows);
        let gauge = &mut self.steering.gauge;
        gauge.handle_rows(now.as_secs_f64(), rows);
        let beyond_window = if self.clock.has_clock {
            gauge.transit() + gauge.lump()
        } else {
            self.window.buffering.rows() as f64
        };
        self.slips.handle_rows(rows, beyond_window as u64);
    }

    pub(super) fn handle_burst(
        &mut self,
        label: Label,
        burst: Burst,
        chips: &[Complex32],
        tell: &mut impl FnMut(Event),
    ) {
        let Some((sent, sent_at)) = self
            .in_flight
            .advance_to(label, |index| tell(Event::Lost(index)))
        else {
            return;
        };
        let end_row = sent.row + self.burst_rows;
        let slip = self.slips.handle_burst(sent.row, burst);
        let surplus = self.slips.take_surplus();
        // A radio with a clock adds rows only when its queue is empty, and then none were counted as away.
        if !self.clock.has_clock {
            self.window.handle_surplus(surplus);
        }
        self.window.handle_seen(end_row);
        let follows_a_frame = sent.frames_before > 0;
        if let Some(rows) =
            slip.filter(|rows| *rows > 0.0 && self.clock.has_clock && follows_a_frame)
        {
            self.steering.handle_underrun(rows);
        }
        let gauge = &mut self.steering.gauge;
        gauge.handle_burst(sent.row, sent.returned, burst.position);
        // A damaged burst stays in flight, as an intact copy of it may follow.
        if !burst.intact {
            self.damaged_frames += u64::from(matches!(label, Label::Frame(_)));
            return;
        }
        self.clock.handle_burst(gauge.sent.saturating_sub(end_row));
        self.in_flight.remove_oldest();
        self.watchdog.handle_answer();
        self.has_answered |= burst.settled;
        if let Label::Frame(index) = label {
            tell(Event::Delivered {
                index,
                chips,
                sent_at,
            });
        }
    }
}
