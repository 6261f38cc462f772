//! The one linear kernel of the channel: a weighted sum of antenna vectors.

use fearless_simd::{Simd, f32x16, prelude::*, u64x8};
use num_complex::Complex32;

/// Complex samples in one vector.
const WIDTH: usize = 8;
type Vector = [Complex32; WIDTH];
const CONJUGATE: [f32; 2 * WIDTH] = [1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1., 1., -1.];

/// `out = gain·base + Σ weights[k]·rows[k]`, where `rows` holds one vector of `out`'s length for each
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
            let terms = weights.iter().enumerate().map(|(k, weight)| weight * rows[k * len + n]);
            *y = terms.fold(base[n] * gain, |sum, term| sum + term);
        }
        return;
    }
    // A count known at compile time keeps the weights in registers, and the loop free of bounds checks.
    match *weights {
        [a] => mix_rows(simd, out, (gain, base), [(a, rows)]),
        [a, b] => mix_rows(simd, out, (gain, base), [(a, &rows[..len]), (b, &rows[len..])]),
        _ => {
            for start in (0..len).step_by(WIDTH).map(|start| start.min(len - WIDTH)) {
                let terms =
                    weights.iter().enumerate().map(|(k, weight)| (*weight, vector(rows, k * len + start)));
                weighted_sum(simd, vector_mut(out, start), (gain, vector(base, start)), terms);
            }
        }
    }
}

#[inline(always)]
fn mix_rows<S: Simd, const K: usize>(
    simd: S,
    out: &mut [Complex32],
    (gain, base): (f32, &[Complex32]),
    rows: [(Complex32, &[Complex32]); K],
) {
    // A last vector that overlaps the one before it spares a scalar tail.
    if !out.len().is_multiple_of(WIDTH) {
        let start = out.len() - WIDTH;
        let terms = rows.into_iter().map(|(weight, row)| (weight, vector(row, start)));
        weighted_sum(simd, vector_mut(out, start), (gain, vector(base, start)), terms);
    }
    let (out, _) = out.as_chunks_mut::<WIDTH>();
    let base = &base.as_chunks().0[..out.len()];
    let rows = rows.map(|(weight, row)| (weight, &row.as_chunks().0[..out.len()]));
    for index in 0..out.len() {
        weighted_sum(
            simd,
            &mut out[index],
            (gain, &base[index]),
            rows.iter().map(|(weight, row)| (*weight, &row[index])),
        );
    }
}

#[inline(always)]
fn vector(samples: &[Complex32], start: usize) -> &Vector {
    samples[start..].first_chunk().expect("a whole vector")
}

#[inline(always)]
fn vector_mut(samples: &mut [Complex32], start: usize) -> &mut Vector {
    samples[start..].first_chunk_mut().expect("a whole vector")
}

#[inline(always)]
fn weighted_sum<'a, S: Simd>(
    simd: S,
    out: &mut Vector,
    (gain, base): (f32, &Vector),
    terms: impl Iterator<Item = (Complex32, &'a Vector)>,
) {
    let mut direct = f32x16::from_slice(simd, bytemuck::cast_slice(base)) * gain;
    let mut crossed = f32x16::splat(simd, 0.0);
    for (weight, row) in terms {
        let row = f32x16::from_slice(simd, bytemuck::cast_slice(row));
        direct = row.mul_add_precise(weight.re, direct);
        // Multiplying by j negates the imaginary part and then swaps the two.
        crossed = row.mul_add_precise(f32x16::from_slice(simd, &CONJUGATE) * weight.im, crossed);
    }
    let pairs: u64x8<S> = crossed.bitcast();
    let swapped: f32x16<S> = ((pairs << 32) | (pairs >> 32)).bitcast();
    (swapped + direct).store_slice(bytemuck::cast_slice_mut(out));
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::SimdPath;

    #[test]
    fn matches_complex_arithmetic_at_every_length() {
        let value = |i: usize| Complex32::new((i as f32).sin(), (1.3 * i as f32).cos());
        for (path, len, count) in SimdPath::available()
            .flat_map(|path| (1..40).flat_map(move |len| (0..5).map(move |count| (path, len, count))))
        {
            let base: Vec<_> = (500..500 + len).map(value).collect();
            let weights: Vec<_> = (900..900 + count).map(value).collect();
            let rows: Vec<_> = (0..len * count).map(value).collect();
            let mut out = vec![Complex32::ZERO; len];
            dispatch!(path.level, simd => mix(simd, &mut out, (0.3, &base), (&weights, &rows)));
            for n in 0..len {
                let sum: Complex32 = (0..count).map(|k| weights[k] * rows[k * len + n]).sum();
                assert!((out[n] - sum - base[n] * 0.3).norm() < 1e-5, "{path}, {len}, {count}");
            }
        }
    }
}
