//! Walks the orders in which the sums can lie, from the top down.
//!
//! For a given ratio, "this sum is at least that ratio above that one" is linear in the levels, and so
//! are the power limits. A linear program therefore tells whether the start of an order can be completed
//! at that ratio, and most starts cannot.

use microlp::{ComparisonOp, Error, OptimizationDirection, Problem, Variable};

use crate::task::{Choice, Effort, Levels, Task, sum_of};

/// A limit this far above the smallest gap is left out, which the solver's tolerances need.
const IGNORED_LIMIT: f64 = 1e9;

/// Steers a walk.
pub(crate) trait Visitor {
    /// Orders that cannot reach this ratio are skipped. It must not fall during a walk.
    fn ratio(&self) -> f64;
    /// Takes a whole order, with levels that lie in it.
    fn visit(&mut self, walk: &mut Walk, levels: Levels, effort: &mut Effort);
}

pub(crate) struct Walk<'a> {
    task: &'a Task,
    choices: Vec<Choice>,
    /// What one step of each user adds to an index into `choices`.
    strides: Vec<usize>,
    /// From the highest sum down.
    placed: Vec<usize>,
    is_placed: Vec<bool>,
    /// Whether nothing was skipped for lack of effort or for a failure of the solver.
    complete: bool,
}

impl<'a> Walk<'a> {
    /// Visits every order that reaches the visitor's ratio, until the `share` of the effort is spent.
    /// Returns whether it got through them all.
    pub(crate) fn run(
        task: &'a Task,
        visitor: &mut dyn Visitor,
        effort: &mut Effort,
        share: f64,
    ) -> bool {
        let strides = (0..task.users.len())
            .map(|user| task.users[..user].iter().map(|user| user.order).product())
            .collect();
        let mut walk = Self {
            task,
            choices: task.choices(),
            strides,
            placed: Vec::new(),
            is_placed: vec![false; task.sums()],
            complete: true,
        };
        walk.descend(None, visitor, effort, share);
        walk.complete
    }

    /// The sums that can come next: those with nothing unplaced above them.
    fn frontier(&self) -> Vec<usize> {
        let is_next = |&index: &usize| {
            let above = self
                .task
                .users
                .iter()
                .zip(self.choices[index])
                .zip(&self.strides);
            !self.is_placed[index]
                && above.into_iter().all(|((user, level), stride)| {
                    usize::from(level) + 1 == user.order || self.is_placed[index + stride]
                })
        };
        (0..self.choices.len()).filter(is_next).collect()
    }

    /// Two users with the same limits can trade places, so only one of the two ways is walked.
    fn is_mirror(&self, index: usize) -> bool {
        let top = self.choices.len() - 1;
        let twins = (1..self.strides.len())
            .filter(|&user| self.task.users[user] == self.task.users[user - 1]);
        twins.into_iter().any(|user| {
            index == top - self.strides[user] && !self.is_placed[top - self.strides[user - 1]]
        })
    }

    /// `inherited` are levels that met the constraints one step up, at the ratio beside them.
    fn descend(
        &mut self,
        inherited: Option<&(Levels, f64)>,
        visitor: &mut dyn Visitor,
        effort: &mut Effort,
        share: f64,
    ) {
        if !effort.is_below(share) {
            self.complete = false;
            return;
        }
        let (ratio, mut frontier) = (visitor.ratio(), self.frontier());
        let pairs = self.pairs(&frontier);
        let margin = self.task.margin;
        let keeps = |levels: &Levels, (high, low): (usize, usize)| {
            let [high, low] = [high, low].map(|index| sum_of(levels, &self.choices[index]));
            high / margin + 1.0 >= ratio * (low * margin + 1.0) * (1.0 - 1e-12)
        };
        let reusable = inherited
            .filter(|(levels, at)| *at == ratio && pairs.iter().all(|pair| keeps(levels, *pair)));
        let Some(levels) = reusable
            .map(|(levels, _)| levels.clone())
            .or_else(|| self.solve(ratio, effort))
        else {
            return;
        };
        if frontier.is_empty() {
            return visitor.visit(self, levels, effort);
        }
        frontier.sort_by(|a, b| {
            sum_of(&levels, &self.choices[*b]).total_cmp(&sum_of(&levels, &self.choices[*a]))
        });
        let witness = (levels, ratio);
        for index in frontier {
            if !self.is_mirror(index) {
                self.placed.push(index);
                self.is_placed[index] = true;
                self.descend(Some(&witness), visitor, effort, share);
                self.is_placed[index] = false;
                self.placed.pop();
            }
        }
    }

    /// The pairs of sums (higher, lower) whose order is settled, and which imply the rest.
    fn pairs(&self, frontier: &[usize]) -> Vec<(usize, usize)> {
        let mut pairs: Vec<(usize, usize)> = self
            .placed
            .windows(2)
            .map(|pair| (pair[0], pair[1]))
            .collect();
        for &next in frontier {
            pairs.extend(self.placed.last().map(|&last| (last, next)));
            let below = self.choices[next]
                .iter()
                .zip(&self.strides)
                .filter(|(level, _)| **level > 0);
            pairs.extend(below.map(|(_, stride)| (next, next - stride)));
        }
        pairs
    }

    /// The least levels that start the order as placed, with all ratios at `ratio` or more.
    pub(crate) fn solve(&mut self, ratio: f64, effort: &mut Effort) -> Option<Levels> {
        // In units of ratio − 1, the noise makes every right-hand side 1.
        let (unit, margin, mut problem) = (
            ratio - 1.0,
            self.task.margin,
            Problem::new(OptimizationDirection::Minimize),
        );
        let limit = |limit: f64| Some(limit / unit).filter(|limit| *limit < IGNORED_LIMIT);
        let mut variables: Vec<Vec<Variable>> = Vec::new();
        for user in &self.task.users {
            let levels: Vec<Variable> = (1..user.order)
                .map(|_| problem.add_var(1.0, (0.0, limit(user.peak).unwrap_or(f64::INFINITY))))
                .collect();
            if let Some(total) = limit(user.mean * user.order as f64) {
                problem.add_constraint(
                    levels.iter().map(|level| (*level, 1.0)),
                    ComparisonOp::Le,
                    total,
                );
            }
            variables.push(levels);
        }
        let pairs = self.pairs(&self.frontier());
        for &(high, low) in &pairs {
            let mut terms = Vec::new();
            for ((levels, high), low) in variables
                .iter()
                .zip(self.choices[high])
                .zip(self.choices[low])
            {
                let (up, down) = (margin.recip(), -ratio * margin);
                let parts = if high == low {
                    [(high, up + down), (0, 0.0)]
                } else {
                    [(high, up), (low, down)]
                };
                terms.extend(
                    parts
                        .into_iter()
                        .filter(|part| part.0 > 0)
                        .map(|(level, factor)| (levels[usize::from(level) - 1], factor)),
                );
            }
            problem.add_constraint(terms, ComparisonOp::Ge, 1.0);
        }
        effort.spend(10.0 + 0.5 * (pairs.len() * variables.iter().flatten().count()) as f64);
        match problem.solve().map(|outcome| outcome.into_solution()) {
            Ok(Ok(solution)) => {
                let user = |levels: &Vec<Variable>| {
                    [0.0]
                        .into_iter()
                        .chain(levels.iter().map(|level| solution.var_value(*level) * unit))
                        .collect()
                };
                Some(variables.iter().map(user).collect())
            }
            Err(Error::Infeasible) => None,
            _ => {
                self.complete = false;
                None
            }
        }
    }
}
