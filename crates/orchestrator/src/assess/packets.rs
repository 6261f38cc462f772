//! The rates of failed packets and cycles.

use simolab_stats::Rate;

use super::rare_packets::RarePackets;
use crate::measure::CycleCounts;
use crate::plan::Plan;
use crate::report::{Control, UserPackets};

pub(crate) struct Packets {
    /// The failed packets among all users' packets.
    pub(crate) mean: Rate,
    pub(crate) users: Vec<Rate>,
    /// The cycles in which any packet failed.
    pub(crate) cycles: Rate,
    /// Present under importance sampling.
    pub(crate) weighted: Option<RarePackets>,
}

impl Packets {
    /// `cycles` is the rate of failed cycles, with the clustering that was measured of them. At most
    /// `together` packets of a cycle fail from one cause.
    pub(super) fn counted(counts: &CycleCounts, cycles: Rate, together: usize) -> Self {
        let users = counts.failed_packets.len();
        let longest = cycles.inflation.max(cycles.burst);
        // Where most cycles fail, they hide how any one user's failures cluster.
        let is_saturated = 2 * counts.failed > counts.cycles;
        let user = |&failed: &u64| {
            // All the clustering among the cycles may be this user's.
            let share = failed.max(1) as f64 / counts.failed.max(1) as f64;
            let own = 1.0 + (cycles.inflation - 1.0) / share;
            Rate {
                events: failed as f64,
                inflation: if is_saturated {
                    longest
                } else {
                    own.min(longest)
                },
                ..cycles
            }
        };
        let in_time = if is_saturated && together < users {
            longest
        } else {
            cycles.inflation
        };
        Self {
            mean: Rate {
                events: counts.failed_packets.iter().sum::<u64>() as f64,
                inflation: together as f64 * in_time,
                burst: together as f64 * cycles.burst,
                ..cycles.scaled(users as f64)
            },
            users: counts.failed_packets.iter().map(user).collect(),
            weighted: None,
            cycles: Rate {
                events: counts.failed as f64,
                ..cycles
            },
        }
    }

    pub(super) fn weighted(rare: RarePackets) -> Self {
        Self {
            mean: rare.mean(),
            users: rare.users(),
            cycles: rare.cycles(),
            weighted: Some(rare),
        }
    }

    /// The first user for whom `measure` is the highest.
    pub(crate) fn highest(&self, measure: impl Fn(&Rate) -> f64) -> (usize, f64) {
        let measures = self.users.iter().map(measure).enumerate().rev();
        measures
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .expect("there is a user")
    }

    pub(super) fn summary(&self, plan: &Plan, counts: Option<&CycleCounts>) -> Option<Control> {
        let cycle = plan.cycle.as_ref()?;
        let alpha = plan.alpha();
        let user = |rate: &Rate| UserPackets {
            packet_error_rate: rate.value(),
            ci95: rate.interval(alpha),
        };
        let (worst_user, worst_rate) = self.highest(|rate| rate.value().unwrap_or(0.0));
        Some(Control {
            message_bits: cycle.message_bits,
            cycle_time_s: plan.seconds(cycle.symbols),
            min_cycle_time_s: plan.seconds(cycle.shortest),
            cycles: counts.map_or(0, |counts| counts.cycles),
            failed_cycles: counts.map_or(0, |counts| counts.failed),
            failed_packets: counts.map_or(Vec::new(), |counts| counts.failed_packets.clone()),
            packet_error_rate: self.mean.value(),
            ci95: self.mean.interval(alpha),
            variance_inflation: Some(self.mean.inflation).filter(|inflation| inflation.is_finite()),
            cycle_error_rate: self.cycles.value(),
            cycle_ci95: Some(self.cycles.interval(alpha)),
            users: Some(self.users.iter().map(user).collect()),
            worst_user: (worst_rate > 0.0).then_some(worst_user),
            consecutive_failures: counts.map_or(0, |counts| counts.longest),
            survival_violations: cycle.survivable.and(counts).map(CycleCounts::violations),
            importance: self.weighted.as_ref().map(RarePackets::summary),
        })
    }
}
