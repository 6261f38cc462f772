//! Each channel model against its own theory. Limits are 4.5 standard errors.

use ndarray::{Array2, s};
use num_complex::Complex32;
use simolab_channel::*;
use statrs::distribution::{ContinuousCDF, Discrete, Normal, Poisson};
use statrs::function::gamma::gamma_lr;

/// What the antennas receive while the users keep sending `x`.
fn receive(
    model: &Model,
    conditions: &Conditions,
    x: &[f32],
    symbols: std::ops::Range<usize>,
) -> Array2<Complex32> {
    let sent = Array2::from_shape_fn((symbols.len(), x.len()), |(_, user)| {
        Complex32::new(0.6, 0.8) * x[user]
    });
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
    let gaps = values
        .iter()
        .enumerate()
        .map(|(i, x)| (cdf(f64::from(*x)) - (i as f64 + 0.5) / n).abs());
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
        assert_distributed(y.iter().map(|y| y.norm_sqr()), |power| {
            1.0 - (-power / 4.25).exp()
        });
        assert_distributed(y.iter().map(|y| y.arg()), |phase| {
            phase / std::f64::consts::TAU + 0.5
        });
    }
}

#[test]
fn block_fading_holds_g_for_exactly_its_length() {
    let mut model = Model::new(12, 2);
    model.fading = Fading::Block(5);
    let y = receive(
        &model,
        &Conditions::new(&[1.0, 1.0], 0.0),
        &[1.0, 2.0],
        0..100,
    );
    for symbol in 1..100 {
        assert_eq!(
            y.row(symbol) == y.row(symbol - 1),
            symbol % 5 != 0,
            "symbol {symbol}"
        );
    }
}

#[test]
fn any_stretch_on_any_path_gives_the_same_samples() {
    let mut conditions = Conditions::new(&[1.0, 0.3], 0.1);
    (
        conditions.k_factor,
        conditions.correlation,
        conditions.angles[1],
    ) = (2.0, 0.4, 0.3);
    (
        conditions.interferer.power,
        conditions.interferer.duty_cycle,
    ) = (1.0, 0.5);
    conditions.receiver.gain_mismatch_db = 1.0;
    for (antennas, fading) in [
        (3, Fading::Block(1)),
        (21, Fading::Doppler(0.2)),
        (300, Fading::Doppler(0.003)),
    ] {
        let mut model = Model::new(antennas, 2);
        model.fading = fading;
        let whole = receive(&model, &conditions, &[1.0, 2.0], 0..200);
        for path in SimdPath::available() {
            model.simd = path;
            assert_eq!(
                receive(&model, &conditions, &[1.0, 2.0], 77..150),
                whole.slice(s![77..150, ..])
            );
        }
    }
}

/// Checks the mean of independent `values` against `expected`, with their own standard error.
#[track_caller]
fn assert_mean(values: impl Iterator<Item = Complex32>, expected: Complex32, bias: f32) {
    let values: Vec<Complex32> = values.collect();
    let n = values.len() as f32;
    let mean = values.iter().sum::<Complex32>() / n;
    let error = (values.iter().map(|v| (v - mean).norm_sqr()).sum::<f32>() / n).sqrt() / n.sqrt();
    assert!(
        error < 0.02 && (mean - expected).norm() < 4.5 * error + bias,
        "{mean} ± {error} against {expected}"
    );
}

