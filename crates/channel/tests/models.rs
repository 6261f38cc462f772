//! Each channel model against its own theory. Limits are 4.5 standard errors.

use ndarray::{Array2, s};
use num_complex::Complex32;
use simolab_channel::*;

/// What the antennas receive while the users keep sending `x`.
fn receive(
    model: &Model,
    conditions: &Conditions,
    x: &[f32],
    symbols: std::ops::Range<usize>,
) -> Array2<Complex32> {
    let sent =
        Array2::from_shape_fn((symbols.len(), x.len()), |(_, user)| Complex32::new(0.6, 0.8) * x[user]);
    let mut received = Array2::default((symbols.len(), model.antennas));
    Emulator::new(model, conditions, 5).unwrap().propagate(
        symbols.start as u64,
        sent.view(),
        received.view_mut(),
    );
    received
}

/// The Kolmogorov–Smirnov test at a level of 1e-4.
#[track_caller]
fn assert_distributed(values: impl Iterator<Item = f32>, cdf: impl Fn(f64) -> f64) {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    let n = values.len() as f64;
    let gaps = values.iter().enumerate().map(|(i, x)| (cdf(f64::from(*x)) - (i as f64 + 0.5) / n).abs());
    let distance = gaps.fold(0.0, f64::max) * n.sqrt();
    assert!(distance < 2.23, "{distance}");
}

#[test]
fn each_antenna_is_gaussian_with_the_sum_of_the_powers() {
    for antennas in [1, 7, 100] {
        let y = receive(
            &Model::new(antennas, 3),
            &Conditions::new(&[0.5, 2.0, 9.0], 0.25),
            &[2.0, 1.0, 0.0],
            0..200_000 / antennas,
        );
        assert_distributed(y.iter().map(|y| y.norm_sqr()), |power| 1.0 - (-power / 4.25).exp());
        assert_distributed(y.iter().map(|y| y.arg()), |phase| phase / std::f64::consts::TAU + 0.5);
    }
}

#[test]
fn block_fading_holds_g_for_exactly_its_length() {
    let mut model = Model::new(12, 2);
    model.fading = Fading::Block(5);
    let y = receive(&model, &Conditions::new(&[1.0, 1.0], 0.0), &[1.0, 2.0], 0..100);
    for symbol in 1..100 {
        assert_eq!(y.row(symbol) == y.row(symbol - 1), symbol % 5 != 0, "symbol {symbol}");
    }
}

#[test]
fn any_stretch_on_any_path_gives_the_same_samples() {
    let conditions = Conditions::new(&[1.0, 0.3], 0.1);
    for antennas in [3, 21, 300] {
        let mut model = Model::new(antennas, 2);
        let whole = receive(&model, &conditions, &[1.0, 2.0], 0..200);
        for path in SimdPath::available() {
            model.simd = path;
            assert_eq!(receive(&model, &conditions, &[1.0, 2.0], 77..150), whole.slice(s![77..150, ..]));
        }
    }
}
