//! The budgets on packets and cycles.

use simolab_stats::Rate;

use super::Judge;
use crate::assess::packets::Packets;
use crate::assess::ruling::at_most;
use crate::plan::Cycle;
use crate::report::{Budget, Verdict, format};

impl Judge<'_> {
    pub(super) fn on_cycles(&self, cycle: &Cycle) -> Vec<Budget> {
        let mut results = Vec::new();
        let Some(packets) = &self.scope.packets else {
            return results;
        };
        let cycles = self.scope.counts.cycles.as_ref();
        let draws = self.scope.counts.decoded() as f64;
        let symbols = cycles.map_or(draws, |cycles| cycles.cycles as f64 * cycle.symbols as f64);
        if let Some(limit) = self.budgets.packet_error_rate {
            results.push(self.error_rate(
                self.budget("packet_error_rate", limit),
                packets.mean,
                symbols,
                "",
                None,
            ));
        }
        if let Some(limit) = self.budgets.worst_packet_error_rate {
            results.push(self.worst_user(packets, limit, symbols));
        }
        if let Some(limit) = self.budgets.cycle_time {
            let needed = (self.plan.seconds(cycle.shortest) * 1e9).round();
            let budget = self.budget("cycle_time", limit.nanos() as f64);
            results.push(at_most(
                budget,
                needed,
                &format::nanos(needed),
                format::nanos,
            ));
        }
        let Some(cycles) = cycles else {
            results.extend(self.on_runs_not_estimated());
            return results;
        };
        if let Some(limit) = self.budgets.consecutive_failures {
            let budget = self.budget("consecutive_failures", limit as f64);
            results.push(self.counted(
                budget,
                cycles.longest,
                0,
                limit.saturating_add(1),
                packets.cycles,
            ));
        }
        if let (Some(limit), Some(survivable)) =
            (self.budgets.survival_violations, cycle.survivable)
        {
            let budget = self.budget("survival_violations", limit as f64);
            // Each outage is a cycle too long, and a good cycle parts it from the next.
            let breaking = limit
                .saturating_add(1)
                .saturating_mul(survivable.saturating_add(2))
                - 1;
            results.push(self.counted(
                budget,
                cycles.violations(),
                cycles.violations(),
                breaking,
                packets.cycles,
            ));
        }
        results
    }

    /// The budgets that need one cycle to follow another.
    fn on_runs_not_estimated(&self) -> impl Iterator<Item = Budget> {
        let detail = "importance sampling draws each packet alone, so it cannot estimate runs of failed cycles; \
            they need an estimator that counts";
        let limits = [
            ("consecutive_failures", self.budgets.consecutive_failures),
            ("survival_violations", self.budgets.survival_violations),
        ];
        limits.into_iter().filter_map(move |(name, limit)| {
            Some(
                self.budget(name, limit? as f64)
                    .with(Verdict::Inconclusive, detail),
            )
        })
    }

    /// A pass needs every user's interval below the limit. A fail needs only one above it, so for that the users
    /// share the chance of being wrong.
    fn worst_user(&self, packets: &Packets, limit: f64, symbols: f64) -> Budget {
        let alpha = self.plan.alpha();
        let shared = alpha / packets.users.len() as f64;
        let (least_sure, upper) = packets.highest(|rate| rate.interval(alpha)[1]);
        let (surest, lower) = packets.highest(|rate| rate.interval(shared)[0]);
        let user = if lower > limit { surest } else { least_sure };
        self.error_rate_at(
            if upper <= limit { alpha } else { shared },
            self.budget("worst_packet_error_rate", limit),
            packets.users[user],
            symbols,
            &format!(", for user {user}"),
            None,
        )
    }

    /// A count in this run, which had so many `outages`. It takes `breaking` cycles to miss the budget.
    fn counted(
        &self,
        budget: Budget,
        count: u64,
        outages: u64,
        breaking: u64,
        failures: Rate,
    ) -> Budget {
        let cycles = failures.trials.round();
        if cycles < breaking as f64 {
            let detail =
                format!("{cycles} cycles are too few to miss this budget, which takes {breaking}");
            return budget.with(Verdict::Inconclusive, detail);
        }
        let mut budget = at_most(
            budget,
            count as f64,
            &format!("{count} in {cycles} cycles"),
            |limit| limit.to_string(),
        );
        if let Some(unplayed) = self.on_part_of_a_trace(&budget) {
            return unplayed;
        }
        if budget.verdict == Verdict::Pass {
            let [_, most] = Rate {
                burst: failures.burst,
                ..Rate::new(outages as f64, cycles)
            }
            .interval(self.plan.alpha());
            budget.detail += &format!(
                "; so few cycles show only that under {} of all cycles start such an outage",
                format::rate(most)
            );
        }
        self.with_its_reach(budget)
    }
}
