//! The exact SSER as a function of the levels, at the worst of the margin, with its derivatives.

use simolab_phy::{SumConstellation, Thresholds};

use crate::gamma::{ln_lower, ln_poisson, ln_sum, ln_upper};
use crate::sser::corners;
use crate::task::{Choice, Levels, Task, sum_of};

const USERS: usize = SumConstellation::MAX_USERS;
/// The worst corner is approached by a norm of this order, which is smooth.
const SHARPNESS: f64 = 30.0;
/// Beyond this many corners × sums, the descent follows a bound instead of every corner.
const MAX_CORNER_SUMS: usize = 1024;

/// Each user's gain over the nominal one, for the upper tails and for the lower tails.
type Corner = [[f64; USERS]; 2];

/// The gradient and a positive semidefinite stand-in for the Hessian.
pub(crate) struct Slope {
    pub(crate) gradient: Vec<f64>,
    /// Row by row.
    pub(crate) curvature: Vec<f64>,
}

impl Slope {
    fn zero(size: usize) -> Self {
        Self {
            gradient: vec![0.0; size],
            curvature: vec![0.0; size * size],
        }
    }

    /// Adds `weight`·vvᵀ to the curvature.
    fn bend(&mut self, weight: f64, vector: impl Iterator<Item = (usize, f64)> + Clone) {
        let size = self.gradient.len();
        for (row, a) in vector.clone() {
            vector
                .clone()
                .for_each(|(column, b)| self.curvature[row * size + column] += weight * a * b);
        }
    }

    /// Turns a mean of outer products into a covariance, as the logarithm of a sum has.
    fn centre(&mut self, weight: f64) {
        let gradient = self.gradient.clone();
        self.bend(-weight, gradient.iter().copied().enumerate());
    }
}

/// One way to err: a threshold and the true level beside it.
struct Tail {
    ln_chance: f64,
    /// N × threshold/level.
    argument: f64,
    level: f64,
}

pub(crate) struct Objective<'a> {
    pub(crate) task: &'a Task,
    /// All corners of the box of gains. There is one without a margin.
    corners: Vec<Corner>,
    /// Those that steer the descent.
    guides: Vec<Corner>,
}

impl<'a> Objective<'a> {
    pub(crate) fn new(task: &'a Task) -> Self {
        let corners: Vec<Corner> = corners(task.users.len(), task.margin)
            .map(|gains| [gains; 2])
            .collect();
        // Every tail at its own worst is a bound on any corner.
        let bound = vec![[[task.margin; USERS], [task.margin.recip(); USERS]]];
        let guides = if corners.len() * task.sums() > MAX_CORNER_SUMS {
            bound
        } else {
            corners.clone()
        };
        Self {
            task,
            corners,
            guides,
        }
    }

    /// The work of one [`value`](Self::value), and of one [`ln_sser`](Self::ln_sser).
    pub(crate) fn work(&self) -> (f64, f64) {
        let per_corner = self.task.sums() as f64
            * (0.3 + 0.012 * self.task.antennas.sqrt().min(4.0 * self.task.sums() as f64));
        (
            per_corner * self.guides.len() as f64,
            per_corner * self.corners.len() as f64,
        )
    }

    /// Two tails for each pair of neighbours.
    fn tails(&self, levels: &Levels, ranking: &[Choice], corner: &Corner) -> Vec<Tail> {
        let n = self.task.antennas;
        let tail = |threshold: f64, choice: &Choice, side: usize| {
            let level = 1.0
                + levels
                    .iter()
                    .zip(choice)
                    .zip(corner[side])
                    .map(|((user, i), gain)| user[usize::from(*i)] * gain)
                    .sum::<f64>();
            let argument = n * (threshold / level);
            Tail {
                ln_chance: [ln_upper, ln_lower][side](n, argument),
                argument,
                level,
            }
        };
        let pairs = ranking.windows(2).flat_map(|pair| {
            let threshold = Thresholds::Ml.between(
                1.0 + sum_of(levels, &pair[0]),
                1.0 + sum_of(levels, &pair[1]),
            );
            [tail(threshold, &pair[0], 0), tail(threshold, &pair[1], 1)]
        });
        pairs.collect()
    }

    fn ln_errors(tails: &[Tail]) -> f64 {
        ln_sum(tails.iter().map(|tail| tail.ln_chance))
    }

    /// The ln SSER of the worst corner.
    pub(crate) fn ln_sser(&self, levels: &Levels, ranking: &[Choice]) -> f64 {
        let worst = self
            .corners
            .iter()
            .map(|corner| Self::ln_errors(&self.tails(levels, ranking, corner)));
        worst.fold(f64::NEG_INFINITY, f64::max) - libm::log(ranking.len() as f64)
    }

