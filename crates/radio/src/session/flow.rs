//! Keeps a burst of sending from overflowing the radio's socket.
//!
//! UDP has no acknowledgements, but a radio returns a sample for each that it is sent. So the rows that
//! are away can be counted, and a radio that is slower than the scenario pushes back instead of losing
//! datagrams. A device that streams all the time returns more than it is sent, so its queue is steered instead.

use std::time::Duration;

use super::buffering::Buffering;

/// A window that stays shut this long is taken to be full of lost rows. An idle GNU Radio source
/// sleeps for 250 ms, which must not count.
pub(super) const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Debug)]
pub(super) struct SendWindow {
    /// The rows that may be away at once.
    rows: u64,
    sent: u64,
    /// The rows before this one have come back or are lost.
    settled: u64,
    last_motion: Duration,
    pub(super) buffering: Buffering,
}

impl SendWindow {
    pub(super) fn new(rows: u64, sample_rate: f64) -> Self {
        Self {
            rows,
            sent: 0,
            settled: 0,
            last_motion: Duration::ZERO,
            buffering: Buffering::new(rows, sample_rate),
        }
    }

    pub(super) fn is_open(&mut self, now: Duration) -> bool {
        if now.saturating_sub(self.last_motion) > self.buffering.patience(PATIENCE) {
            if self.sent - self.settled >= self.rows {
                self.buffering.handle_forced();
            }
            self.settled = self.sent;
        }
        self.buffering.is_ready(now) && self.sent - self.settled < self.rows + self.buffering.rows()
    }

    pub(super) fn handle_sent(&mut self, now: Duration, rows: u64) {
        self.buffering.handle_sent(now, rows);
        self.sent += rows;
        self.last_motion = now;
    }

    pub(super) fn handle_returned(&mut self, now: Duration, rows: u64) {
        self.buffering
            .handle_returned(now, rows, self.sent - self.settled);
        self.settled = self.sent.min(self.settled.saturating_add(rows));
        self.last_motion = now;
    }

    /// A datagram has come, though its rows may still lack another channel.
    pub(super) fn handle_arrival(&mut self, now: Duration) {
        self.buffering
            .handle_returned(now, 0, self.sent - self.settled);
    }

    /// So many of the rows that came back were never sent. Left in the count, they would widen the window for good.
    pub(super) fn handle_surplus(&mut self, rows: u64) {
        self.settled = self.settled.saturating_sub(rows);
    }

    /// The signal shows that `row` has come back. This makes up for rows lost on the way out.
    pub(super) fn handle_seen(&mut self, row: u64) {
        self.settled = self.settled.max(row).min(self.sent);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_opens_by_returns_by_the_signal_and_at_last_by_time() {
        let mut flow = SendWindow::new(100, 1e6);
        let at = Duration::from_millis;
        flow.handle_sent(at(0), 100);
        assert!(!flow.is_open(at(1)));
        flow.handle_returned(at(1), 30);
        assert!(flow.is_open(at(1)));
        flow.handle_sent(at(2), 50);
        assert!(!flow.is_open(at(2)));
        flow.handle_seen(51);
        assert!(flow.is_open(at(3)));
        flow.handle_sent(at(3), 50);
        assert_eq!([303, 304].map(|time| flow.is_open(at(time))), [false, true]);
    }
}
