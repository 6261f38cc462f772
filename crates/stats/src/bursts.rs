//! Measures how much errors cluster, from counts in long stretches of the run.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{beta, normal};

pub(crate) const CELLS: usize = 256;

/// Trials and events in at most 256 cells of equal width, which doubles as the run outgrows them.
///
/// The cells depend only on what was counted, not on the order or the grouping of the counting.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Clusters {
    /// The first position of the first cell. A multiple of the narrowest width.
    origin: u64,
    width: u64,
    /// (trials, events).
    cells: Vec<(u64, u64)>,
}

impl Clusters {
    /// Counts positions from `start` on. Positions in different multiples of `block` are independent.
    pub fn new(start: u64, block: u64) -> Self {
        Self {
            origin: start - start % block,
            width: block,
            cells: vec![(0, 0); CELLS],
        }
    }

    fn widen(&mut self) {
        for index in 0..CELLS / 2 {
            let (a, b) = (self.cells[2 * index], self.cells[2 * index + 1]);
            self.cells[index] = (a.0 + b.0, a.1 + b.1);
        }
        self.cells[CELLS / 2..].fill((0, 0));
        self.width *= 2;
    }

    fn cell(&mut self, position: u64) -> usize {
        while (position - self.origin) / self.width >= CELLS as u64 {
            self.widen();
        }
        ((position - self.origin) / self.width) as usize
    }

    /// Counts each of `positions` as a trial, as an event, or as both.
    fn add(&mut self, mut positions: Range<u64>, trial: bool, event: bool) {
        while !positions.is_empty() {
            let index = self.cell(positions.start);
            let end = positions
                .end
                .min(self.origin + (index as u64 + 1) * self.width);
            let (cell, count) = (&mut self.cells[index], end - positions.start);
            *cell = (
                cell.0 + count * u64::from(trial),
                cell.1 + count * u64::from(event),
            );
            positions.start = end;
        }
    }

    pub fn add_trials(&mut self, positions: Range<u64>) {
        self.add(positions, true, false);
    }

    pub fn add_events(&mut self, positions: Range<u64>) {
        self.add(positions, false, true);
    }

    /// (trials, events) in each cell.
    pub fn cells(&self) -> &[(u64, u64)] {
        &self.cells
    }

    pub fn merge(&mut self, other: &Self) {
        while self.width < other.width {
            self.widen();
        }
        let ratio = (self.width / other.width) as usize;
        for (index, (trials, events)) in other.cells.iter().enumerate() {
            let cell = &mut self.cells[index / ratio];
            *cell = (cell.0 + trials, cell.1 + events);
        }
    }

    /// The same counts in cells that are at least `block` wide.
    pub fn coarsened(mut self, block: u64) -> Self {
        while self.width < block && self.cells[1..].iter().any(|cell| cell.0 > 0) {
            self.widen();
        }
        self
    }

    /// The positions of each cell, with its trials and events.
    pub fn spans(&self) -> impl Iterator<Item = (Range<u64>, (u64, u64))> {
        let start = |index: u64| self.origin + index * self.width;
        (0..)
            .zip(&self.cells)
            .map(move |(index, cell)| (start(index)..start(index + 1), *cell))
    }

    /// (trials, events).
    pub fn totals(&self) -> (f64, f64) {
        self.cells.iter().fold((0.0, 0.0), |sum, cell| {
            (sum.0 + cell.0 as f64, sum.1 + cell.1 as f64)
        })
    }

    /// The variance of the number of events, widened by Student's t for the cells that it rests on.
    fn variance(&self) -> f64 {
        let (trials, events) = self.totals();
        let used = self.cells.iter().filter(|cell| cell.0 > 0);
        let count = used.clone().count() as f64;
        if count < 2.0 {
            // One cell is one observation.
            return events * (trials - events);
        }
        let squares: f64 = used
            .map(|&(n, e)| (e as f64 - events / trials * n as f64).powi(2))
            .sum();
        let widening = student(count - 1.0) / normal::quantile(0.975);
        squares * count / (count - 1.0) * widening * widening
    }
}

/// The 97.5% quantile of Student's t. t²/(ν + t²) is a beta variable.
fn student(degrees: f64) -> f64 {
    let share = beta::quantile(0.95, 0.5, degrees / 2.0);
    (degrees * share / (1.0 - share)).sqrt()
}

/// The variance of the events in all `parts` over that of as many independent trials. Each part may
/// have its own rate.
pub fn inflation<'a>(parts: impl IntoIterator<Item = &'a Clusters>) -> f64 {
    let (mut trials, mut events, mut variance) = (0.0, 0.0, 0.0);
    for part in parts {
        let totals = part.totals();
        (trials, events, variance) = (
            trials + totals.0,
            events + totals.1,
            variance + part.variance(),
        );
    }
    if events == 0.0 || events == trials {
        return 1.0;
    }
    (variance / (events * (1.0 - events / trials))).clamp(1.0, trials)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn count(range: Range<u64>, block: u64, event: impl Fn(u64) -> bool) -> Clusters {
        let mut clusters = Clusters::new(7, block);
        range
            .clone()
            .filter(|&p| event(p))
            .for_each(|p| clusters.add_events(p..p + 1));
        clusters.add_trials(range);
        clusters
    }

    #[test]
    fn students_quantile_matches_statrs() {
        use statrs::distribution::{ContinuousCDF, StudentsT};
        for degrees in (1..256).map(f64::from) {
            let reference = StudentsT::new(0.0, 1.0, degrees)
                .unwrap()
                .inverse_cdf(0.975);
            assert!(
                (student(degrees) / reference - 1.0).abs() < 1e-8,
                "{degrees}"
            );
        }
    }

    #[test]
    fn whole_blocks_of_errors_inflate_the_variance_by_their_length() {
        let clusters = count(100..20_100, 100, |p| p / 100 % 10 == 0);
        let inflation = inflation([&clusters]);
        assert!((100.0..103.0).contains(&inflation), "{inflation}");
    }

    proptest! {
        #![proptest_config(crate::seeded_cases())]

        #[test]
        fn splitting_the_count_changes_nothing(cut in 7..9000u64, more in 0..9000u64, block in 1..50u64) {
            let event = |p: u64| p.is_multiple_of(13);
            let mut merged = count(7..cut, block, event);
            merged.merge(&count(cut..cut + more, block, event));
            prop_assert_eq!(merged, count(7..cut + more, block, event));
        }
    }
}
