//! The one linear kernel of the channel: a weighted sum of antenna vectors.

use fearless_simd::{Simd, f32x16, prelude::*, u64x8};
use num_complex::Complex32;

/// Complex samples in one vector.
const WIDTH: usize = 8;
type Vector = [Complex32; WIDTH];

/// `out = gain·base + Σ weights[k]·rows[k]`, where `rows` starts with one vector of `out`'s length for each
/// weight.
#[inline(always)]
pub(crate) fn mix<S: Simd>(
    simd: S,
    out: &mut [Complex32],
    (gain, base): (f32, &[Complex32]),
    (weights, rows): (&[Complex32], &[Complex32]),
) {
    let len = out.len();
    let (base, rows) = (&base[..len], &rows[..len * weights.len()]);
    if len < WIDTH {
        for (n, y) in out.iter_mut().enumerate() {
            let terms = weights
                .iter()
                .enumerate()
                .map(|(k, weight)| weight * rows[k * len + n]);
            *y = terms.fold(base[n] * gain, |sum, term| sum + term);
        }
        return;
    }
    // A count known at compile time keeps the weights in registers.
    match weights.len() {
        1 => mix_rows(simd, out, gain, base, &weights[..1], rows),
        2 => mix_rows(simd, out, gain, base, &weights[..2], rows),
        _ => mix_rows(simd, out, gain, base, weights, rows),
    }
}

#[inline(always)]
fn mix_rows<S: Simd>(
    simd: S,
    out: &mut [Complex32],
    gain: f32,
    base: &[Complex32],
    weights: &[Complex32],
    rows: &[Complex32],
) {
    let len = out.len();
    for (index, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        let at = |samples| &<[Complex32]>::as_chunks(samples).0[index];
        mix_vector(simd, out, (gain, at(base)), weights, |k| {
            at(&rows[k * len..][..len])
        });
    }
    // The last vector overlaps the one before it, which spares a scalar tail.
    if let Some(out) = out.last_chunk_mut().filter(|_| !len.is_multiple_of(WIDTH)) {
        let last = |samples| <[Complex32]>::last_chunk(samples).expect("it is as long as `out`");
        mix_vector(simd, out, (gain, last(base)), weights, |k| {
            last(&rows[k * len..][..len])
        });
    }
}

#[inline(always)]
fn mix_vector<'a, S: Simd>(
    simd: S,
    out: &mut Vector,
    (gain, base): (f32, &Vector),
    weights: &[Complex32],
    row: impl Fn(usize) -> &'a Vector,
) {
    let conjugate = f32x16::from_slice(simd, [[1.0, -1.0]; WIDTH].as_flattened());
    let mut direct = load(simd, base) * gain;
    let mut crossed = f32x16::splat(simd, 0.0);
    for (k, weight) in weights.iter().enumerate() {
        let row = load(simd, row(k));
        direct = row.mul_add_precise(weight.re, direct);
        // Multiplying by j negates the imaginary part and then swaps the two.
        crossed = row.mul_add_precise(conjugate * weight.im, crossed);
    }
    let pairs: u64x8<S> = crossed.bitcast();
    let swapped: f32x16<S> = ((pairs << 32) | (pairs >> 32)).bitcast();
    (swapped + direct).store_slice(bytemuck::cast_slice_mut(out));
}

#[inline(always)]
fn load<S: Simd>(simd: S, samples: &Vector) -> f32x16<S> {
    f32x16::from_slice(simd, bytemuck::cast_slice(samples))
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::SimdPath;

    #[test]
    fn matches_complex_arithmetic_at_every_length() {
        let value = |i: usize| Complex32::new((i as f32).sin(), (1.3 * i as f32).cos());
        for (path, len, count) in SimdPath::available().flat_map(|path| {
            (1..40).flat_map(move |len| (0..5).map(move |count| (path, len, count)))
        }) {
            let base: Vec<_> = (500..500 + len).map(value).collect();
            let weights: Vec<_> = (900..900 + count).map(value).collect();
            let rows: Vec<_> = (0..len * count).map(value).collect();
            let mut out = vec![Complex32::ZERO; len];
            dispatch!(path.level, simd => mix(simd, &mut out, (0.3, &base), (&weights, &rows)));
            for n in 0..len {
                let sum: Complex32 = (0..count).map(|k| weights[k] * rows[k * len + n]).sum();
                assert!(
                    (out[n] - sum - base[n] * 0.3).norm() < 1e-5,
                    "{path}, {len}, {count}"
                );
            }
        }
    }
}
