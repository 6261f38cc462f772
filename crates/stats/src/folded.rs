//! Counts by the place in a sequence that is played in a loop.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::bursts::{CELLS, Clusters};

/// Every pass adds to the same cells, so their spread is that of the sequence however often it is played.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Folded {
    length: u64,
    pub clusters: Clusters,
}

impl Folded {
    /// For a sequence of `length` positions, in steps of `step` that no cell cuts.
    pub fn new(length: u64, step: u64) -> Self {
        Self {
            length,
            clusters: Clusters::new(0, length.div_ceil(CELLS as u64).next_multiple_of(step)),
        }
    }

    pub fn add_trials(&mut self, mut positions: Range<u64>) {
        while !positions.is_empty() {
            let place = positions.start % self.length;
            let count = (positions.end - positions.start).min(self.length - place);
            self.clusters.add_trials(place..place + count);
            positions.start += count;
        }
    }

    pub fn add_event(&mut self, position: u64) {
        let place = position % self.length;
        self.clusters.add_events(place..place + 1);
    }

    /// The least and the most that the rate would be, as multiples of the counted one, had every place
    /// been played equally often. `played` holds a whole pass or more.
    pub fn evened(&self, played: &Range<u64>) -> [f64; 2] {
        let (_, events) = self.clusters.totals();
        if events == 0.0 {
            return [1.0; 2];
        }
        let mut per_pass = [0.0; 2];
        for (cell, (_, cell_events)) in self.clusters.spans().filter(|(_, counts)| counts.1 > 0) {
            let end = cell.end.min(self.length);
            let width = end - cell.start;
            let plays_before = |position: u64| {
                position / self.length * width + (position % self.length).clamp(cell.start, end)
                    - cell.start
            };
            let plays = plays_before(played.end) - plays_before(played.start);
            per_pass[0] += cell_events as f64 / plays.div_ceil(width) as f64;
            per_pass[1] += cell_events as f64 / (plays / width) as f64;
        }
        let passes = (played.end - played.start) as f64 / self.length as f64;
        per_pass.map(|evened| evened * passes / events)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_end_that_was_played_once_counts_as_much_as_a_start_that_was_played_twice() {
        let mut folded = Folded::new(100, 1);
        folded.add_trials(0..180);
        (80..100).for_each(|position| folded.add_event(position));
        let rates = folded.evened(&(0..180)).map(|factor| factor * 20.0 / 180.0);
        assert!(
            rates.iter().all(|rate| (rate - 0.2).abs() < 1e-12),
            "{rates:?}"
        );
    }
}
