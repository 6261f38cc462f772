//! Tells a radio with a clock of its own from one that answers sample for sample.
//!
//! Only the first can return more rows than it was sent. It shows that when it is sent nothing for a while.

use std::time::Duration;

/// Rows that may come back for each one sent, without a clock: drift and duplicates add some.
const RETURNS_PER_ROW: f64 = 1.125;
/// Groups that may come back beyond that.
const SPARE_GROUPS: f64 = 6.0;
/// A longer gap may be a radio that has started anew with a higher count.
const PLAIN_GAP_GROUPS: f64 = 64.0;
const LONGEST_LISTENING: Duration = Duration::from_secs(2);
const LONGEST_QUIET: Duration = Duration::from_millis(500);
const FAR_BEHIND: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub(super) struct ClockDetector {
    pub(super) has_clock: bool,
    group_rows: f64,
    /// The rows that a radio without a clock could still return, once a burst has shown where it is.
    allowance: Option<f64>,
    last_arrival: Option<Duration>,
    /// The longest time between two arrivals.
    longest_lull: Duration,
    listening_since: Option<Duration>,
    second_try: SecondTry,
    /// A quiet spell must not pass for a radio that is gone.
    longest_quiet: Duration,
    /// As it was asked for the first time.
    quiet: Option<Duration>,
}

/// A radio that stalls just while it is listened to seems to have no clock. If it is slow as well, its
/// queue never runs empty to show otherwise. So a link that falls far behind listens once more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum SecondTry {
    Unused,
    Listening,
    Done,
}

impl ClockDetector {
    pub(super) fn new(group_rows: usize, timeout: Duration) -> Self {
        Self {
            has_clock: false,
            group_rows: group_rows as f64,
            allowance: None,
            last_arrival: None,
            longest_lull: Duration::ZERO,
            listening_since: None,
            second_try: SecondTry::Unused,
            longest_quiet: LONGEST_QUIET.min(timeout / 4),
            quiet: None,
        }
    }

    pub(super) fn handle_sent(&mut self, rows: u64) {
        if let Some(allowance) = &mut self.allowance {
            *allowance += RETURNS_PER_ROW * rows as f64;
        }
    }

    pub(super) fn handle_rows(&mut self, now: Duration, rows: u64) {
        if let Some(last) = self.last_arrival.replace(now) {
            self.longest_lull = self.longest_lull.max(now.saturating_sub(last));
        }
        if let Some(allowance) = &mut self.allowance {
            *allowance -= rows as f64;
            self.has_clock |= *allowance < 0.0;
        }
    }

    pub(super) fn handle_gap(&mut self, rows: u64) {
        if rows == 0 || rows as f64 > PLAIN_GAP_GROUPS * self.group_rows {
            self.allowance = None;
        }
    }

    /// A burst has come back, after which `later_rows` were sent.
    pub(super) fn handle_burst(&mut self, later_rows: u64) {
        let most = RETURNS_PER_ROW * later_rows as f64 + SPARE_GROUPS * self.group_rows;
        self.allowance = Some(self.allowance.map_or(most, |left| left.min(most)));
    }

    /// A frame is `late`, and no clock has shown so far.
    pub(super) fn handle_release(&mut self, late: Duration) {
        if late > FAR_BEHIND && self.second_try == SecondTry::Unused {
            self.second_try = SecondTry::Listening;
            self.listening_since = None;
            self.longest_lull = Duration::ZERO;
        }
    }

    /// Whether the next burst has to wait for the second try.
    pub(super) fn holds_back(&mut self, now: Duration) -> bool {
        if self.second_try == SecondTry::Listening
            && !self
                .quiet
                .is_some_and(|quiet| self.is_undecided(now, quiet))
        {
            self.second_try = SecondTry::Done;
        }
        self.second_try == SecondTry::Listening
    }

    /// Whether to go on listening. A radio that has been silent for `quiet`, and for longer than it
    /// ever was before, is taken to have no clock.
    pub(super) fn is_undecided(&mut self, now: Duration, quiet: Duration) -> bool {
        let since = *self.listening_since.get_or_insert(now);
        let quiet = quiet.max(self.longest_lull * 5 / 4).min(self.longest_quiet);
        self.quiet.get_or_insert(quiet);
        let silent = now.saturating_sub(self.last_arrival.unwrap_or(since).max(since));
        !self.has_clock && silent < quiet && now.saturating_sub(since) < LONGEST_LISTENING
    }
}
