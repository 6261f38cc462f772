//! Groupings by rule, for a search to start from.

use super::costs::by_strength;
use crate::User;

pub(super) type Groups = Vec<Vec<usize>>;

/// Neighbours together.
fn sorted(users: &[usize], size: usize) -> Groups {
    users.chunks(size).map(<[usize]>::to_vec).collect()
}

/// Dealt like cards, so that the weakest user gets the weakest of each stronger tier.
fn shifted(users: &[usize], size: usize) -> Groups {
    let count = users.len().div_ceil(size);
    let mut groups = vec![Vec::new(); count];
    // Dealing from the strongest leaves the spare places with the weakest.
    for (place, user) in users.iter().rev().enumerate() {
        groups[place % count].push(*user);
    }
    groups
}

/// Dealt back and forth, which puts the strongest with the weakest.
fn folded(users: &[usize], size: usize) -> Groups {
    let count = users.len().div_ceil(size);
    let mut groups = vec![Vec::new(); count];
    for tier in users.chunks(count) {
        for (group, user) in groups.iter_mut().zip(tier) {
            group.push(*user);
        }
        groups.reverse();
    }
    groups
}

/// The highest orders first, each to the group with the fewest sums that has room.
fn balanced(users: &[User], by_order: &[usize], size: usize) -> Groups {
    let mut groups = vec![(1.0, Vec::new()); users.len().div_ceil(size)];
    for user in by_order.iter().rev() {
        let (sums, group) = (groups.iter_mut())
            .filter(|(_, group)| group.len() < size)
            .min_by(|a, b| f64::total_cmp(&a.0, &b.0))
            .expect("there is a place for each user");
        *sums *= users[*user].order as f64;
        group.push(*user);
    }
    groups.into_iter().map(|(_, group)| group).collect()
}

/// For more users than `size`. Each start has the fewest groups.
pub(super) fn all(users: &[User], size: usize) -> Vec<Groups> {
    let ranked = by_strength(users);
    let rules = [shifted, folded, sorted];
    let mut starts: Vec<Groups> = rules.iter().map(|rule| rule(&ranked, size)).collect();

    // The users who are left over may also form a group of their own, at either end.
    let spare = users.len() % size;
    if spare > 0 {
        let (weakest, stronger) = ranked.split_at(spare);
        let (weaker, strongest) = ranked.split_at(users.len() - spare);
        for (short, rest) in [(weakest, stronger), (strongest, weaker)] {
            starts.extend(rules.map(|rule| [rule(rest, size), vec![short.to_vec()]].concat()));
        }
    }
    let mut by_order = ranked.clone();
    by_order.sort_by_key(|user| users[*user].order);
    if by_order != ranked || users[ranked[0]].order != users[ranked[users.len() - 1]].order {
        starts.push(balanced(users, &by_order, size));
    }
    starts
}
