//! The detector's statistic, ‖y‖²/N.

use fearless_simd::{Level, Simd, dispatch, f32x16, prelude::*};
use ndarray::ArrayView2;
use num_complex::Complex32;

use crate::lanes::{LANES, total};

/// A window of 16 that starts at `n` keeps the last `n` lanes of a vector.
const KEEP_LAST: [f32; 2 * LANES] = {
    let mut mask = [1.0; 2 * LANES];
    let mut lane = 0;
    while lane < LANES {
        mask[lane] = 0.0;
        lane += 1;
    }
    mask
};

/// Writes the mean of |y|² over each row of `samples` (symbols × antennas) to `energies`.
///
/// # Panics
/// Unless `samples` is in standard layout, with at least one column and one row for each energy.
pub fn mean_energies(samples: ArrayView2<Complex32>, energies: &mut [f32]) {
    assert_eq!(
        samples.nrows(),
        energies.len(),
        "one energy for each symbol"
    );
    let antennas = samples.ncols();
    let reals: &[f32] = bytemuck::cast_slice(samples.to_slice().expect("standard layout"));
    let scale = 1.0 / antennas as f32;
    dispatch!(Level::new(), simd => {
        for (row, energy) in reals.chunks_exact(2 * antennas).zip(energies) {
            *energy = sum_of_squares(simd, row) * scale;
        }
    });
}

/// The order of additions is fixed at 16 lanes, so every SIMD level rounds alike.
#[inline(always)]
fn sum_of_squares<S: Simd>(simd: S, row: &[f32]) -> f32 {
    let Some(last) = row.last_chunk::<LANES>() else {
        return row.iter().map(|x| x * x).sum();
    };
    let (vectors, tail) = row.as_chunks::<LANES>();
    let (pairs, odd) = vectors.as_chunks::<2>();
    let mut sums = [f32x16::splat(simd, 0.0); 2];
    for pair in pairs {
        for (sum, values) in sums.iter_mut().zip(pair) {
            let x = f32x16::from_slice(simd, values);
            *sum = x.mul_add_precise(x, *sum);
        }
    }
    let mut sum = sums[0] + sums[1];
    if let [values] = odd {
        let x = f32x16::from_slice(simd, values);
        sum = x.mul_add_precise(x, sum);
    }
    if !tail.is_empty() {
        let keep = f32x16::from_slice(simd, &KEEP_LAST[tail.len()..][..LANES]);
        let x = f32x16::from_slice(simd, last) * keep;
        sum = x.mul_add_precise(x, sum);
    }
    total(sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_baseline_instruction_set_rounds_like_the_best() {
        for len in (2..200).step_by(2) {
            let row: Vec<f32> = (0..len).map(|i| (i as f32 * 0.7).sin()).collect();
            let [best, baseline] = [Level::new(), Level::baseline()]
                .map(|level| dispatch!(level, simd => sum_of_squares(simd, &row)));
            assert_eq!(best, baseline, "{len} reals");
        }
    }
}