#[test]
fn rician_fading_has_its_steering_vector_k_factor_and_envelope() {
    let mut conditions = Conditions::new(&[1.0, 2.0], 0.0);
    (conditions.k_factor, conditions.angles[1]) = (5.0, 0.4);
    let y =
        receive(&Model::new(9, 2), &conditions, &[0.0, 1.0], 0..20_000) * Complex32::new(0.6, -0.8);
    for (n, antenna) in y.columns().into_iter().enumerate() {
        let direct = Complex32::from_polar(
            (2.0f32 * 5.0 / 6.0).sqrt(),
            std::f32::consts::PI * n as f32 * 0.4f32.sin(),
        );
        assert_mean(antenna.iter().copied(), direct, 0.0);
        assert_mean(
            antenna.iter().map(|y| (y - direct).norm_sqr().into()),
            (2.0 / 6.0).into(),
            0.0,
        );
    }
    // The power is a Poisson(K) mixture of gamma laws.
    assert_distributed(y.column(3).iter().map(|y| y.norm_sqr()), |power| {
        let weight = |j| Poisson::new(5.0).unwrap().pmf(j);
        (0..40)
            .map(|j| weight(j) * gamma_lr(j as f64 + 1.0, power * 6.0 / 2.0))
            .sum()
    });
}

#[test]
fn antennas_are_correlated_as_rho_to_their_distance_and_the_noise_is_not() {
    for antennas in [10, 11] {
        let mut conditions = Conditions::new(&[0.4, 0.6], 0.5);
        conditions.correlation = 0.7;
        let y = receive(
            &Model::new(antennas, 2),
            &conditions,
            &[1.0, 1.0],
            0..40_000,
        );
        for (i, j) in (0..antennas).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let expected = 0.7f32.powi((i - j) as i32) + if i == j { 0.5 } else { 0.0 };
            assert_mean(
                y.outer_iter().map(|y| y[i] * y[j].conj()),
                expected.into(),
                0.0,
            );
        }
    }
}

#[test]
fn doppler_fading_has_the_j0_autocorrelation_and_a_rayleigh_envelope() {
    for (frequency, lags) in [(0.013, [0, 5, 15, 29, 47, 86]), (0.21, [0, 1, 2, 3, 5, 9])] {
        let mut model = Model::new(4000, 1);
        model.fading = Fading::Doppler(frequency);
        let y = receive(&model, &Conditions::new(&[1.0], 0.0), &[1.0], 0..600);
        for lag in lags {
            let over_time = |g: ndarray::ArrayView1<Complex32>| {
                (0..500)
                    .map(|t| g[t + lag] * g[t].conj())
                    .sum::<Complex32>()
                    / 500.0
            };
            let expected = libm::j0(std::f64::consts::TAU * frequency * lag as f64) as f32;
            assert_mean(
                y.columns().into_iter().map(over_time),
                expected.into(),
                if lag == 0 { 0.0 } else { 0.01 },
            );
        }
        for symbol in [0, 333] {
            assert_distributed(y.row(symbol).iter().map(|g| g.norm_sqr()), |power| {
                1.0 - (-power).exp()
            });
        }
    }
}

#[test]
fn path_loss_follows_the_table_with_its_floors() {
    use IndoorFactory::*;
    // At 100 m and 10 GHz the logarithms are 2 and 1.
    for (case, loss, deviation) in [
        (Los, 93.84, 4.3),
        (SparseLow, 104.0, 5.7),
        (DenseLow, 110.0, 7.2),
        (SparseHigh, 98.4, 5.9),
        (DenseHigh, 97.43, 4.0),
    ] {
        assert!(
            (case.path_loss_db(100.0, 10e9) - loss).abs() < 1e-9,
            "{case:?}"
        );
        let draws = (0..4000)
            .map(|seed| (case.shadowing_db(seed / 2, seed as usize % 2) / deviation) as f32);
        assert_distributed(draws, |x| Normal::standard().cdf(x));
    }
    assert!((DenseLow.path_loss_db(10.0, 1e9) - 58.5).abs() < 1e-9);
    assert_eq!(
        SparseHigh.path_loss_db(1.0, 1e8),
        Los.path_loss_db(1.0, 1e8)
    );
    assert!((10.0 * (thermal_noise(1.0, 1.0) * 1e3).log10() + 173.975).abs() < 1e-3);
}

