//! Gaussians from eight xoshiro256+ generators side by side and a polynomial Box–Muller transform.
//!
//! Vectors always have 16 lanes and every multiply-add is fused, whatever the hardware's width. That
//! is what makes all paths agree to the bit.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::{Simd, dispatch, f32x16, i32x16, prelude::*, u32x16, u64x8};
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::SimdPath;

const LANES: usize = 16;
/// One step of the transform: 16 radii and 16 angles give 32 reals.
type Step = [[f32; LANES]; 2];
/// The steps (2 KiB) that [`GaussianSource::fill_in_passes`] takes at a time.
const STEPS_PER_PASS: usize = 16;

/// Minimax fit of −ln(1 + f)/f on [√½ − 1, √2 − 1]. The logarithm is off by 1.5e-6 at most.
const NEG_LN: [f32; 6] = [
    -1.000_012_8,
    0.499_850_5,
    -0.332_258_73,
    0.254_724_65,
    -0.223_300_67,
    0.143_198_45,
];
/// Minimax fit of sin(πt/2)/t in t² on [−1, 1]. The sine is off by 6e-7 at most.
const SIN: [f32; 4] = [1.570_791, -0.645_892_86, 0.079_434_34, -0.004_333_096];
/// Minimax fit of cos(πt/2) in t² on [−1, 1], off by 7e-6 at most.
const COS: [f32; 4] = [0.999_993_3, -1.233_484_5, 0.252_580_26, -0.019_095_74];

/// The magnitude of a signed 32-bit word stands for a uniform number in steps of 2⁻³¹. Below this
/// magnitude (beyond 5.1σ) the steps would show, so the radius is drawn again from 53 fresh bits.
const COARSE: f32 = 4095.5;
const WORD_RANGE: f32 = 2_147_483_648.0;

/// What the channel draws. Each has a stream of its own.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Fading = 1,
    Noise,
    Interferer,
    Antennas,
    Shadowing,
    Tilted,
    Packet = 32,
    PacketFading,
    Energies = 48,
    EnergiesAgain,
    Oscillator = 64,
    Block,
}

impl Stream {
    pub(crate) fn source(self, seed: u64, path: SimdPath) -> GaussianSource {
        GaussianSource::new(seed, self as u64, path)
    }
}

/// A few reals of unit variance, for draws that are made once.
pub(crate) fn standard_normals(seed: u64, stream: Stream, block: u64, len: usize) -> Vec<f32> {
    let mut samples = vec![Complex32::ZERO; len];
    stream
        .source(seed, SimdPath::best())
        .fill(block, &mut samples);
    samples
        .iter()
        .map(|z| z.re * std::f32::consts::SQRT_2)
        .collect()
}

/// Independent CN(0, 1) samples, in blocks that can be drawn in any order.
///
/// Every sample is freshly computed: there is no pool or table. The tail reaches 9.9σ.
#[derive(Debug, Clone)]
pub struct GaussianSource {
    path: SimdPath,
    key: u64,
    /// What sets the eight generators of a block apart, for each word of their state.
    lanes: [[u64; 8]; 4],
}

impl GaussianSource {
    /// Lengths that are a multiple of this are filled fastest.
    pub(crate) const GRAIN: usize = LANES;

    /// Sources that differ in `seed` or `stream` are independent.
    pub fn new(seed: u64, stream: u64, path: SimdPath) -> Self {
        let seeded = SplitMix64::seed_from_u64(seed).next_u64();
        let mut keys =
            SplitMix64::seed_from_u64(SplitMix64::seed_from_u64(seeded ^ stream).next_u64());
        let lanes = std::array::from_fn(|_| std::array::from_fn(|_| keys.next_u64()));
        Self {
            path,
            key: keys.next_u64(),
            lanes,
        }
    }

    /// A random word that belongs to the seed and the stream.
    pub(crate) fn key(&self) -> u64 {
        self.key
    }

    /// Fills `samples` with block number `block`. The values depend on the length asked for, so use
    /// each block number for one purpose.
    pub fn fill(&self, block: u64, samples: &mut [Complex32]) {
        let block_key = SplitMix64::seed_from_u64(self.key ^ block).next_u64();
        let (vectors, _) = bytemuck::cast_slice_mut::<_, f32>(samples).as_chunks_mut::<LANES>();
        let (steps, _) = vectors.as_chunks_mut::<2>();
        let done = steps.len() * LANES;
        self.fill_steps(block_key, steps);

        let tail = &mut samples[done..];
        if !tail.is_empty() {
            let mut last = [[[0.0; LANES]; 2]];
            self.fill_steps(!block_key, &mut last);
            tail.copy_from_slice(&bytemuck::cast_slice(&last)[..tail.len()]);
        }
    }

