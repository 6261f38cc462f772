//! The channel under an exponential tilt, for importance sampling.
//!
//! Given what was sent, y is Gaussian. Weighting its density by exp(θE), where E is the energy after the
//! antennas' gains, gives another Gaussian, under which E is typically much higher or lower. The
//! likelihood ratio then depends on E alone, which is what keeps its variance small; tilting G and the
//! noise separately would not. The inverse of the antennas' covariance ρ^|i−j| is tridiagonal, so a draw
//! takes O(N).

use num_complex::{Complex32, Complex64};

use crate::emulator::steer;
use crate::error::require;
use crate::gaussian::Stream;
use crate::model::MAX_USERS;
use crate::{ChannelError, Conditions, FrontEnd, GaussianSource, Model};

/// The search for the heaviest phases climbs from this many starts, for so many rounds each.
const ASCENTS: usize = 12;
const ASCENT_ROUNDS: usize = 12;

/// The law of y for one θ and one set of transmit powers. Their phases are free.
#[derive(Debug, Clone)]
pub struct Tilt {
    theta: f64,
    /// The deviation of what is independent between antennas.
    deviations: Vec<f32>,
    /// With correlation, for each antenna: the deviation of its innovation, its weight on the next
    /// antenna's scattering, and the gain from its scattering to y.
    recursion: Vec<[f32; 3]>,
    /// With a line of sight, the mean of y for each user's unit weight, and the quadratic form that
    /// those weights add to ln E exp(θE).
    means: Vec<Complex32>,
    form: Vec<Complex64>,
    ln_scale: f64,
}

/// Draws antenna vectors from tilted laws, and takes them through the real front end.
///
/// Every draw is independent: the model's course in time is ignored, as it does not change a mean.
#[derive(Debug)]
pub struct TiltedChannel {
    conditions: Conditions,
    front_end: FrontEnd,
    /// Each antenna's power gain.
    gains: Vec<f32>,
    /// Empty without a line of sight.
    steering: Vec<Complex32>,
    source: GaussianSource,
    draws: Vec<Complex32>,
}

impl TiltedChannel {
    /// The interferer counts as always on, so its duty cycle is the caller's to draw.
    pub fn new(model: &Model, conditions: &Conditions, seed: u64) -> Result<Self, ChannelError> {
        model.validate()?;
        conditions.validate()?;
        require(
            conditions.correlation < 1.0,
            "a correlation of 1 cannot be tilted",
        )?;
        let mut front_end = FrontEnd::new(model.antennas, seed, model.simd);
        front_end.set_faults(&conditions.receiver)?;
        let mut steering = vec![
            Complex32::ZERO;
            if conditions.k_factor > 0.0 {
                model.antennas * model.users
            } else {
                0
            }
        ];
        steering
            .chunks_mut(model.antennas)
            .zip(conditions.angles)
            .for_each(|(vector, angle)| steer(vector, angle));
        let draws = vec![
            Complex32::ZERO;
            model.antennas * if conditions.correlation > 0.0 { 2 } else { 1 }
        ];
        let gains = front_end.power_gains().collect();
        Ok(Self {
            conditions: *conditions,
            front_end,
            gains,
            steering,
            source: Stream::Tilted.source(seed, model.simd),
            draws,
        })
    }

    /// The weight of each user's line of sight, and the power of the scattering.
    fn split(&self, sent: &[Complex32]) -> ([Complex32; MAX_USERS], f64) {
        let (conditions, mut direct, mut scattered) =
            (&self.conditions, [Complex32::ZERO; MAX_USERS], 0.0);
        for (user, x) in sent.iter().enumerate().take(MAX_USERS) {
            let (x, gain) = (
                conditions.amplifiers[user].apply(*x),
                conditions.path_gains[user] / (conditions.k_factor + 1.0),
            );
            direct[user] = x * (gain * conditions.k_factor).sqrt() as f32;
            scattered += gain * f64::from(x.norm_sqr());
        }
        (direct, scattered)
    }

