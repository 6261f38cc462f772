//! Tells a radio that is slow from one that is gone.

use std::time::Duration;

/// The state of the far end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Health {
    /// It has answered everything, or still has time to.
    Alive,
    /// No samples came for the whole timeout.
    Silent,
    /// Samples came, but nothing that was sent could be found in them.
    Unlocked,
}

/// Times how long something that was sent has gone unanswered. Time spent with nothing to send does
/// not count, so a slow link does not look dead.
#[derive(Debug, Clone)]
pub struct Watchdog {
    timeout: Duration,
    unanswered_since: Option<Duration>,
    last_samples: Option<Duration>,
}

impl Watchdog {
    /// A watchdog that waits `timeout` for an answer.
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            unanswered_since: None,
            last_samples: None,
        }
    }

    /// Something went out that should come back.
    pub fn handle_sent(&mut self, now: Duration) {
        self.unanswered_since.get_or_insert(now);
    }

    /// Samples came in.
    pub fn handle_samples(&mut self, now: Duration) {
        self.last_samples = Some(now);
    }

    /// Something that was sent has been recognised.
    pub fn handle_answer(&mut self) {
        self.unanswered_since = None;
    }

    /// The far end's state at `now`.
    pub fn poll(&self, now: Duration) -> Health {
        if self
            .unanswered_since
            .is_none_or(|since| now.saturating_sub(since) < self.timeout)
        {
            Health::Alive
        } else if self
            .last_samples
            .is_some_and(|last| now.saturating_sub(last) < self.timeout / 2)
        {
            Health::Unlocked
        } else {
            Health::Silent
        }
    }
}
