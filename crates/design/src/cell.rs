//! More users than one link can carry, in groups that take turns.

mod costs;
mod exact;
mod search;
mod starts;
mod total;

use simolab_phy::{SumConstellation, Thresholds};

use self::costs::{Costs, Model};
use crate::{DesignError, Link, Method, User};

/// The users of one array, who send in groups, one group after another.
///
/// ```
/// use simolab_design::{Cell, Method, User};
///
/// let users = [1.0, 50.0, 2.0, 100.0].map(|gain| User::new(1.0, gain, 2));
/// let cell = Cell::new(users.to_vec(), 1.0, 256)?.with_message_bits(256);
/// let groups = cell.groups(2, &Method::Serm, &mut |_progress| {})?;
/// assert_eq!(groups, [[0, 2], [1, 3]]);
/// # Ok::<(), simolab_design::DesignError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    model: Model,
}

impl Cell {
    /// The most users in a cell.
    pub const MAX_USERS: usize = 1024;

    /// `noise_power` is σ² at each antenna, in watts.
    pub fn new(users: Vec<User>, noise_power: f64, antennas: usize) -> Result<Self, DesignError> {
        if !(1..=Self::MAX_USERS).contains(&users.len()) {
            return Err(DesignError::Parameter("a cell has 1 to 1024 users"));
        }
        for user in &users {
            Link::new(vec![*user], noise_power, antennas)?;
        }
        let model = Model {
            everyone: Link {
                users,
                noise_power,
                antennas,
                margin_db: 0.0,
            },
            message_bits: 0,
            rule: Thresholds::Ml,
        };
        Ok(Self { model })
    }

    /// Designs and judges each group at the worst of a margin, as [`Link::with_margin`] does.
    pub fn with_margin(mut self, margin_db: f64) -> Result<Self, DesignError> {
        self.model.everyone = self.model.everyone.with_margin(margin_db)?;
        Ok(self)
    }

    /// Each user sends `bits` in a cycle, and a turn lasts as long as its longest message. Without
    /// this, a turn is one symbol.
    #[must_use]
    pub fn with_message_bits(mut self, bits: u64) -> Self {
        self.model.message_bits = bits;
        self
    }

    /// The receiver's thresholds, which are otherwise [`Thresholds::Ml`].
    #[must_use]
    pub fn with_thresholds(mut self, rule: Thresholds) -> Self {
        self.model.rule = rule;
        self
    }

    /// The fewest groups of at most `size` users (1 to 8) with which a cycle fails least often. Each
    /// holds ascending indices, and they are ordered by their first.
    ///
    /// With a fresh fade for each symbol, that minimises Σ −L·ln(1 − SSER) over the groups, for turns
    /// of L symbols. Up to 16 users the result is the optimum. Above that it comes from a bounded
    /// search, and is no worse than grouping neighbours in strength, or the strongest with the weakest.
    ///
    /// Where all the designs would take more than a few seconds, groups are ranked more cheaply:
    /// [`Method::SermFree`] by [`Method::SermExact`], that by [`Method::Serm`], and a margin by only
    /// its weakest and its strongest corner, which are within a factor of 2 of the worst. `SermFree`
    /// never ranks groups of more than 8 sums.
    ///
    /// [`Method::Custom`] has a list for each user of the cell. Groups that have no design are avoided,
    /// and if no way round them is found, the error is that of such a design. `progress` is called with
    /// the share of the work that is done.
    pub fn groups(
        &self,
        size: usize,
        method: &Method,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Vec<Vec<usize>>, DesignError> {
        if !(1..=SumConstellation::MAX_USERS).contains(&size) {
            return Err(DesignError::Parameter("a group has 1 to 8 users"));
        }
        let users = &self.model.everyone.users;
        let count = users.len();
        let mut costs = Costs::new(&self.model, method)?;
        let mut groups = if size == 1 || count <= size {
            let everyone: Vec<usize> = (0..count).collect();
            everyone.chunks(size).map(<[usize]>::to_vec).collect()
        } else if count <= exact::MAX_USERS {
            costs.afford(size, exact::designs(count, size));
            exact::best(&mut costs, count, size, progress)
        } else {
            costs.afford(size, search::designs(count));
            search::best(&mut costs, users, size, progress)
        };
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.sort_unstable();
        groups.iter().try_for_each(|group| costs.check(group))?;
        progress(1.0);
        Ok(groups)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gamma::ln_sum;

    #[test]
    fn the_search_comes_near_the_optimum_where_that_is_known() {
        for (count, size, orders) in [
            (16, 2, [2, 2, 2]),
            (15, 2, [2, 4, 2]),
            (16, 3, [2, 2, 2]),
            (14, 3, [2, 4, 2]),
            (16, 4, [2, 2, 2]),
            (13, 4, [2, 4, 2]),
        ] {
            let user = |index: usize| {
                let snr_db = 30.0 * (0.618_034 * index as f64).fract();
                User::new(1.0, libm::exp10(snr_db / 10.0), orders[index % 3])
            };
            let users: Vec<User> = (0..count).map(user).collect();
            let cell = Cell::new(users.clone(), 1.0, 4096)
                .unwrap()
                .with_message_bits(256);
            let mut costs = Costs::new(&cell.model, &Method::Serm).unwrap();
            let [best, found] = [
                exact::best(&mut costs, count, size, &mut |_| {}),
                search::best(&mut costs, &users, size, &mut |_| {}),
            ]
            .map(|groups| ln_sum(groups.iter().map(|group| costs.of(group))));
            let ratio = libm::exp(found - best);
            assert!(
                (0.999_999..1.05).contains(&ratio),
                "{count} in {size}s: {ratio}"
            );
        }
    }
}