#[test]
fn an_amplifier_leaks_when_off_and_compresses_by_rapp() {
    let mut amplifier = Amplifier::default();
    (amplifier.leakage, amplifier.saturation) = (1e-4, 4.0);
    let output = |power: f32| amplifier.apply(Complex32::from_polar(power.sqrt(), 1.0));
    for (input, expected) in [
        (0.0, 1e-4),
        (3.0, 2.4),
        (4.0, 4.0 / 2f32.sqrt()),
        (1e30, 4.0),
    ] {
        assert!(
            (output(input).norm_sqr() / expected - 1.0).abs() < 1e-5,
            "{input}"
        );
    }
    assert!((output(3.0).arg() - 1.0).abs() < 1e-6);
}

fn through_front_end(
    samples: &mut [Complex32],
    antennas: usize,
    set: impl Fn(&mut ReceiverFaults),
) {
    let (mut front_end, mut faults) = (
        FrontEnd::new(antennas, 1, SimdPath::best()),
        ReceiverFaults::default(),
    );
    set(&mut faults);
    front_end.set_faults(&faults).unwrap();
    front_end.apply(samples);
}

#[test]
fn antennas_have_log_normal_gains_and_dead_ones_keep_only_the_offset() {
    let mut samples = vec![Complex32::ONE; 5000];
    through_front_end(&mut samples, 5000, |faults| {
        (
            faults.gain_mismatch_db,
            faults.dead_antennas,
            faults.dc_power,
        ) = (2.0, 700, 0.5)
    });
    let offset = Complex32::new(0.5, 0.5);
    samples.retain(|y| *y != offset);
    assert_eq!(samples.len(), 4300);
    assert_distributed(
        samples
            .iter()
            .map(|y| 20.0 * (y - offset).norm().log10() / 2.0),
        |x| Normal::standard().cdf(x),
    );
}

#[test]
fn a_converter_clips_and_adds_a_twelfth_of_a_step_squared() {
    let mut samples =
        [(0.1, -0.1), (1.2, -1.9), (50.0, -50.0)].map(|(re, im)| Complex32::new(re, im));
    let mut clipped = samples;
    through_front_end(&mut samples, 1, |faults| {
        faults.adc = Some(Adc::new(4.0, Some(2)))
    });
    assert_eq!(
        samples.map(|y| (y.re, y.im)),
        [(0.5, -0.5), (1.5, -1.5), (1.5, -1.5)]
    );
    through_front_end(&mut clipped, 1, |faults| {
        faults.adc = Some(Adc::new(4.0, None))
    });
    assert_eq!(
        clipped.map(|y| (y.re, y.im)),
        [(0.1, -0.1), (1.2, -1.9), (2.0, -2.0)]
    );

    let mut conditions = Conditions::new(&[1.0], 0.0);
    let exact = receive(&Model::new(100, 1), &conditions, &[1.0], 0..500);
    conditions.receiver.adc = Some(Adc::new(64.0, Some(8)));
    let errors = receive(&Model::new(100, 1), &conditions, &[1.0], 0..500) - exact;
    assert_mean(
        errors.iter().map(|e| (e * 16.0).norm_sqr().into()),
        (2.0 / 12.0).into(),
        0.0,
    );
}

#[test]
fn an_interferer_is_on_for_its_share_of_whole_bursts() {
    let mut conditions = Conditions::new(&[1.0], 0.0);
    (
        conditions.interferer.power,
        conditions.interferer.duty_cycle,
        conditions.interferer.burst_symbols,
    ) = (3.0, 0.2, 4);
    let y = receive(&Model::new(1, 1), &conditions, &[0.0], 0..80_000);
    let on: Vec<bool> = y.iter().map(|y| *y != Complex32::ZERO).collect();
    assert!(on.chunks(4).all(|burst| burst == [burst[0]; 4]));
    assert_mean(
        on.chunks(4).map(|burst| f32::from(burst[0]).into()),
        0.2.into(),
        0.0,
    );
    assert_distributed(
        y.iter().map(|y| y.norm_sqr()).filter(|p| *p > 0.0),
        |power| 1.0 - (-power / 3.0).exp(),
    );
}

