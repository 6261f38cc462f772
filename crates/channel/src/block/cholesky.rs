//! The Cholesky factor of a small Hermitian matrix.

use num_complex::Complex64;

use crate::model::MAX_USERS;

pub(super) type Vector = [Complex64; MAX_USERS];

/// L in LLᴴ.
pub(super) struct Cholesky {
    size: usize,
    lower: [Vector; MAX_USERS],
}

impl Cholesky {
    /// `entry` gives the positive definite matrix on and below its diagonal.
    pub(super) fn new(size: usize, entry: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut lower = [Vector::default(); MAX_USERS];
        for row in 0..size {
            for column in 0..=row {
                let known: Complex64 = (0..column)
                    .map(|k| lower[row][k] * lower[column][k].conj())
                    .sum();
                let rest = entry(row, column) - known;
                lower[row][column] = if row == column {
                    rest.re.max(f64::MIN_POSITIVE).sqrt().into()
                } else {
                    rest / lower[column][column].re
                };
            }
        }
        Self { size, lower }
    }

    pub(super) fn ln_determinant(&self) -> f64 {
        (0..self.size)
            .map(|k| 2.0 * libm::log(self.lower[k][k].re))
            .sum()
    }

    /// L⁻¹·`vector`.
    pub(super) fn forward(&self, mut vector: Vector) -> Vector {
        for row in 0..self.size {
            let known: Complex64 = (0..row).map(|k| self.lower[row][k] * vector[k]).sum();
            vector[row] = (vector[row] - known) / self.lower[row][row].re;
        }
        vector
    }

    /// L⁻ᴴ·`vector`.
    pub(super) fn backward(&self, mut vector: Vector) -> Vector {
        for row in (0..self.size).rev() {
            let known: Complex64 = (row + 1..self.size)
                .map(|k| self.lower[k][row].conj() * vector[k])
                .sum();
            vector[row] = (vector[row] - known) / self.lower[row][row].re;
        }
        vector
    }
}
