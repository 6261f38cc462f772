//! Fading with the Jakes spectrum.
//!
//! White Gaussian vectors go through a filter that gives eight knots for each Doppler period, and each
//! symbol's G is interpolated between four knots. Unlike a sum of sinusoids, the result is exactly
//! Gaussian and ergodic. The filter is finite, so any symbol can be reached without its past.
//!
//! The price of a finite filter is that J₀'s slow tail is tapered off: the autocorrelation is within
//! 0.012 of J₀ for three Doppler periods, and within 0.07 at every lag.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use fearless_simd::{Simd, f32x16, prelude::*};
use num_complex::Complex32;

use crate::GaussianSource;
use crate::rows::{Samples, zeros};

const KNOTS_PER_PERIOD: f64 = 8.0;
const KNOTS_PER_DRAW: u64 = 3;
/// The white vectors behind one knot: 42 Doppler periods.
pub(crate) const TAPS: usize = 112;
/// The standard deviation of the Gaussian taper on J₀, in Doppler periods.
const TAPER: f64 = 8.0;

/// The filter's three phases. Each has unit energy.
static FILTER: LazyLock<[[f32; TAPS]; KNOTS_PER_DRAW as usize]> = LazyLock::new(|| {
    let lags: Vec<f64> = (0..400)
        .map(|i| (f64::from(i) + 0.5) / KNOTS_PER_PERIOD)
        .collect();
    let target: Vec<f64> = lags
        .iter()
        .map(|t| libm::j0(TAU * t) * libm::exp(-0.5 * (t / TAPER).powi(2)))
        .collect();
    let transform = |at: f64, points: &[f64], values: &[f64]| -> f64 {
        points
            .iter()
            .zip(values)
            .map(|(point, value)| value * libm::cos(TAU * at * point))
            .sum()
    };
    let frequencies: Vec<f64> = (0..230).map(|i| (f64::from(i) + 0.5) / 200.0).collect();
    let gains: Vec<f64> = frequencies
        .iter()
        .map(|f| transform(*f, &lags, &target).max(0.0).sqrt())
        .collect();
    std::array::from_fn(|phase| {
        let taps: [f64; TAPS] = std::array::from_fn(|tap| {
            let knots =
                (tap as f64 - (TAPS / 2) as f64) * KNOTS_PER_DRAW as f64 + 2.0 - phase as f64;
            transform(knots / KNOTS_PER_PERIOD, &frequencies, &gains)
        });
        let norm = taps.iter().map(|tap| tap * tap).sum::<f64>().sqrt();
        taps.map(|tap| (tap / norm) as f32)
    })
});

/// The covariance of a knot of each phase with those that follow it, as far as they share a draw.
static KNOT_COVARIANCE: LazyLock<[Vec<f32>; KNOTS_PER_DRAW as usize]> = LazyLock::new(|| {
    let phases = FILTER.len();
    std::array::from_fn(|phase| {
        let with = |later: usize| {
            let shared = FILTER[phase][later / phases..].iter();
            shared.zip(FILTER[later % phases]).map(|(a, b)| a * b).sum()
        };
        (phase..phases * TAPS).map(with).collect()
    })
});

/// The last few rows of an endless sequence.
#[derive(Debug)]
struct Window {
    samples: Samples,
    /// The index of the row in each place. Row `i` goes in place `i % len`.
    held: Vec<Option<u64>>,
    stride: usize,
}

impl Window {
    fn new(rows: usize, stride: usize) -> Self {
        Self {
            samples: zeros(rows * stride),
            held: vec![None; rows],
            stride,
        }
    }

    fn place(&self, index: u64) -> usize {
        (index % self.held.len() as u64) as usize
    }

    /// The room for `rows` rows from `index` on, which lie side by side, unless they are already there.
    fn vacancy(&mut self, index: u64, rows: usize) -> Option<&mut [Complex32]> {
        let place = self.place(index);
        (self.held[place].replace(index) != Some(index))
            .then(|| &mut self.samples[place * self.stride..][..rows * self.stride])
    }

