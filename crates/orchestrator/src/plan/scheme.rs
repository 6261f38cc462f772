//! The constellations in use, and how they are stored.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_phy::{Constellation, Qam, SumConstellation, Word};

use super::knobs::AllPowers;
use crate::groups::Groups;
use crate::report::Search;
use crate::scenario::{Access, Link, LinkScheme};

#[derive(Debug)]
pub(crate) struct Scheme {
    pub(crate) groups: Arc<Groups>,
    /// In watts: one for each group, or under TDMA for each user. Their users are the group's seats.
    pub(crate) slots: Vec<SumConstellation>,
    pub(crate) search: Option<Search>,
}

impl Scheme {
    /// The word of a slot's pilot number `count`. Pilots go through all words in turn.
    pub(crate) fn pilot_word(&self, slot: usize, count: u64) -> Word {
        (count % self.slots[slot].levels().len() as u64) as Word
    }

    /// The slot in which `user` sends.
    pub(crate) fn slot_of(&self, user: usize) -> usize {
        if self.groups.take_turns() {
            self.groups.place(user).0
        } else {
            user % self.slots.len()
        }
    }

    /// The user at each seat of `slot`, leaving out the spare ones.
    #[inline]
    pub(crate) fn senders(&self, slot: usize) -> &[usize] {
        self.groups.members(self.groups.of_slot(slot))
    }

    pub(crate) fn user(&self, user: usize) -> &Constellation {
        &self.slots[self.slot_of(user)].users()[self.groups.place(user).1]
    }

    /// The slot with the smallest ratio between two levels.
    pub(crate) fn tightest(&self) -> &SumConstellation {
        self.slots
            .iter()
            .min_by(|a, b| a.min_ratio().total_cmp(&b.min_ratio()))
            .expect("there is a slot")
    }

    /// The number of sum levels in all slots.
    pub(crate) fn levels(&self) -> usize {
        self.slots.iter().map(|sum| sum.levels().len()).sum()
    }
}

/// The levels and their labels.
type StoredSeat = (Vec<f64>, Vec<u16>);

/// A scheme as recordings and checkpoints keep it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredScheme {
    /// Each slot's seats.
    slots: Vec<Vec<StoredSeat>>,
    search: Option<Search>,
    /// Empty unless groups take turns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) groups: Vec<Vec<usize>>,
}

impl StoredScheme {
    pub(crate) fn of(scheme: &Scheme) -> Self {
        let user = |user: &Constellation| (user.levels().to_vec(), user.labels().to_vec());
        let slot = |sum: &SumConstellation| sum.users().iter().map(user).collect();
        let groups = Some(&scheme.groups).filter(|groups| groups.take_turns());
        Self {
            slots: scheme.slots.iter().map(slot).collect(),
            search: scheme.search.clone(),
            groups: groups.map_or(Vec::new(), |groups| groups.all().to_vec()),
        }
    }

    pub(super) fn restore(
        self,
        link: &Link,
        groups: &Arc<Groups>,
        powers: &AllPowers,
    ) -> Option<Scheme> {
        let slot = |(slot, users): (usize, Vec<StoredSeat>)| {
            let users =
                users
                    .into_iter()
                    .map(|(levels, labels)| match Qam::of_order(levels.len()) {
                        Some(qam) if link.scheme() == LinkScheme::Coherent => Constellation::qam(
                            qam,
                            levels.iter().sum::<f64>() / levels.len() as f64,
                        ),
                        _ => Constellation::new(levels)?.with_labels(labels),
                    });
            let seats = groups.seats(groups.of_slot(slot));
            let gains = &powers.of(seats).path_gains[..seats.len()];
            SumConstellation::new(users.collect::<Result<_, _>>().ok()?, gains, powers.noise).ok()
        };
        let slots = self.slots.into_iter().enumerate().map(slot);
        let scheme = Scheme {
            groups: groups.clone(),
            slots: slots.collect::<Option<_>>()?,
            search: self.search,
        };
        let orders = scheme.slots.iter().map(|sum| {
            let users = sum.users().iter();
            users.map(Constellation::order).collect::<Vec<_>>()
        });
        orders.eq(slot_orders(link, groups)).then_some(scheme)
    }
}

/// Each seat's order in each slot. A silent one has a single level.
pub(super) fn slot_orders(link: &Link, groups: &Groups) -> Vec<Vec<usize>> {
    let orders: Vec<usize> = link.each_user().map(|(_, user)| user.order).collect();
    let silent = vec![1; groups.width()];
    let alone = |user: usize| {
        let mut seats = silent.clone();
        seats[user] = orders[user].saturating_pow(orders.len() as u32);
        seats
    };
    let together = |members: &Vec<usize>| {
        let sending = members.iter().map(|user| orders[*user]);
        sending
            .chain(silent[members.len()..].iter().copied())
            .collect()
    };
    match link.access {
        Access::Tdma => (0..orders.len()).map(alone).collect(),
        Access::Noma => groups.all().iter().map(together).collect(),
    }
}
