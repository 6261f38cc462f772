//! Path loss in a factory hall, and thermal noise.

use crate::gaussian::{Stream, standard_normals};

/// The indoor-factory cases of 3GPP TR 38.901, which hold from 1 to 600 m and from 0.5 to 100 GHz.
///
/// The coefficients are those of Sionna's implementation; the standard itself was not consulted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndoorFactory {
    /// Line of sight.
    Los,
    /// Sparse clutter, with the receiver below it.
    SparseLow,
    /// Dense clutter, with the receiver below it.
    DenseLow,
    /// Sparse clutter, with the receiver above it.
    SparseHigh,
    /// Dense clutter, with the receiver above it.
    DenseHigh,
}

impl IndoorFactory {
    /// The median loss in dB over a 3D `distance` in metres, at a `carrier` in hertz.
    pub fn path_loss_db(self, distance: f64, carrier: f64) -> f64 {
        let (d, f) = (libm::log10(distance), libm::log10(carrier / 1e9));
        let at_least = |other: Self, loss: f64| loss.max(other.path_loss_db(distance, carrier));
        match self {
            Self::Los => 31.84 + 21.5 * d + 19.0 * f,
            Self::SparseLow => at_least(Self::Los, 33.0 + 25.5 * d + 20.0 * f),
            Self::DenseLow => at_least(Self::SparseLow, 18.6 + 35.7 * d + 20.0 * f),
            Self::SparseHigh => at_least(Self::Los, 32.4 + 23.0 * d + 20.0 * f),
            Self::DenseHigh => at_least(Self::Los, 33.63 + 21.9 * d + 20.0 * f),
        }
    }

    /// The log-normal shadowing in dB that `seed` gives to `user`, to be added to the loss.
    pub fn shadowing_db(self, seed: u64, user: usize) -> f64 {
        let deviation = match self {
            Self::Los => 4.3,
            Self::SparseLow => 5.7,
            Self::DenseLow => 7.2,
            Self::SparseHigh => 5.9,
            Self::DenseHigh => 4.0,
        };
        deviation * f64::from(standard_normals(seed, Stream::Shadowing, user as u64, 1)[0])
    }
}

/// kT₀BF in watts at 290 K, for a `bandwidth` in hertz and a linear `noise_factor`.
pub fn thermal_noise(bandwidth: f64, noise_factor: f64) -> f64 {
    1.380_649e-23 * 290.0 * bandwidth * noise_factor
}