    /// Row r of `out` = Σ `weights[r][i]` · row (`first` + i). Reading the rows is what takes the time, so
    /// each is read once for all r, and four at a time.
    #[inline(always)]
    fn combine<S: Simd, const ROWS: usize, const TERMS: usize>(
        &self,
        simd: S,
        first: u64,
        weights: &[[f32; TERMS]; ROWS],
        out: &mut [Complex32],
    ) {
        let (out, _) = bytemuck::cast_slice_mut::<_, f32>(out).as_chunks_mut::<16>();
        let vectors = out.len() / ROWS;
        for term in (0..TERMS).step_by(4) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| {
                let row = &self.samples[self.place(first + term as u64 + i) * self.stride..]
                    [..self.stride];
                bytemuck::cast_slice::<_, f32>(row).as_chunks::<16>().0
            });
            let weights = weights
                .each_ref()
                .map(|row| [0, 1, 2, 3].map(|i| row[term + i]));
            for (index, (((a, b), c), d)) in a.iter().zip(b).zip(c).zip(d).enumerate() {
                for (row, weights) in weights.iter().enumerate() {
                    let out = &mut out[row * vectors + index];
                    let mut sum = if term == 0 {
                        f32x16::splat(simd, 0.0)
                    } else {
                        f32x16::from_slice(simd, out)
                    };
                    for (values, &weight) in [a, b, c, d].into_iter().zip(weights) {
                        sum = f32x16::from_slice(simd, values).mul_add_precise(weight, sum);
                    }
                    sum.store_slice(out);
                }
            }
        }
    }
}

#[derive(Debug)]
pub(crate) struct Doppler {
    source: GaussianSource,
    knots_per_symbol: f64,
    /// The covariance of knots 0 to 3 apart.
    covariance: [f32; 4],
    white: Window,
    knots: Window,
    current: Samples,
    len: usize,
}

impl Doppler {
    /// Rows of `len` independent processes. `frequency` is f_d in cycles for each symbol.
    pub(crate) fn new(source: GaussianSource, len: usize, frequency: f64) -> Self {
        LazyLock::force(&FILTER);
        let stride = len.next_multiple_of(GaussianSource::GRAIN);
        Self {
            source,
            knots_per_symbol: frequency * KNOTS_PER_PERIOD,
            covariance: std::array::from_fn(|lag| {
                libm::j0(TAU * lag as f64 / KNOTS_PER_PERIOD) as f32
            }),
            white: Window::new(TAPS, stride),
            // Four knots in a row come from two draws.
            knots: Window::new(2 * KNOTS_PER_DRAW as usize, stride),
            current: zeros(stride),
            len,
        }
    }

    /// Makes the knots of `draw`, unless they are there.
    #[inline(always)]
    fn filter<S: Simd>(&mut self, simd: S, draw: u64) {
        let Some(out) = self.knots.vacancy(draw * KNOTS_PER_DRAW, FILTER.len()) else {
            return;
        };
        for index in draw..draw + TAPS as u64 {
            if let Some(row) = self.white.vacancy(index, 1) {
                self.source.fill(index, row);
            }
        }
        self.white.combine(simd, draw, &FILTER, out);
    }

    #[inline(always)]
    pub(crate) fn knot<S: Simd>(&mut self, simd: S, index: u64) -> &[Complex32] {
        self.filter(simd, index / KNOTS_PER_DRAW);
        &self.knots.samples[self.knots.place(index) * self.knots.stride..][..self.len]
    }

    /// The first of the four knots that `symbol` is interpolated from.
    #[inline(always)]
    pub(crate) fn first_knot(&self, symbol: u64) -> u64 {
        (symbol as f64 * self.knots_per_symbol) as u64
    }

