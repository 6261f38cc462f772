//! The search for levels without any structure.
//!
//! Each order of the sums has an optimum of its own. A first walk over the orders finds the best
//! smallest ratio. A second polishes every order whose ratio leaves it a chance: one pair of levels at
//! the ratio r already costs F(r)/L. Where there are too many orders, random changes take over.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::objective::Objective;
use crate::orderings::{Visitor, Walk};
use crate::polish::{Candidate, Family, polish};
use crate::sser::ln_pair_error;
use crate::task::{Effort, Levels, Limits, Task, largest_ratio, sum_of};
use crate::{Search, nested};

/// With more sums than this, a walk would not get out of the corner that it starts in.
const MAX_WALKED_SUMS: usize = 36;
/// Ratios are resolved to this fraction of their distance from 1.
const RESOLUTION: f64 = 1e-5;
/// Ratios nearer to 1 are not told apart.
const LEAST_RATIO: f64 = 1.0 + 1e-12;

struct Searcher<'a> {
    objective: Objective<'a>,
    best: Candidate,
    /// The best smallest ratio so far, under the margin, and a bound on it.
    best_ratio: f64,
    bound: f64,
    /// In the second walk, the least ratio at which an order can beat the best.
    worthwhile: Option<f64>,
}

impl Searcher<'_> {
    fn consider(&mut self, mut levels: Levels, effort: &mut Effort) {
        self.objective.task.fill(&mut levels);
        let candidate = polish(&self.objective, Family::Free, levels, effort);
        if candidate.ln_sser < self.best.ln_sser {
            self.best = self.best.clone().or_better(candidate);
            self.worthwhile = self.worthwhile.map(|_| self.least_worthwhile());
        }
    }

    fn least_worthwhile(&self) -> f64 {
        let task = self.objective.task;
        // Under a margin, the two tails of a pair are worst in different corners.
        let allowed = self.best.ln_sser
            + libm::log(task.sums() as f64 * if task.margin > 1.0 { 2.0 } else { 1.0 });
        let floor = 1.0 + 1e-2 * (self.best_ratio - 1.0);
        largest_ratio(floor, self.best_ratio, 20, |ratio| {
            ln_pair_error(task.antennas, ratio) > allowed
        })
    }
}

impl Visitor for Searcher<'_> {
    fn ratio(&self) -> f64 {
        self.worthwhile
            .unwrap_or(self.best_ratio + RESOLUTION * (self.best_ratio - 1.0))
    }

    fn visit(&mut self, walk: &mut Walk, mut levels: Levels, effort: &mut Effort) {
        if self.worthwhile.is_none() {
            self.best_ratio =
                largest_ratio(self.ratio(), self.bound.max(self.ratio()), 24, |ratio| {
                    walk.solve(ratio, effort)
                        .map(|found| levels = found)
                        .is_some()
                });
        }
        self.consider(levels, effort);
    }
}

pub(crate) fn search(task: &Task, effort: &mut Effort) -> (Levels, Option<Search>) {
    let objective = Objective::new(task);
    let best = polish(
        &objective,
        Family::Free,
        nested::exact(task, effort),
        effort,
    );
    let best_ratio = min_ratio(task, &nested::serm(task)).max(LEAST_RATIO);
    let mut searcher = Searcher {
        objective,
        best,
        best_ratio,
        bound: ratio_bound(task),
        worthwhile: None,
    };
    let mut search = Search {
        min_ratio_bound: searcher.bound,
        exhaustive: false,
    };

    if let [user] = task.users[..] {
        searcher.consider(vec![geometric(&user, task.margin)], effort);
        search.exhaustive = true;
    } else if task.sums() <= MAX_WALKED_SUMS
        && Walk::run(task, &mut searcher, effort, 0.3)
        && searcher.best_ratio > LEAST_RATIO
    {
        if task.margin == 1.0 {
            search.min_ratio_bound = searcher.ratio().min(searcher.bound);
        }
        searcher.worthwhile = Some(searcher.least_worthwhile());
        search.exhaustive = Walk::run(task, &mut searcher, effort, 0.8);
    }
    if !search.exhaustive {
        wander(&mut searcher, effort);
    }
    (searcher.best.levels, Some(search))
}