    /// A step is a long chain of results that wait on each other, so several must be under way at once.
    /// Both ways to arrange that give the same bits.
    fn fill_steps(&self, key: u64, steps: &mut [Step]) {
        if !(self.path.is_avx512() && self.fill_in_registers(key, steps)) {
            self.fill_in_passes(key, steps);
        }
    }

    /// One loop that has four steps at different stages. It is a fifth faster than the passes where there
    /// are registers for it. Returns false if a radius was coarse, as in one block of a thousand.
    fn fill_in_registers(&self, key: u64, steps: &mut [Step]) -> bool {
        dispatch!(self.path.level, simd => {
            let mut bits = Xoshiro::new(simd, &self.lanes, &mut SplitMix64::seed_from_u64(key));
            // Words and angles are numbered by how many steps ahead they are.
            let (word0, mut angle0) = bits.word_and_angle();
            let (mut word1, mut angle1) = bits.word_and_angle();
            let (mut word2, mut angle2) = bits.word_and_angle();
            let mut least = word0.abs().min(word1.abs());
            let mut radius = signed_radii(word0, squared_radii(simd, word0.abs()));
            let mut squared = squared_radii(simd, word1.abs());
            for [first, second] in steps {
                let (cos, sin) = rotate(simd, radius, angle0);
                cos.store_slice(first);
                sin.store_slice(second);
                radius = signed_radii(word1, squared);
                (least, squared) = (least.min(word2.abs()), squared_radii(simd, word2.abs()));
                (angle0, angle1, word1) = (angle1, angle2, word2);
                (word2, angle2) = bits.word_and_angle();
            }
            !least.simd_lt(COARSE).any_true()
        })
    }

    /// Three short loops in turn: random bits, logarithms, rotation. Each is dispatched by itself, and so has all
    /// registers. Compiled together, they keep the generators' state in memory, which costs a sixth of the time.
    fn fill_in_passes(&self, key: u64, steps: &mut [Step]) {
        let level = self.path.level;
        let mut scalar = SplitMix64::seed_from_u64(key);
        dispatch!(level, simd => {
            let mut bits = Xoshiro::new(simd, &self.lanes, &mut scalar);
            for [words, angles] in steps.iter_mut() {
                let (word, angle) = bits.word_and_angle();
                word.store_slice(words);
                angle.store_slice(angles);
            }
        });
        let mut squared = Squares([[0.0; LANES]; STEPS_PER_PASS]);
        for pass in steps.chunks_mut(STEPS_PER_PASS) {
            let has_coarse = dispatch!(level, simd => {
                let mut least = f32x16::splat(simd, WORD_RANGE);
                for ([words, _], squared) in pass.iter().zip(&mut squared.0) {
                    let magnitude = f32x16::from_slice(simd, words).abs();
                    least = least.min(magnitude);
                    squared_radii(simd, magnitude).store_slice(squared);
                }
                least.simd_lt(COARSE).any_true()
            });
            if has_coarse {
                redraw_far_tail(pass, &mut squared.0, &mut scalar);
            }
            dispatch!(level, simd => {
                for ([first, second], squared) in pass.iter_mut().zip(&squared.0) {
                    let radius = signed_radii(f32x16::from_slice(simd, first), f32x16::from_slice(simd, squared));
                    let (cos, sin) = rotate(simd, radius, f32x16::from_slice(simd, second));
                    cos.store_slice(first);
                    sin.store_slice(second);
                }
            });
        }
    }
}

/// The squared radii of one pass.
#[repr(align(64))]
struct Squares([[f32; LANES]; STEPS_PER_PASS]);

/// Eight xoshiro256+ generators (Blackman and Vigna), the variant that is meant for floating point. Its
/// weakness is in the lowest three of 64 bits, which fall in the last places of a radius or an angle.
///
/// In place of the third word of the state, this keeps the second word of the next state, which is the first three
/// added without carries. That gives the same sequence for one operation less.
struct Xoshiro<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Xoshiro<S> {
    /// The generator is linear inside, so each state goes through a nonlinear hash (the constants of
    /// Wellons's lowbias32). Otherwise two lanes would keep the same difference in every block.
    #[inline(always)]
    fn new(simd: S, lanes: &[[u64; 8]; 4], scalar: &mut SplitMix64) -> Self {
        let mut state = [u64x8::splat(simd, 0); 4];
        for (word, lanes) in state.iter_mut().zip(lanes) {
            let x: u32x16<S> = (u64x8::from_slice(simd, lanes) ^ scalar.next_u64()).bitcast();
            let x = (x ^ (x >> 16)) * 0x7feb_352d;
            let x = (x ^ (x >> 15)) * 0x846c_a68b;
            *word = (x ^ (x >> 16)).bitcast();
        }
        let [a, b, c, d] = state;
        Self([a, b, a ^ b ^ c, d])
    }