    /// The weights of the four knots from number `first` on, for the 16 symbols from `symbol` on.
    #[inline(always)]
    pub(crate) fn lane_weights<S: Simd>(&self, simd: S, first: u64, symbol: u64) -> [f32x16<S>; 4] {
        let mut places = [0.0; 16];
        for (place, lane) in places.iter_mut().zip(0..16) {
            let position = (symbol as f64 + f64::from(lane)) * self.knots_per_symbol;
            *place = (position - first as f64) as f32;
        }
        let t = f32x16::from_slice(simd, &places);
        let outer = (t + 1.0) * (t - 2.0) * 3.0;
        let inner = t * (t - 1.0);
        let a = -inner * (t - 2.0);
        let b = outer * (t - 1.0);
        let c = -outer * t;
        let d = inner * (t + 1.0);
        let power = (a * a + b * b + c * c + d * d) * self.covariance[0]
            + (a * b + b * c + c * d) * (2.0 * self.covariance[1])
            + (a * c + b * d) * (2.0 * self.covariance[2])
            + a * d * (2.0 * self.covariance[3]);
        let scale = f32x16::splat(simd, 1.0) / power.sqrt();
        [a * scale, b * scale, c * scale, d * scale]
    }

    #[inline(always)]
    pub(crate) fn row<S: Simd>(&mut self, simd: S, symbol: u64) -> &[Complex32] {
        let position = symbol as f64 * self.knots_per_symbol;
        let first = position as u64;
        for draw in [0, 1].map(|later| first / KNOTS_PER_DRAW + later) {
            self.filter(simd, draw);
        }
        let weights = self.weights((position - first as f64) as f32);
        self.knots
            .combine(simd, first, &[weights], &mut self.current);
        &self.current[..self.len]
    }

    /// Becomes the process of another `source`.
    pub(crate) fn restart(&mut self, source: GaussianSource) {
        self.source = source;
        self.white.held.fill(None);
        self.knots.held.fill(None);
    }

    /// The symbols after which the law repeats itself.
    pub(crate) fn period(&self) -> f64 {
        KNOTS_PER_DRAW as f64 / self.knots_per_symbol
    }

    /// The covariance of the rows at two times, in symbols.
    pub(crate) fn covariance_of(&self, times: [f64; 2]) -> f64 {
        let [one, other] = times.map(|time| {
            let position = time * self.knots_per_symbol;
            (position as u64..).zip(self.weights(position.fract() as f32))
        });
        let mut sum = 0.0;
        for (knot, weight) in one {
            for (other_knot, other_weight) in other.clone() {
                let lags = &KNOT_COVARIANCE[(knot.min(other_knot) % KNOTS_PER_DRAW) as usize];
                let covariance = lags.get(knot.abs_diff(other_knot) as usize);
                sum += f64::from(weight * other_weight * covariance.unwrap_or(&0.0));
            }
        }
        sum
    }

    /// Cubic Lagrange weights for the point `t` between the middle two knots, scaled to unit power.
    fn weights(&self, t: f32) -> [f32; 4] {
        let (before, after, far) = (t + 1.0, t - 1.0, t - 2.0);
        let w = [
            -t * after * far,
            3.0 * before * after * far,
            -3.0 * before * t * far,
            before * t * after,
        ];
        let at_lag = |lag: usize| {
            w.iter().zip(&w[lag..]).map(|(a, b)| a * b).sum::<f32>() * self.covariance[lag]
        };
        let scale = (at_lag(0) + 2.0 * (at_lag(1) + at_lag(2) + at_lag(3)))
            .sqrt()
            .recip();
        w.map(|weight| weight * scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_follows_j0_as_closely_as_stated() {
        for (first, lag) in (0..3).flat_map(|first| (0..800).map(move |lag| (first, lag))) {
            let later = first + lag;
            let overlap = FILTER[first].iter().skip(later / 3).zip(FILTER[later % 3]);
            let covariance: f32 = overlap.map(|(a, b)| a * b).sum();
            let error =
                (f64::from(covariance) - libm::j0(TAU * lag as f64 / KNOTS_PER_PERIOD)).abs();
            assert!(
                error < if lag <= 24 { 0.012 } else { 0.07 },
                "{lag} knots: {error}"
            );
        }
    }
}