    /// What the descent lowers. Without a margin it is the ln SSER plus a constant.
    pub(crate) fn value(&self, levels: &Levels, ranking: &[Choice]) -> f64 {
        ln_sum(
            self.guides
                .iter()
                .map(|corner| SHARPNESS * Self::ln_errors(&self.tails(levels, ranking, corner))),
        ) / SHARPNESS
    }

    /// The slope of [`value`](Self::value) in the logarithms of `size` variables. Each level above 0 is
    /// proportional to the one that `variable` gives for its user and index.
    pub(crate) fn slope(
        &self,
        levels: &Levels,
        ranking: &[Choice],
        size: usize,
        variable: impl Fn(usize, usize) -> usize,
    ) -> Slope {
        let (n, value) = (self.task.antennas, self.value(levels, ranking));
        let (mut total, mut spread) = (Slope::zero(size), Slope::zero(size));
        let mut direction: Vec<(usize, f64)> = Vec::new();
        for corner in &self.guides {
            let tails = self.tails(levels, ranking, corner);
            let (ln_errors, mut own) = (Self::ln_errors(&tails), Slope::zero(size));
            for (index, tail) in tails
                .iter()
                .enumerate()
                .filter(|(_, tail)| tail.ln_chance > ln_errors - 40.0)
            {
                let (pair, side) = (&ranking[index / 2..][..2], index % 2);
                let nominal = [0, 1].map(|i| 1.0 + sum_of(levels, &pair[i]));
                // The share of the upper level in the logarithm of the threshold.
                let gap = libm::log(nominal[1] / nominal[0]);
                let share = if gap < 1e-4 {
                    0.5
                } else {
                    gap.recip() - libm::expm1(gap).recip()
                };
                direction.clear();
                for (i, choice) in pair.iter().enumerate() {
                    for (user, level) in choice
                        .iter()
                        .map(|level| usize::from(*level))
                        .enumerate()
                        .filter(|(_, level)| *level > 0)
                    {
                        let own_level = if i == side {
                            corner[side][user] / tail.level
                        } else {
                            0.0
                        };
                        direction.push((
                            variable(user, level),
                            levels[user][level]
                                * ([1.0 - share, share][i] / nominal[i] - own_level),
                        ));
                    }
                }
                let weight = libm::exp(tail.ln_chance - ln_errors);
                let rate = [-n, n][side] * libm::exp(ln_poisson(n, tail.argument) - tail.ln_chance);
                direction
                    .iter()
                    .for_each(|(variable, part)| own.gradient[*variable] += weight * rate * part);
                own.bend(weight * rate * rate, direction.iter().copied());
            }
            own.centre(1.0);
            let weight = libm::exp(SHARPNESS * (ln_errors - value));
            spread.bend(SHARPNESS * weight, own.gradient.iter().copied().enumerate());
            spread
                .gradient
                .iter_mut()
                .zip(&own.gradient)
                .for_each(|(sum, part)| *sum += weight * part);
            total
                .curvature
                .iter_mut()
                .zip(&own.curvature)
                .for_each(|(sum, part)| *sum += weight * part);
        }
        spread.centre(SHARPNESS);
        total
            .curvature
            .iter_mut()
            .zip(&spread.curvature)
            .for_each(|(sum, part)| *sum += part);
        Slope {
            gradient: spread.gradient,
            curvature: total.curvature,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Link, User};

    #[test]
    fn the_gradient_matches_finite_differences() {
        for margin_db in [0.0, 0.3] {
            let link = Link::new(vec![User::new(9.0, 1.0, 3); 2], 1.0, 200)
                .unwrap()
                .with_margin(margin_db)
                .unwrap();
            let task = Task::new(&link);
            let (objective, levels) = (
                Objective::new(&task),
                vec![vec![0.0, 1.0, 2.5], vec![0.0, 3.3, 8.0]],
            );
            let ranking = task.ranking(&levels);
            let slope = objective.slope(&levels, &ranking, 4, |user, level| 2 * user + level - 1);
            for (variable, analytic) in slope.gradient.iter().enumerate() {
                let at = |factor: f64| {
                    let mut moved = levels.clone();
                    moved[variable / 2][variable % 2 + 1] *= factor;
                    objective.value(&moved, &ranking)
                };
                assert!(
                    ((at(1.0 + 1e-6) - at(1.0 - 1e-6)) / 2e-6 - analytic).abs() < 1e-5,
                    "{margin_db} dB, {variable}"
                );
            }
        }
    }
}
