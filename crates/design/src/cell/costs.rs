//! What each group adds to the chance that a cycle fails.

use std::collections::HashMap;

use libm::{exp, exp10, expm1, log, log1p, log2};
use simolab_phy::{EnergyDetector, SumConstellation, Thresholds};

use crate::task::{Effort, Task};
use crate::{DesignError, GainError, Link, Method, User, ln_sser, nested};

/// The ln cost of a group without a design, beside which any real cost is nothing.
const IMPOSSIBLE: f64 = 1000.0;
/// The work, in about microseconds, that all designs may take before a cheaper ranking is used.
const AFFORDABLE: f64 = 4e6;
/// With more sums, a single search for free levels can take seconds.
const MAX_FREE_SUMS: usize = 8;

/// The kinds of a group's users, ascending, and then `u16::MAX`.
type Key = [u16; SumConstellation::MAX_USERS];

/// All that a group's cost depends on.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Model {
    /// It may have too many users to be designed itself.
    pub(super) everyone: Link,
    pub(super) message_bits: u64,
    pub(super) rule: Thresholds,
}

/// Designs each group once.
pub(super) struct Costs<'a> {
    model: &'a Model,
    /// The method that was asked for, and the one that ranks the groups.
    wanted: &'a Method,
    ranking: &'a Method,
    has_all_corners: bool,
    /// For each user, the first that is equal to it.
    kinds: Vec<u16>,
    known: HashMap<Key, f64>,
    work: f64,
}

/// A user's top level at the receiver, if its levels are uniform.
fn strength(user: &User) -> f64 {
    user.path_gain * user.peak_power.min(2.0 * user.power)
}

/// The users' indices, the weakest first.
pub(super) fn by_strength(users: &[User]) -> Vec<usize> {
    let mut sorted: Vec<usize> = (0..users.len()).collect();
    sorted.sort_by(|a, b| strength(&users[*a]).total_cmp(&strength(&users[*b])));
    sorted
}

/// The ways to pick `size` of `count`.
pub(super) fn binomial(count: usize, size: usize) -> f64 {
    (0..size)
        .map(|taken| count.saturating_sub(taken) as f64 / (taken + 1) as f64)
        .product()
}

/// ln(−ln(1 − p)).
fn ln_hazard(ln_p: f64) -> f64 {
    if ln_p < -40.0 {
        ln_p
    } else if ln_p < -1.0 {
        log(-log1p(-exp(ln_p)))
    } else {
        log(-log(-expm1(ln_p.min(-f64::EPSILON))))
    }
}

impl<'a> Costs<'a> {
    /// Starts with the cheapest ranking for `method`.
    pub(super) fn new(model: &'a Model, method: &'a Method) -> Result<Self, DesignError> {
        let users = &model.everyone.users;
        let custom = match method {
            Method::Custom(levels) => model.everyone.check(levels)?,
            _ => Vec::new(),
        };
        let mut firsts = HashMap::new();
        let kinds = users.iter().enumerate().map(|(index, user)| {
            let limits = [user.power, user.peak_power, user.path_gain];
            let levels = custom.get(index).into_iter().flatten();
            let bits: Vec<u64> = limits.iter().chain(levels).map(|x| x.to_bits()).collect();
            *firsts.entry((user.order, bits)).or_insert(index as u16)
        });
        Ok(Self {
            model,
            wanted: method,
            ranking: match method {
                Method::SermExact | Method::SermFree => &Method::Serm,
                cheap => cheap,
            },
            has_all_corners: false,
            kinds: kinds.collect(),
            known: HashMap::new(),
            work: 0.0,
        })
    }

    /// Moves to the most faithful ranking that can afford so many `designs` of up to `size` users.
    pub(super) fn afford(&mut self, size: usize, designs: f64) {
        let users = &self.model.everyone.users;
        let kinds = (0..users.len())
            .filter(|user| usize::from(self.kinds[*user]) == *user)
            .count();
        let allowed = AFFORDABLE / designs.min(binomial(kinds + size, size));
        let mut orders: Vec<usize> = users.iter().map(|user| user.order).collect();
        orders.sort_unstable();
        let most_sums: f64 = orders.iter().rev().take(size).map(|m| *m as f64).product();

        // The trial group spans the cell, in order and then in strength.
        let mut sorted = by_strength(users);
        sorted.sort_by_key(|user| users[*user].order);
        let trial: Vec<usize> = (0..size)
            .map(|place| sorted[(2 * place + 1) * users.len() / (2 * size)])
            .collect();
        let steps = [
            (self.ranking, true),
            (
                &Method::SermExact,
                matches!(self.wanted, Method::SermExact | Method::SermFree),
            ),
            (
                &Method::SermFree,
                *self.wanted == Method::SermFree && most_sums <= MAX_FREE_SUMS as f64,
            ),
        ];
        for (method, _) in steps.into_iter().filter(|(_, applies)| *applies) {
            match self.judge(&trial, method, true) {
                Ok((_, work)) if work <= allowed => self.ranking = method,
                // A trial without a design says nothing about the work, which is small for few sums.
                Err(_) if most_sums <= 64.0 => self.ranking = method,
                _ => return,
            }
            self.has_all_corners = true;
        }
    }

