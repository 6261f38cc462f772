//! Uniform levels nested one inside the other: the paper's design, its baseline, and the exact optimum.

use crate::objective::Objective;
use crate::polish::{Candidate, Family, polish};
use crate::task::{Effort, Levels, Task, largest_ratio};

/// The ways to nest the users, innermost first. An outer user spans more than all inside it, so among
/// users of equal order the weaker always goes further in.
pub(crate) fn nestings(task: &Task) -> Vec<Vec<usize>> {
    let mut nestings = vec![Vec::new()];
    for _ in &task.users {
        let extend = |inner: &Vec<usize>| {
            let is_left = |user: &usize| !inner.contains(user);
            let is_weakest = |user: &usize| {
                !(0..*user)
                    .filter(is_left)
                    .any(|other| task.users[other].order == task.users[*user].order)
            };
            (0..task.users.len())
                .filter(is_left)
                .filter(is_weakest)
                .map(|user| [&inner[..], &[user]].concat())
                .collect::<Vec<_>>()
        };
        nestings = nestings.iter().flat_map(extend).collect();
    }
    nestings
}

/// Levels in which each user's step exceeds the span inside it by `gap(span)`, the paper's δ.
fn nest(task: &Task, nesting: &[usize], mut gap: impl FnMut(f64) -> f64) -> Levels {
    let (mut levels, mut span) = (vec![Vec::new(); nesting.len()], 0.0);
    for &user in nesting {
        let (step, order) = (span + gap(span), task.users[user].order);
        levels[user] = (0..order).map(|index| index as f64 * step).collect();
        span += levels[user][order - 1];
    }
    levels
}

fn even(task: &Task, nesting: &[usize]) -> Levels {
    let mut levels = nest(task, nesting, |_| 1.0);
    task.fill(&mut levels);
    levels
}

pub(crate) fn med(task: &Task) -> Levels {
    let gap = |levels: &Levels| {
        levels
            .iter()
            .map(|user| user[1])
            .fold(f64::INFINITY, f64::min)
    };
    let designs = nestings(task)
        .into_iter()
        .rev()
        .map(|nesting| even(task, &nesting));
    designs
        .max_by(|a, b| gap(a).total_cmp(&gap(b)))
        .expect("there is a nesting")
}

/// The positive root of x² + bx − c for c > 0, in the form that does not cancel.
fn positive_root(b: f64, c: f64) -> f64 {
    let root = (b * b + 4.0 * c).sqrt();
    if b > 0.0 {
        2.0 * c / (root + b)
    } else {
        (root - b) / 2.0
    }
}

/// Proposition 1: [δ₁, δ₂] for the spans 2βP/σ² of the weaker and the stronger user.
fn proposition_1(order: usize, inner: f64, outer: f64) -> [f64; 2] {
    let m = order as f64 - 1.0;
    let balanced = positive_root(outer + 1.0 + 1.0 / m, outer * (outer + 1.0) / m);
    if balanced <= inner {
        [balanced / m, outer / m - balanced]
    } else {
        [
            inner / m,
            positive_root(inner + 1.0 / m, inner * (inner + 1.0 / m) / m),
        ]
    }
}

/// The least levels whose ratios all reach `ratio`, with each β off by `margin` the wrong way.
///
/// A gap is tightest where it is highest: below the sum U = T − span, for the top sum T. There it must
/// be at least q·U + p. That makes every span linear in T, which can then be solved for.
fn least_for_ratio(task: &Task, nesting: &[usize], ratio: f64, margin: f64) -> Option<Levels> {
    let (q, p) = (
        1.0 - 1.0 / (ratio * margin * margin),
        (ratio - 1.0) / (ratio * margin),
    );
    let (slope, offset) = nesting.iter().fold((0.0, 0.0), |(slope, offset), &user| {
        let steps = task.users[user].order as f64 - 1.0;
        (
            slope + steps * (slope + q * (1.0 - slope)),
            offset + steps * (offset + p - q * offset),
        )
    });
    (slope < 1.0).then(|| {
        nest(task, nesting, |span| {
            q * (offset / (1.0 - slope) - span) + p
        })
    })
}

