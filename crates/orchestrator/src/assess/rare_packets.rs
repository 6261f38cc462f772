//! The rates of failed packets and cycles under importance sampling.

use simolab_stats::{Rate, Weights};

use crate::measure::{Counts, PacketWeights, Weighed};
use crate::plan::Plan;
use crate::report::PacketImportance;

/// The fields of the report that count real cycles.
const COUNTED: [&str; 5] = [
    "cycles",
    "failed_cycles",
    "failed_packets",
    "consecutive_failures",
    "survival_violations",
];

/// A sum of weights with the draws behind it.
struct Estimate {
    sum: Weighed,
    draws: u64,
}

impl Estimate {
    /// The sum of each group's rate times its `factor`, as if from one set of draws. `reach` is how many times its
    /// heaviest weight one of a group's draws can have.
    fn of_groups(sums: &[Weighed], draws: &[u64], factor: f64, reach: usize) -> Self {
        let all: u64 = draws.iter().sum();
        let mut weights = Weights::default();
        let mut ln_heaviest = f64::MIN;
        for (sum, draws) in sums.iter().zip(draws) {
            if *draws == 0 {
                // Nothing is known of this group, so no sum is to be trusted.
                ln_heaviest = f64::INFINITY;
                continue;
            }
            let ln_factor = libm::log(factor * all as f64 / *draws as f64);
            weights.append_scaled(&sum.weights, ln_factor);
            ln_heaviest = ln_heaviest.max(sum.ln_heaviest + ln_factor + libm::log(reach as f64));
        }
        Self {
            sum: Weighed {
                weights,
                ln_heaviest,
            },
            draws: all,
        }
    }

    fn rate(&self) -> Rate {
        self.sum.weights.rate(self.draws, 1, self.sum.ln_heaviest)
    }

    fn is_degenerate(&self) -> bool {
        self.sum.weights.is_degenerate(self.sum.ln_heaviest)
    }
}

/// What the weights of a run or a segment say.
pub(crate) struct RarePackets {
    mean: Estimate,
    users: Vec<Estimate>,
    /// Absent if the groups do not fail independently.
    cycles: Option<Estimate>,
}

impl RarePackets {
    /// `whole` is the sum of the segments' counts in `parts`.
    pub(super) fn new(plan: &Plan, whole: &Counts, parts: &[Counts]) -> Option<Self> {
        let weights = whole.packets.as_ref()?;
        let groups = &plan.script.groups;
        let draws = draws_of_groups(plan, whole);
        let user = |(user, sum): (usize, &Weighed)| Estimate {
            sum: sum.clone(),
            draws: draws[groups.place(user).0],
        };
        let share = (plan.users() as f64).recip();
        let cycles = || Estimate::of_groups(&weights.turns, &draws, overlap(plan, parts), 1);
        Some(Self {
            mean: Estimate::of_groups(&weights.packets, &draws, share, groups.width()),
            users: weights.users.iter().enumerate().map(user).collect(),
            cycles: (!share_bursts(plan)).then(cycles),
        })
    }

    pub(super) fn mean(&self) -> Rate {
        self.mean.rate()
    }

    pub(super) fn users(&self) -> Vec<Rate> {
        self.users.iter().map(Estimate::rate).collect()
    }

    /// Where it is not estimated, it has no trials.
    pub(super) fn cycles(&self) -> Rate {
        self.cycles
            .as_ref()
            .map_or(Rate::new(0.0, 0.0), Estimate::rate)
    }

    /// The failures of equal weight that those drawn are worth, for the user who has the fewest.
    pub(super) fn least_effective(&self) -> f64 {
        let effective = self.users.iter().map(|user| user.sum.weights.effective());
        effective.fold(f64::INFINITY, f64::min)
    }

    /// Roughly how many times the draws would mend all degenerate weights, if any number does.
    pub(super) fn shortfall(&self) -> Option<f64> {
        let all = self.users.iter().chain([&self.mean]);
        all.filter(|estimate| estimate.is_degenerate()).try_fold(
            1.0,
            |most: f64, Estimate { sum, .. }| {
                Some(most.max(sum.weights.shortfall(sum.ln_heaviest)?))
            },
        )
    }

    pub(super) fn summary(&self) -> PacketImportance {
        let of_cycles = self.cycles.is_none().then_some("cycle_error_rate");
        let users = self.users.iter().enumerate();
        PacketImportance {
            draws: self.mean.draws,
            effective_sample_size: self.mean.sum.weights.effective(),
            degenerate: self.mean.is_degenerate(),
            degenerate_users: users
                .filter(|(_, user)| user.is_degenerate())
                .map(|(user, _)| user)
                .collect(),
            not_estimated: COUNTED
                .into_iter()
                .chain(of_cycles)
                .map(String::from)
                .collect(),
        }
    }
}

fn draws_of_groups(plan: &Plan, counts: &Counts) -> Vec<u64> {
    let slots = counts.slots.len() / plan.script.groups.count();
    counts
        .slots
        .chunks(slots)
        .map(|slots| slots.iter().sum())
        .collect()
}

/// The rate of failed cycles, 1 − Π(1 − p) in each segment, over the sum of the groups' rates p.
fn overlap(plan: &Plan, parts: &[Counts]) -> f64 {
    let mut cycles = 0.0;
    let mut turns = 0.0;
    for part in parts {
        let Some(PacketWeights { turns: sums, .. }) = &part.packets else {
            continue;
        };
        let rates = sums.iter().zip(draws_of_groups(plan, part));
        let rates =
            rates.filter_map(|(sum, draws)| sum.weights.rate(draws, 1, sum.ln_heaviest).value());
        let ln_success: f64 = rates.clone().map(|rate| libm::log1p(-rate)).sum();
        cycles -= part.decoded() as f64 * libm::expm1(ln_success);
        turns += part.decoded() as f64 * rates.sum::<f64>();
    }
    if turns > 0.0 { cycles / turns } else { 1.0 }
}

/// Whether one burst of the interferer can strike several groups.
fn share_bursts(plan: &Plan) -> bool {
    let mut interferers = plan
        .script
        .extremes()
        .map(|(conditions, _)| conditions.interferer);
    plan.script.groups.take_turns()
        && interferers.any(|interferer| {
            let switches = interferer.duty_cycle > 0.0 && interferer.duty_cycle < 1.0;
            interferer.power > 0.0 && switches && interferer.burst_symbols > 1
        })
}
