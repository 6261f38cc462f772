//! The linear filter that separates the users.

use num_complex::{Complex32, Complex64};

use crate::SumConstellation;
use crate::lanes::dot;

pub(super) const MAX_USERS: usize = SumConstellation::MAX_USERS;
/// Keeps zero forcing finite where two channels are the same, as a share of each one's energy.
const ROUNDING: f64 = 1e-7;

/// How a coherent receiver separates its users.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equalizer {
    /// The least mean square error, scaled to have no bias.
    Mmse,
    /// Removes the other users, whatever that does to the noise.
    ZeroForcing,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Filter {
    /// From the matched filters' outputs to each user's symbol.
    rows: [[Complex64; MAX_USERS]; MAX_USERS],
    /// The power of each symbol's error.
    pub(super) errors: [f64; MAX_USERS],
}

impl Filter {
    /// For symbols of unit power through `channels`, one user's after another, with `noise` at each antenna.
    pub(super) fn design(
        &mut self,
        channels: &[Complex32],
        antennas: usize,
        noise: f64,
        equalizer: Equalizer,
    ) {
        let users = channels.len() / antennas;
        let mut ridges = [0.0; MAX_USERS];
        for (user, own) in channels.chunks_exact(antennas).enumerate() {
            for (other, theirs) in channels.chunks_exact(antennas).enumerate() {
                self.rows[user][other] = dot(own, theirs);
            }
            let least = ROUNDING * self.rows[user][user].re + 1e-30;
            ridges[user] = match equalizer {
                Equalizer::Mmse => noise.max(least),
                Equalizer::ZeroForcing => least,
            };
            self.rows[user][user] += ridges[user];
        }
        invert(&mut self.rows, users);
        for (user, row) in self.rows[..users].iter_mut().enumerate() {
            let gain = (1.0 - ridges[user] * row[user].re).max(1e-12);
            self.errors[user] = noise * row[user].re / gain;
            row.iter_mut().for_each(|weight| *weight /= gain);
        }
    }

    /// `user`'s symbol, from each user's hᴴy.
    pub(super) fn apply(&self, user: usize, matched: &[Complex64]) -> Complex64 {
        self.rows[user]
            .iter()
            .zip(matched)
            .map(|(weight, value)| weight * value)
            .sum()
    }
}

/// By Gauss–Jordan elimination, which a positive definite matrix needs no pivoting for.
fn invert(matrix: &mut [[Complex64; MAX_USERS]; MAX_USERS], size: usize) {
    for pivot in 0..size {
        let scale = matrix[pivot][pivot].re.recip();
        matrix[pivot][pivot] = Complex64::ONE;
        let leading = matrix[pivot].map(|value| value * scale);
        for row in &mut matrix[..size] {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut()
                .zip(&leading[..size])
                .for_each(|(value, leading)| *value -= factor * leading);
        }
        matrix[pivot] = leading;
    }
}
