//! The law of the users' channels, along the eigenvectors of the antennas' correlation, where all entries are
//! independent. Receivers that treat all antennas alike cannot tell that from the antennas themselves.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};

use crate::Conditions;
use crate::emulator::steer;

/// A vector of independent complex Gaussians.
#[derive(Debug, Clone)]
pub(super) struct Column {
    pub(super) means: Vec<Complex64>,
    pub(super) variances: Vec<f64>,
}

impl Column {
    /// The channel of `user`, for a sample of this `power`.
    pub(super) fn of_user(
        spectrum: &Spectrum,
        conditions: &Conditions,
        user: usize,
        power: f64,
    ) -> Self {
        let scattered = power * conditions.path_gains[user] / (conditions.k_factor + 1.0);
        let mut sight = vec![Complex32::ZERO; spectrum.values.len()];
        steer(&mut sight, conditions.angles[user]);
        let direct = (scattered * conditions.k_factor).sqrt();
        Self {
            means: spectrum.coordinates(&sight, direct),
            variances: spectrum
                .values
                .iter()
                .map(|value| value * scattered)
                .collect(),
        }
    }

    /// The same seen through white noise of this `power`.
    pub(super) fn blurred(&self, power: f64) -> Self {
        Self {
            means: self.means.clone(),
            variances: self
                .variances
                .iter()
                .map(|variance| variance + power)
                .collect(),
        }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (Complex64, f64)> {
        self.means
            .iter()
            .copied()
            .zip(self.variances.iter().copied())
    }

    /// The mean of ‖v‖² once the law is multiplied by e^(−θ‖v‖²).
    pub(super) fn mean_energy(&self, theta: f64) -> f64 {
        let entry = |(mean, variance): (Complex64, f64)| {
            let shrink = (1.0 + theta * variance).recip();
            shrink * (variance + shrink * mean.norm_sqr())
        };
        self.entries().map(entry).sum()
    }

    /// The ln of the mean of e^(−θ‖v‖²).
    pub(super) fn ln_moment(&self, theta: f64) -> f64 {
        let entry = |(mean, variance): (Complex64, f64)| {
            libm::log1p(theta * variance) + theta * mean.norm_sqr() / (1.0 + theta * variance)
        };
        -self.entries().map(entry).sum::<f64>()
    }

    pub(super) fn mean_variance(&self) -> f64 {
        self.variances.iter().sum::<f64>() / self.variances.len() as f64
    }
}

/// The eigenvalues of ρ^|i−j|. Its eigenvectors are sin(nω + φ) for n from 1 (Kac, Murdock and Szegő).
pub(super) struct Spectrum {
    values: Vec<f64>,
    /// ω and φ of each. Empty without correlation.
    waves: Vec<(f64, f64)>,
}

impl Spectrum {
    pub(super) fn new(antennas: usize, rho: f64) -> Self {
        if rho == 0.0 {
            return Self {
                values: vec![1.0; antennas],
                waves: Vec::new(),
            };
        }
        let phase = |omega: f64| libm::atan2(rho * libm::sin(omega), 1.0 - rho * libm::cos(omega));
        let wave = |number: usize| {
            let (mut low, mut high) = (0.0, PI);
            for _ in 0..70 {
                let omega = f64::midpoint(low, high);
                if (antennas + 1) as f64 * omega + 2.0 * phase(omega) < number as f64 * PI {
                    low = omega;
                } else {
                    high = omega;
                }
            }
            (high, phase(high))
        };
        let waves: Vec<_> = (1..=antennas).map(wave).collect();
        let value = |(omega, _): &(f64, f64)| {
            (1.0 - rho * rho) / ((1.0 - rho).powi(2) + 4.0 * rho * libm::sin(omega / 2.0).powi(2))
        };
        Self {
            values: waves.iter().map(value).collect(),
            waves,
        }
    }

    /// Those of `vector` times `scale`.
    fn coordinates(&self, vector: &[Complex32], scale: f64) -> Vec<Complex64> {
        let scaled = vector
            .iter()
            .map(|z| Complex64::new(z.re.into(), z.im.into()) * scale);
        if self.waves.is_empty() || scale == 0.0 {
            return scaled.collect();
        }
        let coordinate = |(omega, phase): &(f64, f64)| {
            let wave = (1..=vector.len()).map(|n| libm::sin(n as f64 * omega + phase));
            let length = wave.clone().map(|value| value * value).sum::<f64>().sqrt();
            scaled
                .clone()
                .zip(wave)
                .map(|(z, value)| z * value)
                .sum::<Complex64>()
                / length
        };
        self.waves.iter().map(coordinate).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spectrum_keeps_the_quadratic_form_of_the_correlation() {
        for (antennas, rho) in [(1, 0.5f64), (2, 0.9), (17, 0.3), (40, 0.999)] {
            let spectrum = Spectrum::new(antennas, rho);
            let mut vector = vec![Complex32::ZERO; antennas];
            steer(&mut vector, 0.3);
            let pairs = (0..antennas).flat_map(|i| (0..antennas).map(move |j| (i, j)));
            let direct: f64 = pairs
                .map(|(i, j)| {
                    f64::from((vector[i].conj() * vector[j]).re) * rho.powi(i.abs_diff(j) as i32)
                })
                .sum();
            let coordinates = spectrum.coordinates(&vector, 1.0);
            let by_values: f64 = coordinates
                .iter()
                .zip(&spectrum.values)
                .map(|(z, value)| z.norm_sqr() * value)
                .sum();
            assert!(
                (by_values / direct - 1.0).abs() < 1e-4,
                "{antennas}, {rho}: {by_values}, {direct}"
            );
        }
    }
}
