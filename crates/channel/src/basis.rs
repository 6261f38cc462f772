//! Doppler fading over a packet, as a few fixed courses in time with independent Gaussian weights.

use crate::doppler::Doppler;

/// The emulator's covariance depends slightly on where a packet starts between two knots, and is averaged
/// over this many starts.
const STARTS: usize = 16;

/// A row of unit length for each symbol, whose products are the fading's covariances.
#[derive(Debug)]
pub(crate) struct Basis {
    pub(crate) rank: usize,
    rows: Vec<f32>,
}

impl Basis {
    /// The share of a symbol's fading power that a detector of energy does not miss.
    pub(crate) const TOLERANCE: f64 = 1e-5;

    /// A fading that does not move.
    pub(crate) fn held(symbols: usize) -> Self {
        Self {
            rank: 1,
            rows: vec![1.0; symbols],
        }
    }

    /// A fading that is left out.
    pub(crate) fn empty() -> Self {
        Self {
            rank: 0,
            rows: Vec::new(),
        }
    }

    /// By pivoted Cholesky. There is none if it takes more than `most` courses to leave out less than the
    /// share `tolerance` of each symbol's power.
    pub(crate) fn of_doppler(
        process: &Doppler,
        symbols: usize,
        most: usize,
        tolerance: f64,
    ) -> Option<Self> {
        let covariance = |a: usize, b: usize| {
            let starts = (0..STARTS).map(|start| process.period() * start as f64 / STARTS as f64);
            let covariances =
                starts.map(|start| process.covariance_of([start + a as f64, start + b as f64]));
            covariances.sum::<f64>() / STARTS as f64
        };
        let mut left: Vec<f64> = (0..symbols).map(|place| covariance(place, place)).collect();
        let mut courses: Vec<Vec<f64>> = Vec::new();
        loop {
            let pivot = (0..symbols).max_by(|a, b| left[*a].total_cmp(&left[*b]))?;
            if left[pivot] < tolerance {
                break;
            }
            if courses.len() == most {
                return None;
            }
            let scale = left[pivot].sqrt().recip();
            let entry = |place: usize| {
                let explained: f64 = courses
                    .iter()
                    .map(|course| course[place] * course[pivot])
                    .sum();
                (covariance(place, pivot) - explained) * scale
            };
            let course: Vec<f64> = (0..symbols).map(entry).collect();
            for (left, entry) in left.iter_mut().zip(&course) {
                *left -= entry * entry;
            }
            courses.push(course);
        }
        let row = |place: usize| {
            let power: f64 = courses.iter().map(|course| course[place].powi(2)).sum();
            courses
                .iter()
                .map(move |course| (course[place] / power.sqrt()) as f32)
        };
        Some(Self {
            rank: courses.len(),
            rows: (0..symbols).flat_map(row).collect(),
        })
    }

    pub(crate) fn row(&self, place: usize) -> &[f32] {
        &self.rows[place * self.rank..][..self.rank]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GaussianSource, SimdPath};

    #[test]
    fn a_few_courses_give_j0_over_a_packet() {
        for (frequency, most) in [(1e-9, 1), (1e-4, 3), (1e-3, 6), (1e-2, 24)] {
            let process = Doppler::new(GaussianSource::new(1, 1, SimdPath::best()), 1, frequency);
            let basis =
                Basis::of_doppler(&process, 256, most, Basis::TOLERANCE).expect("a low rank");
            for (a, b) in (0..256).flat_map(|a| [(a, 0), (a, 100), (a, a)]) {
                let product: f32 = basis
                    .row(a)
                    .iter()
                    .zip(basis.row(b))
                    .map(|(a, b)| a * b)
                    .sum();
                let j0 = libm::j0(std::f64::consts::TAU * frequency * a.abs_diff(b) as f64);
                let allowed = 2e-5 + (0.05 * (1.0 - j0)).min(0.015);
                assert!(
                    (f64::from(product) - j0).abs() < allowed,
                    "{frequency}, {a}, {b}: {product}, {j0}"
                );
            }
        }
    }
}
