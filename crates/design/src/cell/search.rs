//! Good groups for a large cell: the best start, improved by swapping and moving users.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::costs::{Costs, by_strength};
use super::starts::{self, Groups};
use super::total;
use crate::User;

/// A round tries one change for each user.
const ROUNDS: usize = 128;
/// The search also ends after this work for each user, in about microseconds.
const WORK_PER_USER: f64 = 3e3;
/// Smaller cells may work as long as one of this many users.
const LEAST_USERS: usize = 256;

/// How many groups a search must be able to design to be of use.
pub(super) fn designs(count: usize) -> f64 {
    (64 * count.max(LEAST_USERS)) as f64
}

pub(super) fn best(
    costs: &mut Costs,
    users: &[User],
    size: usize,
    progress: &mut dyn FnMut(f64),
) -> Groups {
    let limit = WORK_PER_USER * users.len().max(LEAST_USERS) as f64;
    let mut best: Option<(Vec<f64>, Groups)> = None;
    for start in starts::all(users, size) {
        progress((costs.work() / limit).min(1.0));
        let mut list: Vec<f64> = start.iter().map(|group| costs.of(group)).collect();
        total::sort(&mut list);
        if best
            .as_ref()
            .is_none_or(|(best, _)| total::is_lower(&list, best))
        {
            best = Some((list, start));
        }
    }
    let (_, start) = best.expect("there is a start");
    let mut search = Search::new(costs, users, size, start);
    for round in 0..ROUNDS {
        let share = search.costs.work() / limit;
        progress(share.max(round as f64 / ROUNDS as f64).min(1.0));
        search.round(limit);
    }
    search.groups
}

struct Search<'a, 'b> {
    costs: &'a mut Costs<'b>,
    size: usize,
    groups: Groups,
    /// Each group's ln cost.
    group_costs: Vec<f64>,
    /// Each user's group.
    homes: Vec<usize>,
    /// The users, the weakest first.
    ranked: Vec<usize>,
    random: SplitMix64,
}

impl<'a, 'b> Search<'a, 'b> {
    fn new(costs: &'a mut Costs<'b>, users: &[User], size: usize, groups: Groups) -> Self {
        let mut homes = vec![0; users.len()];
        for (home, group) in groups.iter().enumerate() {
            group.iter().for_each(|user| homes[*user] = home);
        }
        Self {
            group_costs: groups.iter().map(|group| costs.of(group)).collect(),
            costs,
            size,
            groups,
            homes,
            ranked: by_strength(users),
            random: SplitMix64::seed_from_u64(1),
        }
    }

    fn below(&mut self, count: usize) -> usize {
        (self.random.next_u64() % count as u64) as usize
    }

    /// Below `count`, with each octave as likely as the next.
    fn mostly_small(&mut self, count: usize) -> usize {
        let uniform = (self.random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        (libm::pow(count as f64 + 1.0, uniform) as usize - 1).min(count - 1)
    }

    /// The worst groups, which rule the total, try anyone. The others try users of a like strength.
    fn round(&mut self, limit: f64) {
        let count = self.homes.len();
        let mut worst: Vec<usize> = (0..self.groups.len()).collect();
        worst.sort_by(|a, b| self.group_costs[*b].total_cmp(&self.group_costs[*a]));
        for _ in 0..count.max(LEAST_USERS) / 2 {
            if self.costs.work() >= limit {
                return;
            }
            let group = worst[self.mostly_small(worst.len())];
            let place = self.below(self.groups[group].len());
            let other = self.below(count);
            self.try_pair(self.groups[group][place], other);

            let distance = 1 + self.mostly_small(count - 1);
            let rank = self.below(count - distance);
            self.try_pair(self.ranked[rank], self.ranked[rank + distance]);
        }
    }

    /// Tries to move either user to the other's group, and to swap them.
    fn try_pair(&mut self, user: usize, other: usize) {
        let homes = [self.homes[user], self.homes[other]];
        if homes[0] == homes[1] {
            return;
        }
        let [here, there] = homes.map(|home| self.groups[home].clone());
        let changed = |group: &[usize], leaving: Option<usize>, joining: Option<usize>| {
            let staying = group.iter().copied().filter(|user| Some(*user) != leaving);
            staying.chain(joining).collect::<Vec<usize>>()
        };
        let changes = [
            (there.len() < self.size, Some(user), None),
            (here.len() < self.size, None, Some(other)),
            (!self.costs.are_equal(user, other), Some(user), Some(other)),
        ];
        // No move empties a group, since the others have too few places for everyone.
        for (_, going, coming) in changes.into_iter().filter(|change| change.0) {
            let groups = [
                changed(&here, going, coming),
                changed(&there, coming, going),
            ];
            if self.try_groups(homes, groups) {
                return;
            }
        }
    }

    /// Puts `groups` in the places `homes` if that lowers the total.
    fn try_groups(&mut self, homes: [usize; 2], groups: [Vec<usize>; 2]) -> bool {
        let mut old = homes.map(|home| self.group_costs[home]);
        total::sort(&mut old);
        let first = self.costs.of(&groups[0]);
        // A group that costs twice the worse of the old ones settles it without a second design.
        if first > old[0] + std::f64::consts::LN_2 {
            return false;
        }
        let costs = [first, self.costs.of(&groups[1])];
        let mut new = costs;
        total::sort(&mut new);
        if !total::is_lower(&new, &old) {
            return false;
        }
        for ((home, group), cost) in homes.into_iter().zip(groups).zip(costs) {
            group.iter().for_each(|user| self.homes[*user] = home);
            self.groups[home] = group;
            self.group_costs[home] = cost;
        }
        true
    }
}