    #[inline(always)]
    fn next(&mut self) -> i32x16<S> {
        let [a, b, next_b, d] = self.0;
        let output = a + d;
        let d = d ^ b;
        let a = a ^ d;
        self.0 = [a, next_b, a ^ b ^ (b << 17), (d << 45) | (d >> 19)];
        output.bitcast()
    }

    /// A signed 32-bit word for each radius, and an angle in ±1.
    #[inline(always)]
    fn word_and_angle(&mut self) -> (f32x16<S>, f32x16<S>) {
        (
            self.next().to_float(),
            self.next().to_float::<f32x16<S>>() * (1.0 / WORD_RANGE),
        )
    }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, x: f32x16<S>, coefficients: [f32; N]) -> f32x16<S> {
    let mut value = f32x16::splat(simd, coefficients[N - 1]);
    for &coefficient in coefficients[..N - 1].iter().rev() {
        value = value.mul_add_precise(x, coefficient);
    }
    value
}

/// −ln u, for u = magnitude/2³¹.
#[inline(always)]
fn squared_radii<S: Simd>(simd: S, magnitude: f32x16<S>) -> f32x16<S> {
    const SPLIT: i32 = FRAC_1_SQRT_2.to_bits() as i32;
    const ONE_EXPONENT: i32 = 1 << 23;
    // u = 2^exponent·(1 + fraction), with 1 + fraction in [√½, √2). The exponent stays in its bits.
    let uniform = magnitude.bitcast::<i32x16<S>>() - 31 * ONE_EXPONENT;
    let exponent = (uniform - SPLIT) & -ONE_EXPONENT;
    let fraction = (uniform - exponent).bitcast::<f32x16<S>>() - 1.0;
    let whole = exponent.to_float::<f32x16<S>>() * (-LN_2 / ONE_EXPONENT as f32);
    polynomial(simd, fraction, NEG_LN).mul_add_precise(fraction, whole)
}

/// The sign of the radius's word picks the half of the circle.
#[inline(always)]
fn signed_radii<S: Simd>(words: f32x16<S>, squared: f32x16<S>) -> f32x16<S> {
    (squared.sqrt().bitcast::<i32x16<S>>() | (words.bitcast::<i32x16<S>>() & i32::MIN)).bitcast()
}

/// Given that u is below a limit, u/limit is uniform again.
#[cold]
#[inline(never)]
fn redraw_far_tail(pass: &mut [Step], squared: &mut [[f32; LANES]], scalar: &mut SplitMix64) {
    for ([words, _], squared) in pass.iter_mut().zip(squared) {
        for (lane, word) in words
            .iter_mut()
            .enumerate()
            .filter(|(_, word)| word.abs() < COARSE)
        {
            *word = far_tail(scalar.next_u64());
            squared[lane] = word.abs();
        }
    }
}

/// A squared radius with a sign.
fn far_tail(bits: u64) -> f32 {
    let uniform = ((bits >> 11) + 1) as f64 / (1u64 << 53) as f64;
    let squared = -libm::log(uniform * f64::from(COARSE / WORD_RANGE)) as f32;
    if bits & 1 == 1 { -squared } else { squared }
}

