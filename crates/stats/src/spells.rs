//! Rare events that tend to come in a row, such as lost frames.

use std::ops::Range;

use crate::Rate;
use crate::bursts::{Clusters, inflation};

/// Events among trials that are numbered from 0. Only events cost time, and nothing allocates.
#[derive(Debug, Clone)]
pub struct Spells {
    clusters: Clusters,
    latest: Range<u64>,
    longest: u64,
    count: u64,
}

impl Default for Spells {
    fn default() -> Self {
        Self {
            clusters: Clusters::new(0, 1),
            latest: 0..0,
            longest: 0,
            count: 0,
        }
    }
}

impl Spells {
    /// `events` come after all earlier ones.
    pub fn add(&mut self, events: Range<u64>) {
        if events.is_empty() {
            return;
        }
        let start = if self.latest.end == events.start {
            self.latest.start
        } else {
            events.start
        };
        self.latest = start..events.end;
        self.longest = self.longest.max(events.end - start);
        self.count += events.end - events.start;
        self.clusters.add_events(events);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// These and the `other` events, none of which is at the same trial.
    pub fn and(&self, other: &Self) -> Self {
        let mut both = self.clone();
        both.clusters.merge(&other.clusters);
        both.longest = self.longest.max(other.longest);
        both.count += other.count;
        both
    }

    /// Their rate in so many `trials`. Its interval allows for one more spell as long as the longest.
    pub fn rate(&self, trials: u64) -> Rate {
        let mut clusters = self.clusters.clone();
        clusters.add_trials(0..trials);
        Rate {
            inflation: inflation([&clusters]),
            burst: self.longest.max(1) as f64,
            ..Rate::independent(self.count, trials)
        }
    }
}
