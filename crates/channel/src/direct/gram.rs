//! The inner products of a few antenna vectors, kept up to date as single vectors change.

use fearless_simd::{Simd, f32x16, prelude::*, u64x8};
use num_complex::{Complex32, Complex64};

use crate::rows::{Samples, zeros};

/// Complex samples in one vector.
const WIDTH: usize = 8;
/// The samples that are summed in `f32` before the sum moves to `f64`.
const STRETCH: usize = 2048;

#[derive(Debug)]
pub(super) struct Gram {
    antennas: usize,
    stride: usize,
    vectors: Samples,
    /// Vectors that were never written are zero, and cost nothing.
    written: Vec<bool>,
    changed: Vec<bool>,
    /// aᴴb/N, row after row.
    products: Vec<Complex32>,
}

impl Gram {
    pub(super) fn new(count: usize, antennas: usize) -> Self {
        let stride = antennas.next_multiple_of(WIDTH);
        Self {
            antennas,
            stride,
            vectors: zeros(count * stride),
            written: vec![false; count],
            changed: vec![false; count],
            products: vec![Complex32::ZERO; count * count],
        }
    }

    /// The room for a new vector number `index`.
    #[inline]
    pub(super) fn write(&mut self, index: usize) -> &mut [Complex32] {
        self.written[index] = true;
        self.changed[index] = true;
        &mut self.vectors[index * self.stride..][..self.antennas]
    }

    /// Works out the products of the vectors that have changed, over all antennas but the `dead`.
    #[inline(always)]
    pub(super) fn refresh<S: Simd>(&mut self, simd: S, dead: &[usize]) {
        let count = self.written.len();
        for a in (0..count).filter(|&a| self.changed[a]) {
            for antenna in dead {
                self.vectors[a * self.stride + antenna] = Complex32::ZERO;
            }
        }
        let vector = |index: usize| &self.vectors[index * self.stride..][..self.stride];
        for a in (0..count).filter(|&a| self.written[a]) {
            for b in a..count {
                if self.written[b] && (self.changed[a] || self.changed[b]) {
                    let mean = dot(simd, vector(a), vector(b)) / self.antennas as f64;
                    let mean = Complex32::new(mean.re as f32, mean.im as f32);
                    self.products[b * count + a] = mean.conj();
                    self.products[a * count + b] = mean;
                }
            }
        }
        self.changed.fill(false);
    }

    /// aᴴb/N, as of the last [`refresh`](Self::refresh).
    #[inline]
    pub(super) fn product(&self, a: usize, b: usize) -> Complex32 {
        self.products[a * self.written.len() + b]
    }
}

/// aᴴb, summed in the same order on every instruction set.
#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[Complex32], b: &[Complex32]) -> Complex64 {
    let mut sum = Complex64::ZERO;
    for (a, b) in a.chunks(STRETCH).zip(b.chunks(STRETCH)) {
        let mut straight = f32x16::splat(simd, 0.0);
        let mut crossed = straight;
        for (a, b) in a.chunks_exact(WIDTH).zip(b.chunks_exact(WIDTH)) {
            let a = f32x16::from_slice(simd, bytemuck::cast_slice(a));
            let b = f32x16::from_slice(simd, bytemuck::cast_slice(b));
            let pairs: u64x8<S> = b.bitcast();
            let swapped: f32x16<S> = ((pairs << 32) | (pairs >> 32)).bitcast();
            straight += a * b;
            crossed += a * swapped;
        }
        let straight = fold(straight.to_array());
        let crossed = fold(crossed.to_array());
        sum.re += f64::from(straight[0] + straight[1]);
        sum.im += f64::from(crossed[0] - crossed[1]);
    }
    sum
}

/// The sums of the even and of the odd lanes.
#[inline(always)]
fn fold(mut lanes: [f32; 16]) -> [f32; 2] {
    for half in [8, 4, 2] {
        for lane in 0..half {
            lanes[lane] += lanes[lane + half];
        }
    }
    [lanes[0], lanes[1]]
}
