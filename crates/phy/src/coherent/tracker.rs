//! Follows one user's phase through a block, from the decisions.

use num_complex::Complex64;

/// What a receiver expects of the transmitters' oscillators.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PhaseTracking {
    /// The standard deviation of the frequency offset, in radians for each symbol.
    pub drift: f64,
    /// The variance that phase noise adds in each symbol, in radians squared.
    pub diffusion: f64,
}

impl PhaseTracking {
    /// Tracking with these two fields.
    pub fn new(drift: f64, diffusion: f64) -> Self {
        Self { drift, diffusion }
    }
}

/// A Kalman filter on the phase and its rate.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tracker {
    phase: f64,
    rate: f64,
    /// Their variances, and between them their covariance.
    spread: [f64; 3],
    diffusion: f64,
}

impl Tracker {
    /// Starts `age` symbols after the channel was measured, with a phase error of this `variance`.
    pub(super) fn new(expected: PhaseTracking, age: f64, variance: f64) -> Self {
        let drift = expected.drift * expected.drift;
        Self {
            spread: [
                variance + age * (age * drift + expected.diffusion),
                age * drift,
                drift,
            ],
            diffusion: expected.diffusion,
            ..Self::default()
        }
    }

    /// `value` without the phase that is expected of it.
    pub(super) fn turned_back(&self, value: Complex64) -> Complex64 {
        let (sin, cos) = libm::sincos(self.phase);
        value * Complex64::new(cos, -sin)
    }

    /// Takes in that such a `value` with this `noise` was decided as `point`, and moves on by a symbol.
    pub(super) fn advance(&mut self, value: Complex64, point: Complex64, noise: f64) {
        let error = (value * point.conj()).im / point.norm_sqr();
        let [phase, both, rate] = self.spread;
        let total = phase + 0.5 * noise / point.norm_sqr() + f64::MIN_POSITIVE;
        let gains = [phase / total, both / total];
        self.rate += gains[1] * error;
        self.phase += gains[0] * error + self.rate;
        let [phase, both, rate] = [
            phase - gains[0] * phase,
            both - gains[0] * both,
            rate - gains[1] * both,
        ];
        self.spread = [
            phase + 2.0 * both + rate + self.diffusion,
            both + rate,
            rate,
        ];
    }
}