    /// The work of the designs so far, in about microseconds.
    pub(super) fn work(&self) -> f64 {
        self.work
    }

    pub(super) fn are_equal(&self, user: usize, other: usize) -> bool {
        self.kinds[user] == self.kinds[other]
    }

    /// ln(−L·ln(1 − SSER)) for a group in any order.
    pub(super) fn of(&mut self, group: &[usize]) -> f64 {
        let mut key = [u16::MAX; SumConstellation::MAX_USERS];
        for (kind, user) in key.iter_mut().zip(group) {
            *kind = self.kinds[*user];
        }
        key.sort_unstable();
        if let Some(cost) = self.known.get(&key) {
            return *cost;
        }
        let users = &self.model.everyone.users;
        let orders = group.iter().map(|user| users[*user].order as f64);
        let cost = match self.judge(group, self.ranking, self.has_all_corners) {
            Ok((ln_sser, work)) => {
                self.work += work;
                let fewest_bits = log2(orders.fold(f64::INFINITY, f64::min));
                let symbols = (self.model.message_bits as f64 / fewest_bits).ceil();
                log(symbols.max(1.0)) + ln_hazard(ln_sser)
            }
            // Fewer sums count as better, which leads a search towards groups that have a design.
            Err(_) => IMPOSSIBLE + log(orders.product()),
        };
        self.known.insert(key, cost);
        cost
    }

    /// Why `group` has no design, if it has none.
    pub(super) fn check(&mut self, group: &[usize]) -> Result<(), DesignError> {
        if self.of(group) >= IMPOSSIBLE {
            self.judge(group, self.ranking, false)?;
        }
        Ok(())
    }

    /// The group's ln SSER at the worst of the margin, and the work that it took.
    fn judge(
        &self,
        group: &[usize],
        method: &Method,
        has_all_corners: bool,
    ) -> Result<(f64, f64), DesignError> {
        let Model { everyone, rule, .. } = self.model;
        let users = group.iter().map(|user| everyone.users[*user]).collect();
        let link = Link::new(users, everyone.noise_power, everyone.antennas)?
            .with_margin(everyone.margin_db)?;
        let method = match method {
            Method::Custom(levels) => {
                &Method::Custom(group.iter().map(|user| levels[*user].clone()).collect())
            }
            other => other,
        };
        let mut silent = |_| {};
        let mut effort = Effort::new(&mut silent);
        // Labels do not change the SSER, and choosing them can take longer than all the rest.
        let sum = link.plain_sum(link.levels(method, &mut effort)?.0)?;

        let (ln_sser, corners) = if link.margin_db == 0.0 {
            (scaled_ln_sser(&link, &sum, *rule, 0.0), 1)
        } else if has_all_corners {
            let error = GainError::new(&sum, &link.gains(), *rule, link.antennas, link.margin_db);
            (error.worst, 1 << group.len())
        } else {
            let at = |error_db| scaled_ln_sser(&link, &sum, *rule, error_db);
            (at(link.margin_db).max(at(-link.margin_db)), 2)
        };
        Ok((ln_sser, effort.spent() + fixed_work(&link, corners)))
    }
}

/// With every β off by `error_db`.
fn scaled_ln_sser(link: &Link, sum: &SumConstellation, rule: Thresholds, error_db: f64) -> f64 {
    let excess = exp10(error_db / 10.0) - 1.0;
    let levels: Vec<f64> = (sum.levels().iter())
        .map(|level| level + excess * (level - link.noise_power))
        .collect();
    let detector = EnergyDetector::new(sum, rule);
    ln_sser(&levels, detector.thresholds(), link.antennas)
}

/// The work that [`Effort`] does not count: a bisection for each nesting, and the tails of each sum.
fn fixed_work(link: &Link, corners: usize) -> f64 {
    let task = Task::new(link);
    let sums = task.sums() as f64;
    let nestings = nested::nestings(&task).len() as f64;
    let tails = 0.3 + 0.03 * task.antennas.sqrt().min(4.0 * sums);
    4.0 * nestings * task.users.len() as f64 + sums * (0.2 + tails * corners as f64)
}