/// Both coordinates of the points at the angles t·π/2, for t in ±1.
#[inline(always)]
fn rotate<S: Simd>(simd: S, radius: f32x16<S>, t: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
    let t2 = t * t;
    (
        polynomial(simd, t2, COS) * radius,
        polynomial(simd, t2, SIN) * (t * radius),
    )
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use rand_xoshiro::Xoshiro256Plus;

    use super::*;

    #[test]
    fn each_lane_is_xoshiro256_plus() {
        for path in SimdPath::available() {
            dispatch!(path.level, simd => {
                let source = GaussianSource::new(1, 2, path);
                let mut ours = Xoshiro::new(simd, &source.lanes, &mut SplitMix64::seed_from_u64(3));
                let mut references: [_; 8] = std::array::from_fn(|lane| {
                    let [a, b, next_b, d] = ours.0.map(|word| word[lane].to_le());
                    Xoshiro256Plus::from_seed(bytemuck::cast([a, b, a ^ b ^ next_b, d]))
                });
                for _ in 0..100 {
                    let words: u64x8<_> = ours.next().bitcast();
                    assert_eq!(words.to_array(), references.each_mut().map(|r| r.next_u64()));
                }
            });
        }
    }

    #[test]
    fn the_transform_keeps_its_stated_error_over_the_whole_range() {
        let mut random = SplitMix64::seed_from_u64(5);
        for path in SimdPath::available() {
            for _ in 0..20_000 {
                // Lane i is shifted by i bits, which spreads the radii down to the far tail.
                let mut words: [i32; LANES] =
                    std::array::from_fn(|i| random.next_u32() as i32 >> i);
                words[..3].copy_from_slice(&[i32::MIN, i32::MAX, 0]);
                let angles: [i32; LANES] = std::array::from_fn(|_| random.next_u32() as i32);
                let (squared, cos, sin) = dispatch!(path.level, simd => {
                    let [words, angles] = [words, angles].map(|words| i32x16::from_slice(simd, &words).to_float::<f32x16<_>>());
                    let (cos, sin) = rotate(simd, f32x16::splat(simd, 1.0), angles * (1.0 / WORD_RANGE));
                    (squared_radii(simd, words.abs()).to_array(), cos.to_array(), sin.to_array())
                });
                for lane in 0..LANES {
                    let word = f64::from(words[lane]);
                    if word != 0.0 {
                        let exact = -(word.abs() / 2f64.powi(31)).ln();
                        assert!(
                            squared[lane] >= 0.0 && (f64::from(squared[lane]) - exact).abs() < 4e-6,
                            "{word}"
                        );
                    }
                    let angle = f64::from(angles[lane]) / 2f64.powi(31) * FRAC_PI_2;
                    assert!((f64::from(cos[lane]) - angle.cos()).abs() < 8e-6);
                    assert!((f64::from(sin[lane]) - angle.sin()).abs() < 1e-6);
                }
            }
        }
    }

    #[test]
    fn both_loops_give_the_same_bits_even_in_the_far_tail() {
        let (source, mut refused) = (GaussianSource::new(1, 2, SimdPath::best()), 0);
        for key in 0..20_000 {
            let len = 1 + key as usize % 40;
            let [mut in_registers, mut in_passes] = [[[[0.0; LANES]; 2]; 40]; 2];
            source.fill_in_passes(key, &mut in_passes[..len]);
            let is_done = source.fill_in_registers(key, &mut in_registers[..len]);
            assert!(!is_done || in_registers == in_passes, "{key}");
            refused += usize::from(!is_done);
        }
        assert!(
            (1..40).contains(&refused),
            "{refused} blocks had a coarse radius, of 14 expected"
        );
    }

    #[test]
    fn exactly_the_coarse_radii_are_drawn_again() {
        let mut pass = [[[4096.0; LANES]; 2]; 2];
        pass[1][0][..4].copy_from_slice(&[0.0, 4095.0, -4095.0, -4096.0]);
        let mut squared = [[1.0; LANES]; 2];
        redraw_far_tail(&mut pass, &mut squared, &mut SplitMix64::seed_from_u64(1));
        let redrawn = squared
            .as_flattened()
            .iter()
            .enumerate()
            .filter(|(_, squared)| **squared > 13.0);
        assert_eq!(
            redrawn.map(|(place, _)| place).collect::<Vec<_>>(),
            [16, 17, 18]
        );
    }

    #[test]
    fn the_far_tail_is_exponential_and_reaches_past_nine_sigma() {
        let sigmas = |squared: f32| (2.0 * squared.abs()).sqrt();
        assert!(sigmas(far_tail(0)) > 9.9);

        const DRAWS: usize = 4_000_000;
        let start = -(COARSE / WORD_RANGE).ln();
        let mut random = SplitMix64::seed_from_u64(9);
        let draws: Vec<f32> = (0..DRAWS).map(|_| far_tail(random.next_u64())).collect();
        for sigma in [5.5, 6.0, 6.5, 7.0f32] {
            let expected = DRAWS as f32 * (start - sigma * sigma / 2.0).exp();
            let count = draws.iter().filter(|r| sigmas(**r) > sigma).count() as f32;
            assert!(
                (count - expected).abs() < 4.5 * expected.sqrt(),
                "{sigma}σ: {count} against {expected}"
            );
        }
    }
}
