//! The weights of failed packets under importance sampling.

use serde::{Deserialize, Serialize};
use simolab_stats::Weights;

/// The weights of one kind of failure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Weighed {
    pub(crate) weights: Weights,
    /// The ln of the most weight that a draw can give to it.
    pub(crate) ln_heaviest: f64,
}

impl Weighed {
    fn none() -> Self {
        Self {
            weights: Weights::default(),
            ln_heaviest: f64::MIN,
        }
    }

    fn allow_for(&mut self, ln_heaviest: f64) {
        self.ln_heaviest = self.ln_heaviest.max(ln_heaviest);
    }

    fn append(&mut self, next: &Self) {
        self.weights.append(&next.weights);
        self.allow_for(next.ln_heaviest);
    }
}

/// Each sum, over the number of its group's draws, estimates a rate for each cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PacketWeights {
    /// Each user's failed packets.
    pub(crate) users: Vec<Weighed>,
    /// Each group's turns in which any packet failed.
    pub(crate) turns: Vec<Weighed>,
    /// Each group's failed packets, whoever sent them. The heaviest weight is that for one of them.
    pub(crate) packets: Vec<Weighed>,
}

impl PacketWeights {
    pub(super) fn new(users: usize, groups: usize) -> Self {
        Self {
            users: vec![Weighed::none(); users],
            turns: vec![Weighed::none(); groups],
            packets: vec![Weighed::none(); groups],
        }
    }

    /// Notes that a packet of `user`, who is in `group`, can have this weight.
    pub(crate) fn allow_for(&mut self, group: usize, user: usize, ln_heaviest: f64) {
        self.users[user].allow_for(ln_heaviest);
        self.turns[group].allow_for(ln_heaviest);
        self.packets[group].allow_for(ln_heaviest);
    }

    /// Adds a turn of weight e^`ln_weight` with so many `wrong_symbols`. Each of the `failed` users, who were wrong in
    /// the tilted symbol, comes with its own number of them.
    pub(crate) fn add(
        &mut self,
        group: usize,
        ln_weight: f64,
        wrong_symbols: u32,
        failed: impl Iterator<Item = (usize, u32)>,
    ) {
        let mut packets = 0.0;
        for (user, errors) in failed {
            self.users[user]
                .weights
                .add(ln_weight - libm::log(errors.into()));
            packets += f64::from(errors).recip();
        }
        self.turns[group]
            .weights
            .add(ln_weight - libm::log(wrong_symbols.into()));
        self.packets[group]
            .weights
            .add(ln_weight + libm::log(packets));
    }

    pub(super) fn append(&mut self, next: &Self) {
        let pairs = [
            (&mut self.users, &next.users),
            (&mut self.turns, &next.turns),
            (&mut self.packets, &next.packets),
        ];
        for (own, more) in pairs {
            own.iter_mut()
                .zip(more)
                .for_each(|(own, more)| own.append(more));
        }
    }
}
