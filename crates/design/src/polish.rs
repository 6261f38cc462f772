//! Descends on the exact SSER while the sums keep their order: damped Gauss–Newton steps under the
//! linear limits.

use crate::objective::Objective;
use crate::quadratic::{Constraint, minimise};
use crate::task::{Choice, Effort, Levels, sum_of};

/// With few antennas the best design may give up on a user. Its sums still stay this fraction apart.
const SEPARATION: f64 = 1e-7;
const MAX_STEPS: usize = 300;
/// Larger problems are left as they are.
const MAX_VARIABLES: usize = 300;

/// Which levels move together.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    /// All of a user's.
    Uniform,
    /// None.
    Free,
}

/// Levels within the limits, with their ln SSER at the worst of the margin.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub(crate) levels: Levels,
    pub(crate) ln_sser: f64,
}

impl Candidate {
    /// A gain that rounding could explain does not count, so that ties go the same way everywhere.
    pub(crate) fn or_better(self, other: Self) -> Self {
        if other.ln_sser < self.ln_sser - 1e-9 * self.ln_sser.abs() {
            other
        } else {
            self
        }
    }
}

/// The result is no worse than `start`, which is within the limits. A start whose sums collide gets an
/// infinite SSER.
pub(crate) fn polish(
    objective: &Objective,
    family: Family,
    start: Levels,
    effort: &mut Effort,
) -> Candidate {
    let task = objective.task;
    let ranking = task.ranking(&start);
    let offsets: Vec<usize> = (0..=task.users.len())
        .map(|user| {
            if family == Family::Uniform {
                user
            } else {
                task.users[..user].iter().map(|user| user.order - 1).sum()
            }
        })
        .collect();
    let size = offsets[task.users.len()];
    let variable = |user: usize, level: usize| {
        offsets[user]
            + if family == Family::Uniform {
                0
            } else {
                level - 1
            }
    };
    let (value_work, exact_work) = objective.work();
    effort.spend(2.0 * exact_work);
    let judged = |levels: Levels| {
        let ln_sser = if is_ordered(&levels, &ranking) {
            objective.ln_sser(&levels, &ranking)
        } else {
            f64::INFINITY
        };
        Candidate { levels, ln_sser }
    };
    let first = judged(start);
    if size > MAX_VARIABLES || first.ln_sser.is_infinite() {
        return first;
    }

    let (mut levels, mut value, mut damping) = (
        first.levels.clone(),
        objective.value(&first.levels, &ranking),
        f64::NAN,
    );
    let mut stalls = 0;
    for _ in 0..MAX_STEPS {
        let slope = objective.slope(&levels, &ranking, size, variable);
        let constraints = constraints(objective, &levels, &ranking, variable);
        effort.spend(
            3.0 * value_work
                + (ranking.len() * task.users.len().pow(2)) as f64 / 20.0
                + (size * size) as f64 / 100.0,
        );
        if damping.is_nan() {
            damping = 10.0
                * slope
                    .gradient
                    .iter()
                    .fold(1e-300, |largest: f64, slope| largest.max(slope.abs()));
        }
        let better = (0..14).find_map(|_| {
            effort.spend(value_work + 2.0 + (size as f64).powi(3) / 4000.0);
            let step = minimise(&slope.gradient, &slope.curvature, damping, &constraints);
            let moved = step
                .map(|step| take(objective, &levels, &step, variable))
                .filter(|moved| is_ordered(moved, &ranking));
            let better = moved
                .map(|moved| (objective.value(&moved, &ranking), moved))
                .filter(|(new, _)| *new < value);
            damping *= if better.is_some() { 0.25 } else { 4.0 };
            better
        });
        let Some((new, moved)) = better else { break };
        stalls = if value - new < 1e-8 * value.abs().max(1.0) {
            stalls + 1
        } else {
            0
        };
        (value, levels) = (new, moved);
        if stalls == 3 || !effort.is_below(1.25) {
            break;
        }
    }
    first.or_better(judged(levels))
}

fn is_ordered(levels: &Levels, ranking: &[Choice]) -> bool {
    let sums: Vec<f64> = ranking
        .iter()
        .map(|choice| sum_of(levels, choice))
        .collect();
    sums.windows(2).all(|pair| {
        pair[1] > pair[0] * (1.0 + SEPARATION / 4.0)
            && 1.0 + pair[1] > (1.0 + pair[0]) * (1.0 + 1e-15)
    })
}

/// The bounds on a step, which changes each variable by a fraction of itself.
fn constraints(
    objective: &Objective,
    levels: &Levels,
    ranking: &[Choice],
    variable: impl Fn(usize, usize) -> usize,
) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    for (user, (limits, levels)) in objective.task.users.iter().zip(levels).enumerate() {
        let (total, top): (f64, usize) = (levels.iter().sum(), limits.order - 1);
        let terms = (1..=top)
            .map(|level| (variable(user, level), levels[level] / total))
            .collect();
        constraints.push(Constraint {
            terms,
            room: (limits.mean * limits.order as f64 / total - 1.0).max(0.0),
        });
        constraints.push(Constraint {
            terms: vec![(variable(user, top), 1.0)],
            room: (limits.peak / levels[top] - 1.0).max(0.0),
        });
        constraints.push(Constraint {
            terms: vec![(variable(user, 1), -1.0)],
            room: 0.9,
        });
    }
    for pair in ranking.windows(2).skip(1) {
        let [low, high] = [&pair[0], &pair[1]].map(|choice| sum_of(levels, choice));
        let mut terms = Vec::new();
        for (choice, factor) in pair.iter().zip([1.0 + SEPARATION, -1.0]) {
            let sending = choice
                .iter()
                .map(|level| usize::from(*level))
                .enumerate()
                .filter(|(_, level)| *level > 0);
            terms.extend(
                sending.map(|(user, level)| {
                    (variable(user, level), factor * levels[user][level] / high)
                }),
            );
        }
        // Closing a gap in stages keeps the inexact solution of the program from overshooting it.
        constraints.push(Constraint {
            terms,
            room: 0.9 * (1.0 - (1.0 + SEPARATION) * low / high).max(0.0),
        });
    }
    constraints
}

/// Takes a step, and pulls back any user that it takes past a limit.
fn take(
    objective: &Objective,
    levels: &Levels,
    step: &[f64],
    variable: impl Fn(usize, usize) -> usize,
) -> Levels {
    let mut moved = levels.clone();
    for (user, (levels, limits)) in moved.iter_mut().zip(&objective.task.users).enumerate() {
        (1..limits.order).for_each(|level| levels[level] *= 1.0 + step[variable(user, level)]);
        let room = limits.room(levels).abs().min(1.0);
        levels.iter_mut().for_each(|level| *level *= room);
    }
    moved
}