/// The largest smallest ratio for one nesting, with its levels.
fn max_min(task: &Task, nesting: &[usize], margin: f64) -> Option<(f64, Levels)> {
    let fits = |levels: &Levels| {
        task.users
            .iter()
            .zip(levels)
            .all(|(user, levels)| levels[user.order - 1] <= user.span)
    };
    let levels = |ratio| least_for_ratio(task, nesting, ratio, margin).filter(fits);
    const LEAST: f64 = 1.0 + 1e-12;
    levels(LEAST)?;
    let ratio = largest_ratio(LEAST, 2.0 + task.users[0].span, 56, |ratio| {
        levels(ratio).is_some()
    });
    let mut levels = levels(ratio)?;
    task.fill(&mut levels);
    Some((ratio, levels))
}

/// Each nesting's max-min levels, the best first.
fn balanced(task: &Task) -> Vec<(Vec<usize>, Levels)> {
    let for_margin = |margin| {
        nestings(task)
            .into_iter()
            .filter_map(|nesting| Some((max_min(task, &nesting, margin)?, nesting)))
            .collect::<Vec<_>>()
    };
    // If no levels can keep the sums apart under the margin, the nominal ones are as near as it gets.
    let mut designs = Some(for_margin(task.margin))
        .filter(|designs| !designs.is_empty())
        .unwrap_or_else(|| for_margin(1.0));
    designs.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
    designs
        .into_iter()
        .map(|((_, levels), nesting)| (nesting, levels))
        .collect()
}

pub(crate) fn serm(task: &Task) -> Levels {
    match task.users[..] {
        [weak, strong] if weak.order == strong.order && task.margin == 1.0 => {
            let mut gaps = proposition_1(weak.order, weak.span, strong.span).into_iter();
            nest(task, &[0, 1], |_| gaps.next().expect("a gap for each user"))
        }
        // Far below the noise every ratio is 1 + gap, so even gaps are the answer.
        _ => balanced(task)
            .into_iter()
            .next()
            .map_or_else(|| med(task), |(_, levels)| levels),
    }
}

/// Polishes the two closed forms, and then three starts for each nesting while the effort lasts.
pub(crate) fn exact(task: &Task, effort: &mut Effort) -> Levels {
    let objective = Objective::new(task);
    let improve = |levels, effort: &mut Effort| polish(&objective, Family::Uniform, levels, effort);
    let mut best: Candidate = improve(serm(task), effort).or_better(improve(med(task), effort));
    for (nesting, levels) in balanced(task) {
        // With few antennas it can pay to give up on the inner users, which the third start has nearly done.
        let mut lopsided = nest(task, &nesting, |span| 1.0 + 10.0 * span);
        task.fill(&mut lopsided);
        for start in [levels, even(task, &nesting), lopsided] {
            if effort.is_below(0.25) {
                best = best.or_better(improve(start, effort));
            }
        }
    }
    best.levels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Link, User};

    #[test]
    fn the_general_solution_is_proposition_1_for_two_users() {
        for (order, weak, strong) in [
            (2, 31.6, 31.6),
            (2, 0.3, 31.6),
            (5, 1e-3, 2e-3),
            (8, 1e5, 1e7),
        ] {
            let task = Task::new(
                &Link::new(
                    vec![User::new(weak, 1.0, order), User::new(strong, 1.0, order)],
                    1.0,
                    1,
                )
                .unwrap(),
            );
            for (general, closed) in balanced(&task)[0].1.iter().zip(serm(&task)) {
                assert!(
                    (general[1] / closed[1] - 1.0).abs() < 1e-9,
                    "{general:?} against {closed:?}"
                );
            }
        }
    }
}
