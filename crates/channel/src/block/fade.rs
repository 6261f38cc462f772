//! Tilts one user's channel v by e^(−θ·vᴴAv), given the others' channels U.
//!
//! A = I − U(UᴴU + ridges)⁻¹Uᴴ, so Av is the filter of a linear receiver and vᴴAv its signal-to-noise ratio. With
//! no others, that is the matched filter. The tilted law is Gaussian, with a diagonal covariance plus one of low rank.

use num_complex::Complex64;

use super::cholesky::{Cholesky, Vector};
use super::prior::Column;
use crate::random::Random;

pub(super) fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

pub(super) fn energy(vector: &[Complex64]) -> f64 {
    vector.iter().map(Complex64::norm_sqr).sum()
}

/// The channels that a filter steers clear of, each with its ridge.
pub(super) struct Others<'a> {
    columns: Vec<(&'a [Complex64], f64)>,
    gram: Cholesky,
}

impl<'a> Others<'a> {
    pub(super) fn new(columns: Vec<(&'a [Complex64], f64)>) -> Self {
        Self {
            gram: gram(&columns, |_| 1.0),
            columns,
        }
    }

    /// Uᴴ times a vector.
    fn matched(&self, entry: impl Fn(usize) -> Complex64) -> Vector {
        let mut matched = Vector::default();
        for (sum, (column, _)) in matched.iter_mut().zip(&self.columns) {
            *sum = column
                .iter()
                .enumerate()
                .map(|(n, value)| value.conj() * entry(n))
                .sum();
        }
        matched
    }

    /// Entry `n` of U·`weights`.
    fn mixed(&self, weights: &Vector, n: usize) -> Complex64 {
        self.columns
            .iter()
            .zip(weights)
            .map(|((column, _), weight)| column[n] * weight)
            .sum()
    }

    /// Av.
    pub(super) fn filter(&self, own: &[Complex64]) -> Vec<Complex64> {
        let weights = self
            .gram
            .backward(self.gram.forward(self.matched(|n| own[n])));
        own.iter()
            .enumerate()
            .map(|(n, value)| value - self.mixed(&weights, n))
            .collect()
    }

    /// The factor of Uᴴ·diag(shrink)·U + ridges, and Uᴴ·(shrunk mean) whitened by it.
    fn tilted(&self, prior: &Column, theta: f64) -> (Cholesky, Vector) {
        let shrink = |n: usize| (1.0 + theta * prior.variances[n]).recip();
        let gram = gram(&self.columns, shrink);
        let pull = gram.forward(self.matched(|n| prior.means[n] * shrink(n)));
        (gram, pull)
    }

    /// What the others add to the ln of the mean of e^(−θ·vᴴAv), beyond [`Column::ln_moment`].
    pub(super) fn ln_relief(&self, prior: &Column, theta: f64) -> f64 {
        let (gram, pull) = self.tilted(prior, theta);
        theta * energy(&pull) + self.gram.ln_determinant() - gram.ln_determinant()
    }

    /// θ is positive if there are others.
    pub(super) fn draw(&self, prior: &Column, theta: f64, random: &mut Random) -> Vec<Complex64> {
        let (gram, mut pull) = self.tilted(prior, theta);
        for (value, normal) in pull.iter_mut().zip(random.normals(self.columns.len())) {
            *value = *value * theta + normal * theta.sqrt();
        }
        let weights = gram.backward(pull);
        let entries = prior
            .entries()
            .zip(random.normals(prior.means.len()))
            .enumerate();
        let entry = |(n, ((mean, variance), normal)): (usize, ((Complex64, f64), Complex64))| {
            let shrink = (1.0 + theta * variance).recip();
            (mean + self.mixed(&weights, n) * variance) * shrink
                + normal * (variance * shrink).sqrt()
        };
        entries.map(entry).collect()
    }
}

/// Uᴴ·diag(`weight`)·U + ridges.
fn gram(columns: &[(&[Complex64], f64)], weight: impl Fn(usize) -> f64) -> Cholesky {
    Cholesky::new(columns.len(), |row, column| {
        let pairs = columns[row].0.iter().zip(columns[column].0).enumerate();
        let sum: Complex64 = pairs.map(|(n, (a, b))| a.conj() * b * weight(n)).sum();
        if row == column {
            sum + columns[row].1
        } else {
            sum
        }
    })
}
