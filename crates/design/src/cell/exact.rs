//! The best groups of a small cell, by dynamic programming over sets of users.
//!
//! Fewer than `size` places are spare in all, so a set of m users that is left always forms ⌈m/size⌉
//! groups. Its best split is the best group for its first user, with the best split of the rest.

use std::ops::RangeInclusive;

use super::costs::{Costs, binomial};
use super::total;

pub(super) const MAX_USERS: usize = 16;

/// One bit for each user.
type Set = usize;

/// The best split of a set.
#[derive(Clone, Default)]
struct Split {
    /// The group of the set's first user.
    first: Set,
    /// Each group's ln cost, the largest first.
    costs: Vec<f64>,
}

/// The sizes that one group can have among `count` users.
fn sizes(count: usize, size: usize) -> RangeInclusive<usize> {
    (count - 1) % size + 1..=size.min(count)
}

fn members(set: Set) -> Vec<usize> {
    (0..MAX_USERS).filter(|user| set >> user & 1 == 1).collect()
}

/// How many groups [`best`] looks at.
pub(super) fn designs(count: usize, size: usize) -> f64 {
    sizes(count, size).map(|size| binomial(count, size)).sum()
}

pub(super) fn best(
    costs: &mut Costs,
    count: usize,
    size: usize,
    progress: &mut dyn FnMut(f64),
) -> Vec<Vec<usize>> {
    let everyone: Set = (1 << count) - 1;
    let groups: Vec<Set> = (1..=everyone)
        .filter(|set| sizes(count, size).contains(&(set.count_ones() as usize)))
        .collect();
    let mut table = Table {
        size,
        costs: vec![f64::NAN; everyone + 1],
        splits: vec![None; everyone + 1],
    };
    for (done, group) in groups.iter().enumerate() {
        if done.is_multiple_of(groups.len().div_ceil(100)) {
            progress(done as f64 / groups.len() as f64);
        }
        table.costs[*group] = costs.of(&members(*group));
    }
    table.splits[0] = Some(Split::default());

    let mut groups = Vec::new();
    let mut left = everyone;
    while left != 0 {
        let group = table.split(left).first;
        groups.push(members(group));
        left ^= group;
    }
    groups
}

/// Both lists are indexed by a set.
struct Table {
    size: usize,
    costs: Vec<f64>,
    splits: Vec<Option<Split>>,
}

impl Table {
    fn split(&mut self, set: Set) -> &Split {
        if self.splits[set].is_none() {
            self.splits[set] = Some(self.solve(set));
        }
        self.splits[set].as_ref().expect("it is solved")
    }

    fn solve(&mut self, set: Set) -> Split {
        let sizes = sizes(set.count_ones() as usize, self.size);
        let others = set & (set - 1);
        // Subsets in ascending order, so that equal users stay beside their neighbours in the list.
        let next = |part: &Set| (*part != others).then(|| part.wrapping_sub(others) & others);
        let groups = std::iter::successors(Some(0), next)
            .map(|part| part | (set ^ others))
            .filter(|group| sizes.contains(&(group.count_ones() as usize)));

        let mut best = Split::default();
        let mut costs = Vec::new();
        for group in groups {
            costs.clone_from(&self.split(set ^ group).costs);
            costs.push(self.costs[group]);
            total::sort(&mut costs);
            if best.costs.is_empty() || total::is_lower(&costs, &best.costs) {
                best.first = group;
                best.costs.clone_from(&costs);
            }
        }
        best
    }
}
