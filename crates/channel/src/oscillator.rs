//! A transmitter's frequency offset and phase noise.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::error::require;
use crate::gaussian::Stream;
use crate::{ChannelError, GaussianSource, SimdPath};

/// The phase noise is worked out for 2^this symbols at a time.
const SPAN_BITS: u32 = 8;
const SPAN: usize = 1 << SPAN_BITS;
/// It starts over after 2^this symbols, which no run reaches.
const WALK_BITS: u32 = 54;

/// Frequencies are over the symbol rate. The default is ideal.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Oscillator {
    /// How far it is off, within ±½.
    pub offset: f64,
    /// The full width of its line at half height. The phase walks with a variance of 2π times this in each symbol.
    pub linewidth: f64,
    /// What that walk follows from.
    pub seed: u64,
}

impl Oscillator {
    /// That of transmitter number `user`, with an offset that is uniform within ±`most_offset`.
    pub fn drawn(seed: u64, user: usize, most_offset: f64, linewidth: f64) -> Self {
        let key = Stream::Oscillator.source(seed, SimdPath::best()).key();
        let mut random =
            SplitMix64::seed_from_u64(SplitMix64::seed_from_u64(key ^ user as u64).next_u64());
        let uniform = (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        Self {
            offset: most_offset * (2.0 * uniform - 1.0),
            linewidth,
            seed: random.next_u64(),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), ChannelError> {
        require(
            self.offset.abs() <= 0.5 && (0.0..=1.0).contains(&self.linewidth),
            "a frequency offset is within half of the symbol rate, and a linewidth within all of it",
        )
    }
}

/// A Wiener process with steps of unit variance, which can be read at any symbol.
struct Walk {
    source: GaussianSource,
    /// The span that `values` holds.
    span: Option<u64>,
    values: [f64; SPAN],
}

impl Walk {
    fn new(seed: u64, simd: SimdPath) -> Self {
        Self {
            source: Stream::Oscillator.source(seed, simd),
            span: None,
            values: [0.0; SPAN],
        }
    }

    fn at(&mut self, symbol: u64) -> f64 {
        let span = (symbol % (1 << WALK_BITS)) >> SPAN_BITS;
        if self.span != Some(span) {
            self.fill(span);
        }
        self.values[symbol as usize % SPAN]
    }

    fn normal(&self, node: u64) -> f64 {
        let mut sample = [Complex32::ZERO];
        self.source.fill(node, &mut sample);
        SQRT_2 * f64::from(sample[0].re)
    }

    /// Lévy's construction: halves the whole walk down to `span`, drawing each midpoint given its two ends. The
    /// nodes of that tree are numbered as in a heap.
    fn fill(&mut self, span: u64) {
        let mut length = (1u64 << WALK_BITS) as f64;
        let (mut start, mut rise) = (0.0, length.sqrt() * self.normal(0));
        let mut node = 1;
        for level in (0..WALK_BITS - SPAN_BITS).rev() {
            let first_half = 0.5 * (rise + length.sqrt() * self.normal(node));
            let side = span >> level & 1;
            if side == 1 {
                start += first_half;
                rise -= first_half;
            } else {
                rise = first_half;
            }
            node = 2 * node + side;
            length /= 2.0;
        }
        let mut pairs = [Complex32::ZERO; SPAN / 2];
        self.source.fill(node, &mut pairs);
        let steps = bytemuck::cast_slice::<_, f32>(&pairs)
            .iter()
            .map(|step| SQRT_2 * f64::from(*step));
        let correction = (rise - steps.clone().sum::<f64>()) / SPAN as f64;
        for (value, step) in self.values.iter_mut().zip(steps) {
            *value = start;
            start += step + correction;
        }
        self.span = Some(span);
    }
}

/// An oscillator's phase over time.
pub(crate) struct Phase {
    oscillator: Oscillator,
    walk: Walk,
    simd: SimdPath,
}

impl Phase {
    /// That of an ideal one.
    pub(crate) fn new(simd: SimdPath) -> Self {
        Self {
            oscillator: Oscillator::default(),
            walk: Walk::new(0, simd),
            simd,
        }
    }

    pub(crate) fn set(&mut self, oscillator: Oscillator) {
        if oscillator.seed != self.oscillator.seed {
            self.walk = Walk::new(oscillator.seed, self.simd);
        }
        self.oscillator = oscillator;
    }

    pub(crate) fn moves(&self) -> bool {
        self.oscillator.offset != 0.0 || self.oscillator.linewidth != 0.0
    }

    pub(crate) fn phasor(&mut self, symbol: u64) -> Complex32 {
        // Turns are counted in 64 bits that wrap, so that a late symbol loses no digits.
        const TURN: f64 = 18_446_744_073_709_551_616.0;
        let Oscillator {
            offset, linewidth, ..
        } = self.oscillator;
        let mut phase = TAU / TURN * ((offset * TURN) as i64).wrapping_mul(symbol as i64) as f64;
        if linewidth > 0.0 {
            let turns = (linewidth / TAU).sqrt() * self.walk.at(symbol);
            phase += TAU * (turns - turns as i64 as f64);
        }
        let (sin, cos) = libm::sincosf(phase as f32);
        Complex32::new(cos, sin)
    }
}