    /// The mean power at an antenna that comes by the line of sight.
    pub fn direct_power(&self, sent: &[Complex32]) -> f64 {
        let (antennas, direct) = (self.gains.len(), self.split(sent).0);
        let at = |antenna| {
            self.steering
                .chunks(antennas)
                .zip(direct)
                .map(|(vector, weight)| vector[antenna] * weight)
                .sum::<Complex32>()
        };
        (0..antennas)
            .map(|antenna| f64::from(at(antenna).norm_sqr()))
            .sum::<f64>()
            / antennas as f64
    }

    /// The tilt that would multiply the variance by `stretch` on an i.i.d. channel. Correlation limits how
    /// far up it can go, and beyond that there is none.
    pub fn tilt(&self, sent: &[Complex32], stretch: f64) -> Option<Tilt> {
        let (rho, antennas) = (self.conditions.correlation, self.gains.len());
        let (scattered, noise) = (
            self.split(sent).1,
            self.conditions.noise_power + self.conditions.interferer.power,
        );
        let theta = (1.0 - stretch.recip()) / (scattered + noise);
        // The inverse covariance, T.
        let side = -rho / (1.0 - rho * rho);
        let middle =
            |n: usize| 1.0 - rho * side * f64::from(u8::from(n > 0) + u8::from(n + 1 < antennas));

        // Noise given the signal grows by `growth`. What is left tilts the signal by `rest`, which makes its
        // inverse covariance A = T − scattered·rest. `pivots` are those of A's LDLᵀ.
        let (mut growth, mut rest, mut pivots) = (Vec::new(), Vec::new(), Vec::<f64>::new());
        for (n, gain) in self.gains.iter().enumerate() {
            let own = theta * f64::from(*gain);
            growth.push(Some(1.0 - own * noise).filter(|room| *room > 0.0)?.recip());
            rest.push(own * growth[n]);
            pivots.push(
                Some(
                    middle(n)
                        - scattered * rest[n]
                        - pivots.last().map_or(0.0, |last| side * side / last),
                )
                .filter(|pivot| *pivot > 0.0)?,
            );
        }
        let ln_scale = growth
            .iter()
            .zip(&pivots)
            .map(|(growth, pivot)| libm::log(growth / pivot))
            .sum::<f64>()
            - (antennas - 1) as f64 * libm::log(1.0 - rho * rho);

        let wide = |z: Complex32| Complex64::new(z.re.into(), z.im.into());
        let (mut means, mut form) = (Vec::new(), Vec::new());
        for vector in self.steering.chunks(antennas) {
            // A⁻¹·T·a, forwards and then backwards.
            let at = |n: usize| vector.get(n).copied().map_or(Complex64::ZERO, wide);
            let mut mean: Vec<Complex64> = (0..antennas)
                .map(|n| at(n) * middle(n) + (at(n.wrapping_sub(1)) + at(n + 1)) * side)
                .collect();
            (1..antennas).for_each(|n| mean[n] = mean[n] - mean[n - 1] * (side / pivots[n - 1]));
            (0..antennas).rev().for_each(|n| {
                mean[n] = (mean[n] - mean.get(n + 1).map_or(Complex64::ZERO, |next| next * side))
                    / pivots[n]
            });
            let with = |other: &[Complex32]| {
                (0..antennas)
                    .map(|n| wide(other[n]).conj() * mean[n] * rest[n])
                    .sum::<Complex64>()
            };
            form.extend(self.steering.chunks(antennas).map(with));
            means.extend(mean.iter().zip(&growth).map(|(mean, growth)| {
                Complex32::new((mean.re * growth) as f32, (mean.im * growth) as f32)
            }));
        }
        let parts = growth.iter().zip(&pivots);
        let independent = |(growth, pivot): (&f64, &f64)| {
            growth
                * (noise
                    + if rho > 0.0 {
                        0.0
                    } else {
                        growth * scattered / pivot
                    })
        };
        let step = |(growth, pivot): (&f64, &f64)| {
            [(scattered / pivot).sqrt(), -side / pivot, *growth].map(|value| value as f32)
        };
        let deviations = parts
            .clone()
            .map(|part| independent(part).sqrt() as f32)
            .collect();
        Some(Tilt {
            theta,
            deviations,
            recursion: parts.filter(|_| rho > 0.0).map(step).collect(),
            means,
            form,
            ln_scale,
        })
    }

