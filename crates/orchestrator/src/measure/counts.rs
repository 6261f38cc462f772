//! The counts of one segment.

use serde::{Deserialize, Serialize};
use simolab_stats::{Clusters, Folded, Weights};

use super::cycles::CycleCounts;
use super::packet_weights::PacketWeights;
use crate::plan::TallyPlan;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct UserErrors {
    pub(crate) symbols: u64,
    pub(crate) bits: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// The payload symbols decoded in each slot.
    pub(crate) slots: Vec<u64>,
    pub(crate) errors: u64,
    pub(crate) lost: u64,
    pub(crate) users: Vec<UserErrors>,
    /// The first symbol at which the tracked gains were right.
    pub(crate) settled: Option<u64>,
    /// Present where errors are not independent.
    pub(crate) clusters: Option<Clusters>,
    /// The counts by their place in the trace. They lack what was stored without them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) by_step: Option<Folded>,
    pub(crate) cycles: Option<CycleCounts>,
    /// Under importance sampling, the weights of the system's errors, and then those of each user's
    /// symbol errors and bit errors. The plain counts are then those of the tilted draws.
    pub(crate) weights: Option<(Weights, Vec<[Weights; 2]>)>,
    /// The ln of the most weight that a draw can give to an error of the system, and then of each user.
    /// It follows from the plan, and is empty before the first draw.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ln_heaviest: Vec<f64>,
    /// Under importance sampling, what takes the place of `cycles`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) packets: Option<PacketWeights>,
}

impl Counts {
    pub(super) fn new(plan: &TallyPlan, start: u64) -> Self {
        let cycles = plan.cycle.map(|cycle| {
            let first = start.saturating_sub(plan.framing.preamble()) / cycle.symbols;
            let clusters = plan
                .block
                .map(|block| Clusters::new(first, block.div_ceil(cycle.symbols)));
            CycleCounts::new(plan.users, cycle.survivable.unwrap_or(u64::MAX), clusters)
        });
        Self {
            slots: vec![0; plan.script.schemes[0].slots.len()],
            errors: 0,
            lost: 0,
            users: vec![UserErrors::default(); plan.users],
            settled: None,
            clusters: plan.block.map(|block| Clusters::new(start, block)),
            by_step: plan.trace.map(|(length, step)| Folded::new(length, step)),
            ln_heaviest: Vec::new(),
            cycles,
            packets: plan
                .weighs_packets
                .then(|| PacketWeights::new(plan.users, plan.script.groups.count())),
            weights: plan
                .is_weighted
                .then(|| (Weights::default(), vec![Default::default(); plan.users])),
        }
    }

    pub(crate) fn decoded(&self) -> u64 {
        self.slots.iter().sum()
    }

    /// The ln of the most weight that an error of `user`, or else of the system, can have.
    pub(crate) fn ln_heaviest_of(&self, user: Option<usize>) -> f64 {
        self.ln_heaviest
            .get(user.map_or(0, |user| user + 1))
            .copied()
            .unwrap_or(f64::INFINITY)
    }

    /// Notes that draws can have these weights too: for the system, and then for each of `senders`.
    pub(crate) fn allow_for_slot(&mut self, senders: &[usize], ln_heaviest: &[f64]) {
        self.ln_heaviest.resize(1 + self.users.len(), f64::MIN);
        let places = [0].into_iter().chain(senders.iter().map(|user| user + 1));
        for (place, more) in places.zip(ln_heaviest) {
            self.ln_heaviest[place] = self.ln_heaviest[place].max(*more);
        }
    }

    fn allow_for(&mut self, ln_heaviest: &[f64]) {
        self.ln_heaviest
            .resize(self.ln_heaviest.len().max(ln_heaviest.len()), f64::MIN);
        self.ln_heaviest
            .iter_mut()
            .zip(ln_heaviest)
            .for_each(|(most, more)| *most = most.max(*more));
    }

    /// Adds the counts of the symbols that follow, which may be of another segment. Clusters in time are
    /// left out.
    pub(crate) fn append(&mut self, next: &Self) {
        self.allow_for(&next.ln_heaviest);
        merge(
            self.by_step.as_mut().map(|folded| &mut folded.clusters),
            next.by_step.as_ref().map(|folded| &folded.clusters),
        );
        add(&mut self.slots, &next.slots);
        self.errors += next.errors;
        self.lost += next.lost;
        for (user, next) in self.users.iter_mut().zip(&next.users) {
            user.symbols += next.symbols;
            user.bits += next.bits;
        }
        if let (Some((system, users)), Some((more, more_users))) =
            (&mut self.weights, &next.weights)
        {
            system.append(more);
            users
                .iter_mut()
                .flatten()
                .zip(more_users.iter().flatten())
                .for_each(|(weights, more)| weights.append(more));
        }
        if let (Some(packets), Some(next)) = (&mut self.packets, &next.packets) {
            packets.append(next);
        }
        self.settled = self.settled.or(next.settled);
        if let (Some(cycles), Some(next)) = (&mut self.cycles, &next.cycles) {
            cycles.append(next);
        }
    }
}

pub(super) fn add(counts: &mut [u64], more: &[u64]) {
    counts
        .iter_mut()
        .zip(more)
        .for_each(|(count, more)| *count += more);
}

pub(super) fn merge(clusters: Option<&mut Clusters>, more: Option<&Clusters>) {
    if let (Some(clusters), Some(more)) = (clusters, more) {
        clusters.merge(more);
    }
}
