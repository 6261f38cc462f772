//! Makes room for a radio that answers in buffers larger than the send window.
//!
//! Such a radio is silent until a buffer is full, and then sends it in one *volley*. It shows by volleys
//! of one size, with more rows than the window had counted as away. The window then widens by a buffer.
//! Nothing tells how fast the radio empties its socket into that buffer, so rows go out in spurts of the
//! window's own size, with a breath between them.

use std::time::Duration;

/// A volley ends when nothing has come for this long.
const QUIET: Duration = Duration::from_millis(3);
/// A buffer goes out as fast as the network takes it.
const LONGEST_VOLLEY: Duration = Duration::from_millis(100);
const LARGEST_BUFFER: u64 = 1 << 18;
/// A buffer is forgotten after this many volleys in a row of another size.
const MISSES_TO_FORGET: u32 = 32;
/// Among the first so many volleys, one that was waited for is heard out, for this long at most, with
/// nothing sent. That shows whether it has more rows than were away.
const EARLY_VOLLEYS: u32 = 4;
const LONGEST_HEARING: Duration = Duration::from_millis(30);
/// A breath is as long as it can be while the link keeps ahead of its sample rate, up to this.
const LONGEST_BREATH: Duration = Duration::from_millis(30);
/// For a radio that has let one window pass and never sent a row. Only probes can be lost then.
const SHORT_PATIENCE: Duration = Duration::from_millis(20);

#[derive(Debug, Clone, Copy)]
struct Volley {
    began: Duration,
    latest: Duration,
    rows: u64,
    /// Those that were not counted as away.
    surplus: u64,
    /// It came only after the window had been forced open.
    was_forced: bool,
    is_heard_out: bool,
}

#[derive(Debug, Default)]
pub(super) struct Buffering {
    window_rows: u64,
    breath: Duration,
    /// The rows of the radio's buffer, or 0.
    buffer_rows: u64,
    volley: Option<Volley>,
    /// The rows of the volley before.
    previous: Option<u64>,
    volleys: u32,
    misses: u32,
    was_forced: bool,
    spurt_rows: u64,
    last_sent: Duration,
    /// When the radio last had a reason not to have emptied its socket.
    last_busy: Duration,
}

impl Buffering {
    pub(super) fn new(window_rows: u64, sample_rate: f64) -> Self {
        let half_a_window = Duration::try_from_secs_f64(window_rows as f64 / sample_rate / 2.0);
        Self {
            window_rows,
            breath: half_a_window.unwrap_or_default().min(LONGEST_BREATH),
            ..Self::default()
        }
    }

    /// The rows that the radio may keep to itself, beside those in the window.
    pub(super) fn rows(&self) -> u64 {
        self.buffer_rows
    }

    /// How long a shut window is waited on, where that is `usual` for a radio that has answered.
    pub(super) fn patience(&self, usual: Duration) -> Duration {
        let is_unheard = self.volley.is_none() && self.previous.is_none();
        if is_unheard && self.was_forced {
            SHORT_PATIENCE
        } else {
            usual
        }
    }

    /// The window was shut for too long, and its rows are taken to be lost.
    pub(super) fn handle_forced(&mut self) {
        self.was_forced = true;
    }

    /// Whether the radio has had time to take in what it was sent.
    pub(super) fn is_ready(&mut self, now: Duration) -> bool {
        self.end_volley(now);
        let is_heard = |volley: Volley| {
            volley.is_heard_out && now.saturating_sub(volley.began) < LONGEST_HEARING
        };
        if self.volley.is_some_and(is_heard) {
            return false;
        }
        if now.saturating_sub(self.last_busy) >= self.breath {
            self.spurt_rows = 0;
        }
        self.buffer_rows == 0 || self.spurt_rows < self.window_rows
    }

    pub(super) fn handle_sent(&mut self, now: Duration, rows: u64) {
        self.spurt_rows += rows;
        self.last_sent = now;
        self.last_busy = now;
    }

    /// `rows` have come while `away` were counted as away.
    pub(super) fn handle_returned(&mut self, now: Duration, rows: u64, away: u64) {
        self.end_volley(now);
        let is_starved = away >= self.window_rows && now.saturating_sub(self.last_sent) > QUIET;
        let is_early = self.volleys < EARLY_VOLLEYS && self.buffer_rows == 0;
        let volley = self.volley.get_or_insert(Volley {
            began: now,
            latest: now,
            rows: 0,
            surplus: 0,
            is_heard_out: is_early && (is_starved || self.was_forced),
            was_forced: self.was_forced && self.previous.is_some(),
        });
        volley.latest = now;
        volley.rows = volley.rows.saturating_add(rows).min(2 * LARGEST_BUFFER);
        volley.surplus = volley.surplus.saturating_add(rows.saturating_sub(away));
        self.was_forced = false;
        // A radio that is sending a buffer may not be reading.
        if volley.rows <= self.buffer_rows + self.buffer_rows / 32 {
            self.last_busy = now;
        }
    }

    fn end_volley(&mut self, now: Duration) {
        let Some(volley) = self
            .volley
            .take_if(|volley| now.saturating_sub(volley.latest) > QUIET)
        else {
            return;
        };
        // A buffer need not fill whole datagrams, so its volleys differ a little. None is like no buffer.
        let is_like = |rows: u64| rows > 0 && volley.rows.abs_diff(rows) <= rows / 32;
        let could_be_buffer = (volley.was_forced || volley.surplus > volley.rows / 8)
            && (self.window_rows + 1..=LARGEST_BUFFER).contains(&volley.rows)
            && volley.latest.saturating_sub(volley.began) < LONGEST_VOLLEY;
        let is_proven = volley.is_heard_out && volley.surplus > volley.rows / 8;
        self.volleys = self.volleys.saturating_add(1);
        self.misses += 1;
        if could_be_buffer && (is_proven || self.previous.is_some_and(is_like))
            || is_like(self.buffer_rows)
        {
            self.buffer_rows = self.buffer_rows.max(volley.rows);
            self.misses = 0;
        } else if self.misses >= MISSES_TO_FORGET {
            self.buffer_rows = 0;
            self.misses = 0;
        }
        self.previous = Some(volley.rows);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_volley_after_a_long_stream_is_no_buffer() {
        let mut buffering = Buffering::new(10_000, 1e6);
        let mut now = Duration::ZERO;
        for datagrams in [2000, 20, 2000, 50, 2000, 1] {
            for _ in 0..datagrams {
                now += Duration::from_micros(50);
                buffering.handle_sent(now, 183);
                buffering.handle_returned(now, 183, 5000);
            }
            now += 2 * QUIET;
            assert!(buffering.is_ready(now));
            assert_eq!(buffering.rows(), 0);
        }
    }
}
