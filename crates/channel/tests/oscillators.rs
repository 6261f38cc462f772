//! Frequency offsets and phase noise, and the true gains that include them.

use std::f64::consts::{PI, TAU};

use ndarray::Array2;
use num_complex::Complex32;
use simolab_channel::{Conditions, Emulator, Fading, Model, Oscillator};

/// What one antenna receives of a carrier, from `first` on, through a channel that holds and has no noise.
fn carrier(oscillator: Oscillator, first: u64, symbols: usize) -> Vec<Complex32> {
    let mut model = Model::new(1, 1);
    model.fading = Fading::Block(u64::MAX);
    let mut conditions = Conditions::new(&[1.0], 0.0);
    conditions.oscillators[0] = oscillator;
    let mut received = Array2::default((symbols, 1));
    let sent = Array2::from_elem((symbols, 1), Complex32::ONE);
    Emulator::new(&model, &conditions, 1).unwrap().propagate(
        first,
        sent.view(),
        received.view_mut(),
    );
    received.iter().map(|y| y / y.norm()).collect()
}

#[test]
fn offsets_are_uniform_and_turn_the_phase_steadily() {
    let offsets: Vec<f64> = (0..4000)
        .map(|user| Oscillator::drawn(1, user, 0.01, 0.0).offset / 0.01)
        .collect();
    assert!(offsets.iter().all(|offset| offset.abs() <= 1.0));
    // To 4 standard errors of the mean, and of the mean square.
    assert!((offsets.iter().sum::<f64>() / 4000.0).abs() < 4.0 * (1.0 / 3.0 / 4000f64).sqrt());
    assert!(
        (offsets.iter().map(|x| x * x).sum::<f64>() / 4000.0 - 1.0 / 3.0).abs()
            < 4.0 * (4.0 / 45.0 / 4000f64).sqrt()
    );

    let oscillator = Oscillator::drawn(1, 0, 0.01, 0.0);
    for pair in carrier(oscillator, 999_999_999_999_000, 500).windows(2) {
        assert!(
            (f64::from((pair[1] * pair[0].conj()).arg()) - TAU * oscillator.offset).abs() < 1e-5
        );
    }
}

/// A Lorentzian line of width Δν has the autocorrelation e^(−π·Δν·τ).
#[test]
fn phase_noise_has_a_lorentzian_line() {
    let (linewidth, symbols) = (5e-4, 2_000_000);
    let samples = carrier(Oscillator::drawn(2, 1, 0.0, linewidth), 1 << 40, symbols);
    for lag in [1, 7, 100, 256, 700] {
        let cosines = samples
            .iter()
            .step_by(lag)
            .zip(samples[lag..].iter().step_by(lag))
            .map(|(a, b)| f64::from((b * a.conj()).re));
        let count = cosines.len() as f64;
        let expected = (-PI * linewidth * lag as f64).exp();
        let error = (1.0 - expected * expected) / (2.0 * count).sqrt();
        let measured = cosines.sum::<f64>() / count;
        assert!(
            (measured - expected).abs() < 4.0 * error + 1e-6,
            "{lag}: {measured}, {expected}"
        );
    }
    assert_eq!(
        carrier(
            Oscillator::drawn(2, 1, 0.0, linewidth),
            (1 << 40) + 777,
            300
        ),
        samples[777..1077]
    );
}

#[test]
fn the_true_gains_explain_all_that_is_received() {
    let mut model = Model::new(11, 2);
    model.fading = Fading::Doppler(0.01);
    let mut conditions = Conditions::new(&[0.5, 3.0], 0.0);
    conditions.k_factor = 2.0;
    conditions.angles[1] = 0.4;
    conditions.correlation = 0.6;
    conditions.receiver.gain_mismatch_db = 2.0;
    conditions.receiver.dead_antennas = 1;
    conditions.oscillators = std::array::from_fn(|user| Oscillator::drawn(1, user, 0.02, 1e-3));
    let mut emulator = Emulator::new(&model, &conditions, 4).unwrap();
    let sent = Array2::from_shape_fn((300, 2), |(symbol, user)| {
        Complex32::new(1.0, (symbol % 3 + user) as f32)
    });
    let mut received = Array2::default((300, 11));
    emulator.propagate(50, sent.view(), received.view_mut());
    let mut gains = [Complex32::ZERO; 22];
    for ((symbol, antenna), y) in received.indexed_iter() {
        emulator.true_gains(50 + symbol as u64, &mut gains);
        let explained =
            gains[antenna] * sent[(symbol, 0)] + gains[11 + antenna] * sent[(symbol, 1)];
        assert!((y - explained).norm() < 1e-4, "{symbol}, {antenna}");
    }
}