    /// Fills `received`, one value for each antenna, with draw number `index`. Returns its E.
    pub fn draw(
        &mut self,
        index: u64,
        tilt: &Tilt,
        sent: &[Complex32],
        received: &mut [Complex32],
    ) -> f64 {
        let energy = self.draw_at_antennas(index, tilt, sent, received);
        self.front_end.apply(received);
        energy
    }

    /// The same draw as it is before the front end.
    pub fn draw_at_antennas(
        &mut self,
        index: u64,
        tilt: &Tilt,
        sent: &[Complex32],
        received: &mut [Complex32],
    ) -> f64 {
        self.source.fill(index, &mut self.draws);
        let (white, innovations) = self.draws.split_at(self.gains.len());
        received
            .iter_mut()
            .zip(white)
            .zip(&tilt.deviations)
            .for_each(|((y, white), deviation)| *y = white * deviation);
        let mut scattering = Complex32::ZERO;
        for ((y, innovation), [deviation, weight, gain]) in received
            .iter_mut()
            .zip(innovations)
            .zip(&tilt.recursion)
            .rev()
        {
            scattering = innovation * deviation + scattering * weight;
            *y += scattering * gain;
        }
        for (means, weight) in tilt.means.chunks(self.gains.len()).zip(self.split(sent).0) {
            received
                .iter_mut()
                .zip(means)
                .for_each(|(y, mean)| *y += mean * weight);
        }
        let blocks = received.chunks(16).zip(self.gains.chunks(16));
        blocks
            .map(|(y, gains)| {
                f64::from(
                    y.iter()
                        .zip(gains)
                        .map(|(y, gain)| y.norm_sqr() * gain)
                        .sum::<f32>(),
                )
            })
            .sum()
    }

    /// Turns the phases of `sent` to where the lines of sight make `tilt` the least likely against the true
    /// law, at any one E. That is where an error carries the most weight.
    pub fn turn_to_heaviest(&self, tilt: &Tilt, sent: &mut [Complex32]) {
        let users = sent.len();
        let mut trial = sent.to_vec();
        for start in 0..if tilt.form.is_empty() { 0 } else { ASCENTS } {
            for (user, x) in trial.iter_mut().enumerate() {
                let (sin, cos) = libm::sincosf((start * (user + 1) * (user + 1)) as f32);
                *x *= Complex32::new(cos, sin);
            }
            // Each user in turn takes the phase that is best for the others' phases.
            for user in (0..users).cycle().take(ASCENT_ROUNDS * users) {
                let direct = self
                    .split(&trial)
                    .0
                    .map(|z| Complex64::new(z.re.into(), z.im.into()));
                let others = (0..users).filter(|other| *other != user);
                let pull: Complex64 = others
                    .map(|other| tilt.form[user * users + other] * direct[other].conj())
                    .sum();
                let (sin, cos) = libm::sincos(-libm::atan2(pull.im, pull.re));
                trial[user] =
                    Complex32::new(cos as f32, sin as f32) * trial[user].norm_sqr().sqrt();
            }
            if self.ln_ratio(tilt, &trial, 0.0) < self.ln_ratio(tilt, sent, 0.0) {
                sent.copy_from_slice(&trial);
            }
        }
    }

    /// ln of the tilted density over the true one, at a draw of `energy` E for `sent`.
    pub fn ln_ratio(&self, tilt: &Tilt, sent: &[Complex32], energy: f64) -> f64 {
        let direct = self.split(sent).0;
        let pairs = tilt.form.iter().enumerate().map(|(index, entry)| {
            let product = direct[index / sent.len()] * direct[index % sent.len()].conj();
            (entry * Complex64::new(product.re.into(), product.im.into())).re
        });
        tilt.theta * energy - tilt.ln_scale - pairs.sum::<f64>()
    }
}
