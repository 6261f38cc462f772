//! Sixteen complex numbers side by side, for kernels that take sixteen symbols at a time.

use fearless_simd::{Simd, f32x16, prelude::*};
use num_complex::{Complex32, Complex64};

pub(crate) const LANES: usize = 16;

/// Adds up the lanes in a fixed order, so that every SIMD level rounds alike.
#[inline(always)]
pub(crate) fn total<S: Simd>(values: f32x16<S>) -> f32 {
    let (low, high) = values.split();
    let (low, high) = (low + high).split();
    let [a, b, c, d] = (low + high).to_array();
    (a + c) + (b + d)
}

pub(crate) fn widen(z: Complex32) -> Complex64 {
    Complex64::new(z.re.into(), z.im.into())
}

pub(crate) fn narrow(z: Complex64) -> Complex32 {
    Complex32::new(z.re as f32, z.im as f32)
}

/// [`Lanes`] in memory.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Tile {
    pub(crate) re: [f32; LANES],
    pub(crate) im: [f32; LANES],
}

impl Tile {
    pub(crate) fn get(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, value: Complex32) {
        self.re[lane] = value.re;
        self.im[lane] = value.im;
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    pub(crate) re: f32x16<S>,
    pub(crate) im: f32x16<S>,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: Complex32) -> Self {
        Self {
            re: f32x16::splat(simd, value.re),
            im: f32x16::splat(simd, value.im),
        }
    }

    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        Self::splat(simd, Complex32::ZERO)
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, tile: &Tile) -> Self {
        Self {
            re: f32x16::from_slice(simd, &tile.re),
            im: f32x16::from_slice(simd, &tile.im),
        }
    }

    #[inline(always)]
    pub(crate) fn store(self, tile: &mut Tile) {
        self.re.store_slice(&mut tile.re);
        self.im.store_slice(&mut tile.im);
    }

    /// `self + a·b`.
    #[inline(always)]
    pub(crate) fn plus_product(self, a: Self, b: Self) -> Self {
        Self {
            re: a
                .re
                .mul_add_precise(b.re, (-a.im).mul_add_precise(b.im, self.re)),
            im: a
                .re
                .mul_add_precise(b.im, a.im.mul_add_precise(b.re, self.im)),
        }
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self {
            re: self.re,
            im: -self.im,
        }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: f32x16<S>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// Re(self*·other).
    #[inline(always)]
    pub(crate) fn along(self, other: Self) -> f32x16<S> {
        self.re.mul_add_precise(other.re, self.im * other.im)
    }

    /// The magnitude, and the value over it. Zero stays zero.
    #[inline(always)]
    pub(crate) fn polar(self, simd: S) -> (f32x16<S>, Self) {
        let magnitude = (self.along(self) + f32::MIN_POSITIVE).sqrt();
        let inverse = f32x16::splat(simd, 1.0) / magnitude;
        (magnitude, self.scaled(inverse))
    }

    #[inline(always)]
    pub(crate) fn total(self) -> Complex32 {
        Complex32::new(total(self.re), total(self.im))
    }
}

/// aᴴb.
pub(crate) fn dot(a: &[Complex32], b: &[Complex32]) -> Complex64 {
    // Four sums side by side keep the additions from waiting on each other.
    let mut sums = [Complex32::ZERO; 4];
    for (a, b) in a.chunks(4).zip(b.chunks(4)) {
        for (sum, (a, b)) in sums.iter_mut().zip(a.iter().zip(b)) {
            *sum += a.conj() * b;
        }
    }
    sums.into_iter().map(widen).sum()
}
