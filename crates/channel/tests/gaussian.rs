//! Every SIMD path against the normal distribution. Limits are 4.5 standard errors, and 4 for the tails.

use num_complex::Complex32;
use simolab_channel::{GaussianSource, SimdPath};
use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

/// One block, as reals of unit variance.
fn reals(source: &GaussianSource, block: u64, len: usize) -> Vec<f64> {
    let mut samples = vec![Complex32::ZERO; len / 2];
    source.fill(block, &mut samples);
    samples
        .iter()
        .flat_map(|z| [z.re, z.im])
        .map(|x| f64::from(x) * 2f64.sqrt())
        .collect()
}

/// Checks the values and their squares, since a shared radius leaves only the squares correlated.
fn assert_independent(a: &[f64], b: &[f64], what: &str) {
    let root_n = (a.len().min(b.len()) as f64).sqrt();
    let linear: f64 = a.iter().zip(b).map(|(x, y)| x * y).sum();
    let squares: f64 = a
        .iter()
        .zip(b)
        .map(|(x, y)| (x * x - 1.0) * (y * y - 1.0) / 2.0)
        .sum();
    assert!(
        linear.abs() < 4.5 * root_n && squares.abs() < 4.5 * root_n,
        "{what}: {linear}, {squares}"
    );
}

#[test]
fn all_paths_give_the_same_bits() {
    let paths: Vec<_> = SimdPath::available().collect();
    // The last length is long enough to hold several redrawn far-tail samples.
    for len in [2, 30, 32, 34, 1100, 8_000_000] {
        let first = reals(&GaussianSource::new(1, 2, paths[0]), 3, len);
        for path in &paths[1..] {
            assert!(
                first == reals(&GaussianSource::new(1, 2, *path), 3, len),
                "{path}, {len}"
            );
        }
    }
}

#[test]
fn the_distribution_and_its_moments_are_normal() {
    const BINS: usize = 500;
    for path in SimdPath::available() {
        let source = GaussianSource::new(11, 0, path);
        // Short blocks give the most weight to the first outputs after seeding.
        let values: Vec<f64> = (0..60_000)
            .flat_map(|block| reals(&source, block, 70))
            .collect();
        let n = values.len() as f64;
        let mut counts = [0.0; BINS];
        for x in &values {
            counts[((Normal::standard().cdf(*x) * BINS as f64) as usize).min(BINS - 1)] += 1.0;
        }
        let expected = n / BINS as f64;
        let chi2: f64 = counts
            .iter()
            .map(|c| (c - expected).powi(2) / expected)
            .sum();
        let p = ChiSquared::new(BINS as f64 - 1.0).unwrap().sf(chi2);
        assert!((1e-4..1.0 - 1e-4).contains(&p), "{path}: p = {p}");

        for (power, mean, variance) in
            [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)]
        {
            let moment = values.iter().map(|x| x.powi(power)).sum::<f64>() / n;
            assert!(
                (moment - mean).abs() < 4.5 * (variance / n).sqrt(),
                "{path}: moment {power}"
            );
        }
    }
}

/// Counts values beyond each of `sigmas`, on each side, among `total` Gaussians.
fn assert_tails(path: SimdPath, total: u64, sigmas: &[f64]) {
    const BLOCK: u64 = 512;
    let source = GaussianSource::new(12, 0, path);
    let mut samples = [Complex32::ZERO; BLOCK as usize / 2];
    let mut far = Vec::new();
    let nearest = (sigmas[0] / 2f64.sqrt()) as f32;
    for block in 0..total / BLOCK {
        source.fill(block, &mut samples);
        let values: &[f32] = bytemuck::cast_slice(&samples);
        if values
            .iter()
            .fold(false, |any, x| any | (x.abs() > nearest))
        {
            far.extend(
                values
                    .iter()
                    .filter(|x| x.abs() > nearest)
                    .map(|x| f64::from(*x) * 2f64.sqrt()),
            );
        }
    }
    for &sigma in sigmas {
        let expected = total as f64 * Normal::standard().sf(sigma);
        let [above, below] =
            [1.0, -1.0].map(|side| far.iter().filter(|x| *x * side > sigma).count() as f64);
        println!(
            "{path}: {above} above {sigma}σ and {below} below, {expected:.1} expected on each side"
        );
        // At 6σ, only the two sides together can tell a missing tail from chance.
        for (count, expected) in [
            (above, expected),
            (below, expected),
            (above + below, 2.0 * expected),
        ] {
            assert!((count - expected).abs() < 4.0 * expected.sqrt());
        }
    }
}

#[test]
fn the_tails_have_their_weight() {
    for path in SimdPath::available() {
        assert_tails(path, 200_000_000, &[3.5, 4.0, 4.5, 5.0]);
    }
    assert_tails(SimdPath::best(), 2_000_000_000, &[5.0, 5.2, 5.5]);
}

#[test]
#[ignore = "a long check: cargo test --release --workspace -- --ignored"]
fn ten_billion_gaussians_have_their_far_tails() {
    assert_tails(SimdPath::best(), 10_000_000_000, &[4.0, 5.0, 6.0]);
}

#[test]
fn seeds_streams_blocks_and_lanes_are_independent() {
    const LEN: usize = 400_000;
    for path in SimdPath::available() {
        let source = |seed, stream| GaussianSource::new(seed, stream, path);
        let first = reals(&source(1, 1), 1, LEN);
        for (seed, stream, block) in [
            (2, 1, 1),
            (1, 2, 1),
            (1, 1, 2),
            (0, 0, 1),
            (1, 0, 0),
            (1, 1, 1 << 32 | 1),
        ] {
            let other = reals(&source(seed, stream), block, LEN);
            assert_independent(
                &first,
                &other,
                &format!("{path}: {seed}, {stream}, {block}"),
            );
        }
        for lag in (1..=64).chain([1024]) {
            assert_independent(&first, &first[lag..], &format!("{path}: lag {lag}"));
        }
        // The very first outputs, from block to block and from lane to lane.
        let source = source(1, 1);
        let starts: Vec<f64> = (0..LEN as u64 / 32)
            .flat_map(|block| reals(&source, block, 32))
            .collect();
        for lag in 1..=64 {
            assert_independent(
                &starts,
                &starts[lag..],
                &format!("{path}: starts, lag {lag}"),
            );
        }
    }
}
