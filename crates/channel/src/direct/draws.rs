//! The white part of each symbol's energy: one Gaussian along the signal, and a Gamma variate for the rest.

use std::f32::consts::SQRT_2;

use fearless_simd::dispatch;
use num_complex::Complex32;

use crate::gaussian::Stream;
use crate::rows::{Samples, zeros};
use crate::{GaussianSource, SimdPath};

/// The symbols that are drawn together.
pub(super) const BLOCK: usize = 256;
/// The real Gaussians behind one symbol: two for z, one for the Gamma's candidate and two to judge it.
const REALS: usize = 5;
/// The candidates that are judged at a glance.
const GROUP: usize = 64;

/// Marsaglia and Tsang's method for a shape of 1 or more. A standard normal x gives the candidate
/// d·(1 + t)³ with t = x/√(9d), which stands if an exponential variate exceeds 3d·∫₀ᵗ u³/(1 + u) du.
///
/// The exponential is the energy of a complex Gaussian, so small chances of standing are as fine as the
/// Gaussians' tail. A uniform `f32` would end at 6e-8.
#[derive(Debug, Clone, Copy)]
struct Gamma {
    d: f32,
    slope: f32,
}

impl Gamma {
    fn new(shape: usize) -> Self {
        let d = shape as f64 - 1.0 / 3.0;
        Self {
            d: d as f32,
            slope: (9.0 * d).sqrt().recip() as f32,
        }
    }

    #[inline(always)]
    fn candidate(self, normal: f32) -> f32 {
        let root = 1.0 + self.slope * normal;
        self.d * root * (root * root)
    }

    /// Goes by an upper bound on the integral, which needs no logarithm.
    #[inline(always)]
    fn surely_stands(self, normal: f32, exponential: f32) -> bool {
        let t = self.slope * normal;
        let least = if t < 0.0 { 1.0 + t } else { 1.0 };
        exponential * least > 0.75 * self.d * (t * t) * (t * t)
    }

    fn stands(self, normal: f32, exponential: f32) -> bool {
        self.surely_stands(normal, exponential) || {
            let t = f64::from(self.slope * normal);
            let integral = t - t * t / 2.0 + t * t * t / 3.0 - libm::log1p(t);
            t > -1.0 && f64::from(exponential) > 3.0 * f64::from(self.d) * integral
        }
    }

    /// For a `symbol` whose first candidate fell, as one in about 36·shape does.
    #[cold]
    fn draw_again(self, source: &GaussianSource, symbol: u64) -> f32 {
        let mut samples = [Complex32::ZERO; GaussianSource::GRAIN];
        let mut block = symbol;
        loop {
            source.fill(block, &mut samples);
            for [first, second] in samples.as_chunks().0 {
                let normal = first.re * SQRT_2;
                if self.stands(normal, second.norm_sqr()) {
                    return self.candidate(normal);
                }
            }
            block = block.wrapping_add(1 << 56);
        }
    }
}

/// White noise of unit variance at the live antennas, for one block of symbols.
#[derive(Debug)]
pub(super) struct Draws {
    simd: SimdPath,
    source: GaussianSource,
    again: GaussianSource,
    gaussians: Samples,
    antennas: usize,
    /// The block that is held, and the live antennas that it was drawn for.
    held: Option<(u64, usize)>,
    /// The real part along the signal, over √N.
    pub(super) along: [f32; BLOCK],
    /// The energy of all the rest, over N.
    pub(super) across: [f32; BLOCK],
}

impl Draws {
    pub(super) fn new(antennas: usize, seed: u64, simd: SimdPath) -> Self {
        Self {
            simd,
            source: Stream::Energies.source(seed, simd),
            again: Stream::EnergiesAgain.source(seed, simd),
            gaussians: zeros(REALS * BLOCK / 2),
            antennas,
            held: None,
            along: [0.0; BLOCK],
            across: [0.0; BLOCK],
        }
    }

