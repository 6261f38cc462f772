//! Looks for the fewest antennas at which a measured error rate is within a target.

use std::collections::BTreeMap;

/// A trial that is near the target is measured to this share of its value.
pub(super) const PRECISION: f64 = 0.12;
const MOST_TRIALS: usize = 24;
/// The array grows by at most this factor from one trial to the next.
const GROWTH: f64 = 4.0;
/// Errors have a floor if this many times the antennas leave this share of them.
const FLOOR_GROWTH: usize = 16;
const FLOOR_SHARE: f64 = 0.9;

/// What a run at one size of array showed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    pub(super) rate: f64,
    pub(super) interval: [f64; 2],
    /// The symbol error rate, which goes on falling where every packet fails.
    pub(super) sser: f64,
    /// Whether an ideal channel would have few errors here, so that noise alone does not explain them.
    pub(super) is_past_the_noise: bool,
}

impl Trial {
    /// A run with no error stands for a rate somewhat below what it rules out.
    fn ln_rate(&self) -> f64 {
        let rate = if self.rate > 0.0 {
            self.rate
        } else {
            self.interval[1] / 4.0
        };
        rate.max(f64::MIN_POSITIVE).ln()
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Answer {
    /// One antenna fewer than the start of `range` was shown to be too few, and its end to be enough.
    Found { antennas: usize, range: [usize; 2] },
    /// No array up to this one was shown to be enough.
    OutOfReach { antennas: usize, has_floor: bool },
}

pub(super) struct Search {
    target: f64,
    /// The fewest antennas that the link can have.
    least: usize,
    trials: BTreeMap<usize, Trial>,
}

impl Search {
    pub(super) fn new(target: f64, least: usize) -> Self {
        Self {
            target,
            least,
            trials: BTreeMap::new(),
        }
    }

    /// Notes a trial that is at hand already.
    pub(super) fn add(&mut self, antennas: usize, trial: Trial) {
        self.trials.insert(antennas, trial);
    }

    /// There is a trial to start from. `run` gives nothing for an array that is too large to try.
    pub(super) fn finish<E>(
        mut self,
        mut run: impl FnMut(usize) -> Result<Option<Trial>, E>,
    ) -> Result<Answer, E> {
        for round in 0..MOST_TRIALS {
            let next = self
                .next(round)
                .filter(|next| !self.trials.contains_key(next));
            let Some(antennas) = next else { break };
            let Some(trial) = run(antennas)? else { break };
            self.add(antennas, trial);
        }
        let Some(enough) = self.enough() else {
            return Ok(Answer::OutOfReach {
                antennas: self.largest(),
                has_floor: self.has_floor(),
            });
        };
        let first = self
            .too_few(enough)
            .map_or(self.least, |too_few| too_few + 1);
        Ok(Answer::Found {
            antennas: (self.crossing(enough).ceil() as usize).clamp(first, enough),
            range: [first, enough],
        })
    }

    fn largest(&self) -> usize {
        *self.trials.keys().next_back().expect("there is a trial")
    }

    /// The smallest array that was shown to be enough.
    fn enough(&self) -> Option<usize> {
        let mut trials = self.trials.iter();
        trials
            .find(|(_, trial)| trial.interval[1] <= self.target)
            .map(|(antennas, _)| *antennas)
    }

    /// The largest array below `enough` that was shown not to be.
    fn too_few(&self, enough: usize) -> Option<usize> {
        let mut trials = self.trials.range(..enough);
        trials
            .rfind(|(_, trial)| trial.interval[0] > self.target)
            .map(|(antennas, _)| *antennas)
    }

    /// Where the rate meets the target, between the two trials that are nearest to that.
    fn crossing(&self, enough: usize) -> f64 {
        let ln_target = self.target.ln();
        let mut below = (enough, self.trials[&enough].ln_rate());
        for (&antennas, trial) in self.trials.range(..enough).rev() {
            let ln_rate = trial.ln_rate();
            if ln_rate > ln_target {
                let part = (ln_rate - ln_target) / (ln_rate - below.1);
                return antennas as f64 + part * (below.0 - antennas) as f64;
            }
            below = (antennas, ln_rate);
        }
        below.0 as f64
    }

    fn has_floor(&self) -> bool {
        let largest = self.largest();
        let last = &self.trials[&largest];
        let earlier = self.trials.range(..=largest / FLOOR_GROWTH).next_back();
        earlier.is_some_and(|(_, earlier)| {
            earlier.is_past_the_noise
                && last.interval[0] > self.target
                && last.sser > FLOOR_SHARE * earlier.sser
        })
    }

    fn next(&self, round: usize) -> Option<usize> {
        let Some(enough) = self.enough() else {
            return (!self.has_floor()).then(|| self.scaled(self.largest(), round, 1.0));
        };
        let Some(too_few) = self.too_few(enough) else {
            let smallest = *self.trials.keys().next()?;
            return Some(self.scaled(smallest, round, -1.0).max(self.least));
        };
        self.narrowed(too_few, enough, round)
    }

    /// More antennas than `from` for a `way` of 1, and fewer for −1. The logarithm of a rate goes roughly with the
    /// antennas, and the steps lengthen where it does not.
    fn scaled(&self, from: usize, round: usize, way: f64) -> usize {
        let ratio = self.target.ln() / self.trials[&from].ln_rate().min(-1e-9);
        let shortest = 0.03 * 2f64.powi(round as i32);
        let step = (way * ratio.ln()).max(shortest).min(GROWTH.ln());
        let antennas = from as f64 * (way * step).exp();
        (if way > 0.0 {
            antennas.ceil()
        } else {
            antennas.floor()
        }) as usize
    }

    /// An array between the two, unless the trials' precision could not tell it from them.
    fn narrowed(&self, too_few: usize, enough: usize, round: usize) -> Option<usize> {
        let width = enough - too_few;
        let fall = self.trials[&too_few].ln_rate() - self.trials[&enough].ln_rate();
        // So many antennas take a trial's interval clear of the target.
        let step = ((1.6 * PRECISION / fall * width as f64).ceil() as usize).max(1);
        if width == 1 || step > 1 && width <= 3 * step {
            return None;
        }
        let mut unsure = self
            .trials
            .range(too_few + 1..enough)
            .map(|(antennas, _)| *antennas);
        let Some(first) = unsure.next() else {
            let crossing = self.crossing(enough).round() as usize;
            let aim = match (round % 4, crossing - too_few > enough - crossing) {
                // Interpolation alone creeps along a curve that bends.
                (3, _) if fall > 4.0 => too_few.midpoint(enough),
                (_, true) => crossing.saturating_sub(step),
                (_, false) => crossing + step,
            };
            return Some(aim.clamp(too_few + 1, enough - 1));
        };
        let last = unsure.next_back().unwrap_or(first);
        let (before, after) = (first - too_few, enough - last);
        let gap = before.max(after);
        let step = step.max(last - first);
        (2 * gap > 3 * step).then(|| {
            if before > after {
                first - step
            } else {
                last + step
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Searches a curve whose trials are off by up to their precision.
    fn search(start: usize, target: f64, curve: impl Fn(f64) -> f64) -> (Answer, usize) {
        let trial = |antennas: usize| {
            let sser = curve(antennas as f64);
            let rate = (256.0 * sser).min(1.0) * (1.0 + 0.08 * (antennas as f64 * 12.9898).sin());
            Trial {
                rate,
                interval: [rate * (1.0 - PRECISION), rate * (1.0 + PRECISION)],
                sser,
                is_past_the_noise: antennas > 200,
            }
        };
        let mut search = Search::new(target, 1);
        search.add(start, trial(start));
        let mut trials = 1;
        let answer = search.finish::<()>(|antennas| {
            trials += 1;
            Ok((antennas <= 1 << 20).then(|| trial(antennas)))
        });
        (answer.unwrap(), trials)
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn the_range_holds_the_truth_and_is_narrow(start in 1..5000usize, ln_slope in -7.0..1.0f64, exponent in 2..13i32) {
            let (slope, target) = (ln_slope.exp(), 10f64.powi(-exponent));
            let truth = ((128.0 / target).ln() / slope).ceil() as usize;
            let (answer, trials) = search(start, target, |antennas| 0.5 * (-slope * antennas).exp());
            let Answer::Found { antennas, range: [first, last] } = answer else { panic!("{answer:?}") };
            prop_assert!((first..=last).contains(&truth) && (first..=last).contains(&antennas));
            prop_assert!((last - first) as f64 <= 2.0 + 1.0 / slope, "{first} to {last} for {truth}");
            prop_assert!(trials <= 20, "{trials} trials");
        }
    }

    #[test]
    fn a_floor_is_told_from_a_slow_fall() {
        let (floor, _) = search(16, 1e-9, |antennas| 0.5 * (-0.03 * antennas).exp() + 1e-8);
        assert!(
            matches!(
                floor,
                Answer::OutOfReach {
                    has_floor: true,
                    ..
                }
            ),
            "{floor:?}"
        );
        let (slow, _) = search(16, 1e-9, |antennas| 0.5 / antennas);
        assert!(
            matches!(slow, Answer::OutOfReach { has_floor: false, antennas } if antennas > 1 << 18),
            "{slow:?}"
        );
    }
}