/// Written by NumPy: `a[t, n, k] = 100t + 10n + k + 1j` with the shape (2, 3, 2).
const TRACES: [&[u8]; 3] = [
    include_bytes!("traces/c64.npy"),
    include_bytes!("traces/c128-fortran.npy"),
    include_bytes!("traces/c64-big-endian.npy"),
];

#[test]
fn a_trace_is_played_in_a_loop_whatever_its_type_and_order() {
    for bytes in TRACES {
        let mut model = Model::new(3, 2);
        model.fading = Fading::Trace(Trace::from_npy(bytes).unwrap().into(), 2);
        let y = receive(
            &model,
            &Conditions::new(&[1.0, 4.0], 0.0),
            &[0.0, 1.0],
            0..6,
        );
        for ((symbol, antenna), y) in y.indexed_iter() {
            let g = Complex32::new((100 * (symbol / 2 % 2) + 10 * antenna + 1) as f32, 1.0);
            assert!((y - g * Complex32::new(1.2, 1.6)).norm() < 1e-4);
        }
    }
    let powers = Trace::from_npy(TRACES[0])
        .unwrap()
        .normalized()
        .mean_powers();
    assert!(powers.iter().all(|power| (power - 1.0).abs() < 1e-6));
}

#[test]
fn a_header_may_have_any_version_and_spelling() {
    let header = b"{\"shape\":(2,3,2,),\"fortran_order\" : False,\"descr\":\"<c8\"}\n";
    let length = (header.len() as u32).to_le_bytes();
    let values = &TRACES[0][128..];
    for start in [b"\x93NUMPY\x02\0", b"\x93NUMPY\x03\0"] {
        let bytes = [start, &length[..], header, values].concat();
        assert_eq!(
            Trace::from_npy(&bytes).unwrap(),
            Trace::from_npy(TRACES[0]).unwrap()
        );
    }
}

#[test]
fn no_changed_byte_of_a_header_passes_for_another_trace() {
    let original = Trace::from_npy(TRACES[0]).unwrap();
    let byte_order = TRACES[0].iter().position(|byte| *byte == b'<').unwrap();
    for at in (0..128).filter(|at| *at != byte_order) {
        for byte in 0..=u8::MAX {
            let mut bytes = TRACES[0].to_vec();
            bytes[at] = byte;
            assert!(
                Trace::from_npy(&bytes)
                    .ok()
                    .is_none_or(|trace| trace == original),
                "{byte} at {at}"
            );
        }
    }
}

#[test]
fn a_damaged_trace_is_refused_with_the_cause() {
    let edited = |from: &str, to: &str| {
        let at = TRACES[0]
            .windows(from.len())
            .position(|window| window == from.as_bytes())
            .unwrap();
        let mut bytes = TRACES[0].to_vec();
        bytes[at..at + to.len()].copy_from_slice(to.as_bytes());
        Trace::from_npy(&bytes).unwrap_err().to_string()
    };
    assert!(edited("<c8", "<f8").contains("complex64"));
    assert!(edited("(2, 3, 2)", "(4, 3)   ").contains("three axes"));
    assert!(edited("(2, 3, 2), }", "(99999999999, 3, 2), }").contains("cut short"));
    assert!(edited("(2, 3, 2)", &"(".repeat(50)).contains("header"));
    for len in 0..TRACES[0].len() {
        assert!(Trace::from_npy(&TRACES[0][..len]).is_err());
    }
    let not_finite = ndarray::Array3::from_elem((1, 1, 1), Complex32::new(f32::NAN, 0.0));
    assert!(
        Trace::new(not_finite.view())
            .unwrap_err()
            .to_string()
            .contains("not finite")
    );
}