/// Moves a few levels at random, which reorders the sums, and keeps what polishes to something better.
fn wander(searcher: &mut Searcher, effort: &mut Effort) {
    let task = searcher.objective.task;
    let mut random = SplitMix64::seed_from_u64(1);
    let mut uniform = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
    while effort.is_below(1.0) {
        // Of several changes, only the one that starts best is worth a polish.
        let changes = (0..16).map(|_| {
            let mut levels = searcher.best.levels.clone();
            let reach = libm::pow(task.sums() as f64, -uniform());
            for _ in 0..1 + (3.0 * uniform()) as usize {
                let user = &mut levels[(uniform() * task.users.len() as f64) as usize];
                let (order, factor) = (user.len(), libm::exp(2.0 * reach * (uniform() - 0.5)));
                let first = 1 + (uniform() * (order - 1) as f64) as usize;
                let last = if uniform() < 0.5 { first + 1 } else { order };
                let shift = (factor - 1.0) * user[first];
                user[first..last]
                    .iter_mut()
                    .for_each(|level| *level += shift);
                user.sort_by(f64::total_cmp);
            }
            task.fill(&mut levels);
            (
                searcher.objective.value(&levels, &task.ranking(&levels))
                    + 0.3 * libm::log(reach.recip()),
                levels,
            )
        });
        let (_, levels) = changes
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("there are changes");
        effort.spend(24.0 * searcher.objective.work().0);
        searcher.consider(levels, effort);
    }
}

/// With each β off by the margin, the wrong way.
fn min_ratio(task: &Task, levels: &Levels) -> f64 {
    let sums: Vec<f64> = task
        .ranking(levels)
        .iter()
        .map(|choice| sum_of(levels, choice))
        .collect();
    sums.windows(2)
        .map(|pair| (pair[1] / task.margin + 1.0) / (pair[0] * task.margin + 1.0))
        .fold(f64::INFINITY, f64::min)
}

/// One user's levels with the largest smallest ratio: without a margin, a geometric series with the noise.
pub(crate) fn geometric(user: &Limits, margin: f64) -> Vec<f64> {
    let series = |ratio: f64| -> Vec<f64> {
        let next = |level: &f64| Some(margin * (ratio * margin * level + (ratio - 1.0)));
        std::iter::successors(Some(0.0), next)
            .take(user.order)
            .collect()
    };
    let fits = |ratio| user.room(&series(ratio)) >= 1.0;
    if margin > 1.0 && !fits(LEAST_RATIO) {
        return geometric(user, 1.0);
    }
    let levels = series(largest_ratio(
        LEAST_RATIO,
        2.0 + user.mean * user.order as f64,
        56,
        fits,
    ));
    let room = user.room(&levels);
    levels.into_iter().map(|level| level * room).collect()
}

/// A bound on the smallest ratio that needs no search.
fn ratio_bound(task: &Task) -> f64 {
    let count = task.users.len();
    // Any group of users does no better than one user with all their levels and all their power.
    let pooled = (1..1usize << count).map(|group| {
        let members = task
            .users
            .iter()
            .enumerate()
            .filter(|(user, _)| group >> user & 1 == 1)
            .map(|(_, user)| user);
        let nobody = Limits {
            span: 0.0,
            mean: 0.0,
            peak: 0.0,
            order: 1,
        };
        let pool = members.fold(nobody, |pool, user| Limits {
            mean: pool.mean + user.mean,
            peak: pool.peak + user.peak.min(user.mean * user.order as f64),
            order: pool.order * user.order,
            ..pool
        });
        1.0 + geometric(&pool, 1.0)[1] * (1.0 + 1e-9)
    });
    // The highest level of all, with each choice of the others on top, gives sums within a factor of K.
    let others = task.sums() / task.users.iter().map(|user| user.order).max().unwrap_or(1);
    let crowded = libm::pow(count as f64, 1.0 / (others as f64 - 1.0));
    let golden = (1.0 + 5f64.sqrt()) / 2.0;
    pooled
        .chain([crowded, golden].into_iter().filter(|_| count > 1))
        .fold(f64::INFINITY, f64::min)
}