    pub(super) fn turn_to(&mut self, block: u64, live: usize) {
        if self.held.replace((block, live)) == Some((block, live)) {
            return;
        }
        self.source.fill(block, &mut self.gaussians);
        let reals: &[f32] = bytemuck::cast_slice(&self.gaussians);
        let [real, imaginary, normals, first, second] = reals.as_chunks::<BLOCK>().0 else {
            unreachable!("a row for each real");
        };
        let share = if live == 0 {
            0.0
        } else {
            1.0 / self.antennas as f32
        };
        let amplitude = share.sqrt();
        let mut gammas = [0.0; BLOCK];
        dispatch!(self.simd.level, _ => {
            if live > 1 {
                let gamma = Gamma::new(live - 1);
                let exponential = |i: usize| first[i] * first[i] + second[i] * second[i];
                for group in 0..BLOCK / GROUP {
                    let places = group * GROUP..(group + 1) * GROUP;
                    let mut doubts = 0;
                    for i in places.clone() {
                        gammas[i] = gamma.candidate(normals[i] * SQRT_2);
                        doubts += u32::from(!gamma.surely_stands(normals[i] * SQRT_2, exponential(i)));
                    }
                    if doubts == 0 {
                        continue;
                    }
                    for i in places.filter(|&i| !gamma.stands(normals[i] * SQRT_2, exponential(i))) {
                        gammas[i] = gamma.draw_again(&self.again, block * BLOCK as u64 + i as u64);
                    }
                }
            }
            for i in 0..BLOCK {
                self.along[i] = real[i] * amplitude;
                self.across[i] = (imaginary[i] * imaginary[i] + gammas[i]) * share;
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use statrs::function::gamma::{gamma_lr, gamma_ur};

    use super::*;

    /// The Gaussians end here, in deviations, and the exponentials at half its square.
    const REACH: f64 = 9.9;

    /// The chance that the candidate of `normal` stands, from the least exponential that lets it.
    fn chance(gamma: Gamma, normal: f32) -> f64 {
        let mut low = 0.0;
        let mut high = (REACH * REACH / 2.0) as f32;
        if !gamma.stands(normal, high) {
            return 0.0;
        }
        for _ in 0..30 {
            let middle = f32::midpoint(low, high);
            if gamma.stands(normal, middle) {
                high = middle;
            } else {
                low = middle;
            }
        }
        f64::from(-high).exp()
    }

    /// Integrates over the normals in place of drawing them, from each end inwards.
    #[test]
    fn both_tails_are_those_of_the_gamma_law_down_to_1e_minus_20() {
        const STEP: f64 = 1.0 / 4096.0;
        for shape in [1, 2, 15, 127, 1023, 65535] {
            let gamma = Gamma::new(shape);
            let steps = (REACH / STEP) as i32;
            let masses: Vec<(f64, f64)> = (-steps..steps)
                .map(|step| (f64::from(step) + 0.5) * STEP)
                .map(|x| (x, (-x * x / 2.0).exp() * chance(gamma, x as f32)))
                .collect();
            let total: f64 = masses.iter().map(|(_, mass)| mass).sum();
            for side in [1.0, -1.0] {
                let mut inwards = masses.clone();
                inwards.sort_by(|a, b| (side * b.0).total_cmp(&(side * a.0)));
                let mut tail = 0.0;
                let mut least = 1f64;
                for (x, mass) in inwards.into_iter().take(steps as usize) {
                    tail += mass / total;
                    let edge = (x - side * STEP / 2.0) as f32;
                    // Next to zero, the steps of this sum are too coarse.
                    if 1.0 + gamma.slope * edge < 0.005 || tail < 1e-20 {
                        continue;
                    }
                    let value = f64::from(gamma.candidate(edge));
                    let exact = if side > 0.0 { gamma_ur } else { gamma_lr }(shape as f64, value);
                    assert!(
                        (tail / exact - 1.0).abs() < 0.005,
                        "{shape}, {x}: {tail:e}, {exact:e}"
                    );
                    least = least.min(exact);
                }
                assert!(
                    least < 2e-20 || side < 0.0 && shape < 15 && least < 1e-6,
                    "{shape}: {least:e}"
                );
            }
        }
    }
}
