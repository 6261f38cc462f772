//! Failed control cycles and their runs.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use simolab_stats::Clusters;

use super::failures::Failures;

/// Counts of consecutive cycles. Appending is associative, so a run can be counted in pieces.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CycleCounts {
    pub(crate) cycles: u64,
    pub(crate) failed: u64,
    /// For each user.
    pub(crate) failed_packets: Vec<u64>,
    /// The longest run of failed cycles.
    pub(crate) longest: u64,
    /// The runs at the two ends, which may go on in the neighbouring piece. If all failed, they are one.
    leading: u64,
    trailing: u64,
    /// Runs that are too long and touch neither end.
    inner_violations: u64,
    survivable: u64,
    pub(crate) clusters: Option<Clusters>,
}

impl CycleCounts {
    pub(super) fn new(users: usize, survivable: u64, clusters: Option<Clusters>) -> Self {
        let failed_packets = vec![0; users];
        Self {
            cycles: 0,
            failed: 0,
            failed_packets,
            longest: 0,
            leading: 0,
            trailing: 0,
            inner_violations: 0,
            survivable,
            clusters,
        }
    }

    /// Adds `cycles`, in each of which there were these `failures`.
    pub(super) fn push(&mut self, cycles: Range<u64>, failures: &Failures) {
        let count = cycles.end - cycles.start;
        let failed = if failures.is_empty() { 0 } else { count };
        for user in failures.users() {
            self.failed_packets[user] += count;
        }
        if let Some(clusters) = &mut self.clusters {
            clusters.add_events(cycles.start..cycles.start + failed);
            clusters.add_trials(cycles);
        }
        self.join(count, failed, failed, failed);
    }

    /// Adds the cycles that follow these. The clusters are left to the caller.
    pub(super) fn append(&mut self, next: &Self) {
        self.failed_packets
            .iter_mut()
            .zip(&next.failed_packets)
            .for_each(|(packets, more)| *packets += more);
        self.longest = self.longest.max(next.longest);
        self.inner_violations += next.inner_violations;
        self.join(next.cycles, next.failed, next.leading, next.trailing);
    }

    fn join(&mut self, cycles: u64, failed: u64, leading: u64, trailing: u64) {
        let seam = self.trailing + leading;
        let (open_before, open_after) = (self.failed == self.cycles, failed == cycles);
        self.longest = self.longest.max(seam);
        self.inner_violations += u64::from(!open_before && !open_after && seam > self.survivable);
        if open_before {
            self.leading = seam;
        }
        self.trailing = if open_after { seam } else { trailing };
        (self.cycles, self.failed) = (self.cycles + cycles, self.failed + failed);
    }

    /// The runs of failed cycles that outlast the survival time.
    pub(crate) fn violations(&self) -> u64 {
        let at_end = self.failed < self.cycles && self.trailing > self.survivable;
        self.inner_violations + u64::from(self.leading > self.survivable) + u64::from(at_end)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn pieces_add_up_to_a_plain_count(pieces in prop::collection::vec(prop::collection::vec(0..4u8, 0..6), 0..8), survivable in 0..4u64) {
            let mut whole = CycleCounts::new(2, survivable, None);
            for piece in &pieces {
                let mut counts = CycleCounts::new(2, survivable, None);
                piece.iter().for_each(|failures| counts.push(0..1, &(0..2).filter(|user| failures >> user & 1 == 1).collect()));
                whole.append(&counts);
            }
            let all = pieces.concat();
            let runs: Vec<u64> = all.split(|failures| *failures == 0).map(|run| run.len() as u64).collect();
            prop_assert_eq!(whole.longest, *runs.iter().max().unwrap());
            prop_assert_eq!(whole.failed, runs.iter().sum::<u64>());
            prop_assert_eq!(whole.violations(), runs.iter().filter(|run| **run > survivable).count() as u64);
            prop_assert_eq!(whole.failed_packets[1], all.iter().filter(|failures| **failures > 1).count() as u64);
        }
    }
}
