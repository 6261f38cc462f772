//! Direct draws against closed forms and against the emulator.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Array3, s};
use num_complex::Complex32;
use simolab_channel::{Adc, Conditions, DirectChannel, Emulator, Fading, Model, SimdPath, Trace};
use statrs::distribution::{ContinuousCDF, Gamma};

const SEED: u64 = 11;

fn model(antennas: usize, users: usize, fading: Fading) -> Model {
    let mut model = Model::new(antennas, users);
    model.fading = fading;
    model
}

/// Amplitudes that include 0, with phases that go round.
fn traffic(symbols: usize, users: usize) -> Array2<Complex32> {
    Array2::from_shape_fn((symbols, users), |(symbol, user)| {
        Complex32::from_polar(
            ((symbol >> user) % 3) as f32,
            (symbol % 101 * (user + 1)) as f32,
        )
    })
}

/// Everything at once that direct draws cover.
fn harsh(noise: f64, correlation: f64) -> Conditions {
    let mut conditions = Conditions::new(&[0.5, 2.0, 1.0], noise);
    conditions.k_factor = 2.0;
    conditions.angles[..3].copy_from_slice(&[0.1, 0.15, -0.7]);
    conditions.correlation = correlation;
    conditions.amplifiers[0].leakage = 0.1;
    conditions.amplifiers[1].saturation = 2.0;
    conditions.interferer.power = 3.0 * noise;
    conditions.interferer.duty_cycle = 0.3;
    conditions.interferer.burst_symbols = 7;
    conditions.receiver.dc_power = 0.4;
    conditions.receiver.dead_antennas = 3;
    conditions
}

fn drawn(channel: &mut DirectChannel, first: u64, sent: &Array2<Complex32>) -> Vec<f32> {
    let mut energies = vec![0.0; sent.nrows()];
    channel.draw(first, sent.view(), &mut energies);
    energies
}

fn emulated(
    model: &Model,
    conditions: &Conditions,
    first: u64,
    sent: &Array2<Complex32>,
) -> Vec<f32> {
    let mut received = Array2::default((sent.nrows(), model.antennas));
    let mut emulator = Emulator::new(model, conditions, SEED).unwrap();
    emulator.propagate(first, sent.view(), received.view_mut());
    let energy = |y: ndarray::ArrayView1<Complex32>| {
        y.iter().map(Complex32::norm_sqr).sum::<f32>() / y.len() as f32
    };
    received.rows().into_iter().map(energy).collect()
}

fn fadings(antennas: usize, users: usize) -> [Fading; 6] {
    let gains = Array3::from_shape_fn((5, antennas, users), |(time, antenna, user)| {
        Complex32::from_polar(
            1.0 + time as f32 / 4.0,
            (antenna * antenna * (user + time)) as f32,
        )
    });
    [
        Fading::Block(1),
        Fading::Block(3),
        Fading::Block(300),
        Fading::Doppler(1e-3),
        Fading::Doppler(0.25),
        Fading::Trace(Arc::new(Trace::new(gains.view()).unwrap()), 20),
    ]
}

#[test]
fn fresh_rayleigh_energies_follow_the_gamma_law() {
    const SYMBOLS: usize = 4_000_000;
    let sent = Array2::from_elem((SYMBOLS, 1), Complex32::new(0.0, 2.0));
    for antennas in [1, 2, 3, 16, 128, 4096] {
        let mut channel = DirectChannel::new(
            &Model::new(antennas, 1),
            &Conditions::new(&[0.5], 1.0),
            SEED,
        )
        .unwrap();
        let energies = drawn(&mut channel, 0, &sent);
        let law = Gamma::new(antennas as f64, antennas as f64 / 3.0).unwrap();
        for share in [1e-5, 1e-3, 0.1, 0.5, 0.9, 0.999, 0.99999] {
            let edge = law.inverse_cdf(share) as f32;
            let expected = law.cdf(edge.into()) * SYMBOLS as f64;
            let count = energies.iter().filter(|energy| **energy < edge).count() as f64;
            let deviation = (SYMBOLS as f64 * share * (1.0 - share)).sqrt();
            assert!(
                (count - expected).abs() < 4.0 * deviation,
                "{antennas}, {share}: {count}, {expected}"
            );
        }
    }
}

#[test]
fn without_noise_each_energy_is_the_emulators() {
    for (antennas, users) in [(5, 1), (37, 2), (64, 3), (2100, 2)] {
        let sent = traffic(700, users);
        for fading in fadings(antennas, users) {
            let model = model(antennas, users, fading);
            let mut channel = DirectChannel::new(&model, &harsh(1.0, 0.2), SEED).unwrap();
            drawn(&mut channel, 1_000_000, &sent);
            let mut plain = Conditions::new(&[0.5, 2.0, 1.0], 0.0);
            plain.correlation = if matches!(model.fading, Fading::Block(1)) {
                0.9
            } else {
                0.0
            };
            for conditions in [harsh(0.0, 0.6), plain, harsh(0.0, 1.0)] {
                channel.set_conditions(&conditions).unwrap();
                let mut outside = DirectChannel::with_channel(
                    &model,
                    &conditions,
                    SEED,
                    model.channel(SEED).unwrap(),
                )
                .unwrap();
                let expected = emulated(&model, &conditions, 1_000_000, &sent);
                for channel in [&mut channel, &mut outside] {
                    for (ours, theirs) in drawn(channel, 1_000_000, &sent).iter().zip(&expected) {
                        assert!(
                            (ours - theirs).abs() < 1e-4 * (1.0 + theirs),
                            "{model:?}: {ours}, {theirs}"
                        );
                    }
                }
            }
        }
    }
}

/// Kolmogorov and Smirnov's test of two samples, at a level of 1e-4.
#[test]
fn with_noise_the_energies_have_the_emulators_law() {
    const SYMBOLS: usize = 300_000;
    let sent = traffic(SYMBOLS, 2);
    for (antennas, correlation) in [(4, 0.0), (5, 0.7), (24, 0.0)] {
        for fading in fadings(antennas, 2) {
            let model = model(antennas, 2, fading);
            let conditions = harsh(2.0, correlation);
            let ours = drawn(
                &mut DirectChannel::new(&model, &conditions, SEED).unwrap(),
                0,
                &sent,
            );
            let theirs = emulated(&model, &conditions, 0, &sent);
            let ours = ours.into_iter().map(|energy| (energy, 1));
            let mut all: Vec<(f32, i32)> = ours
                .chain(theirs.into_iter().map(|energy| (energy, -1)))
                .collect();
            all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut lead = 0;
            let mut widest = 0;
            for (_, side) in all {
                lead += side;
                widest = lead.abs().max(widest);
            }
            assert!(
                f64::from(widest) < 2.23 * (2.0 * SYMBOLS as f64).sqrt(),
                "{model:?}: {widest}"
            );
        }
    }
}

#[test]
fn order_grouping_and_instruction_set_change_no_bit() {
    const PIECES: [Range<usize>; 6] = [700..1000, 0..1, 255..257, 1..255, 690..700, 257..690];
    let sent = traffic(1000, 2);
    for conditions in [
        harsh(1.0, 0.0),
        harsh(1.0, 0.5),
        Conditions::new(&[1.0, 2.0], 1.0),
    ] {
        for fading in fadings(9, 2) {
            let mut model = model(9, 2, fading);
            let whole = drawn(
                &mut DirectChannel::new(&model, &conditions, SEED).unwrap(),
                77,
                &sent,
            );
            for path in SimdPath::available() {
                model.simd = path;
                let mut channel = DirectChannel::new(&model, &conditions, SEED).unwrap();
                let mut energies = vec![0.0; 1000];
                for piece in PIECES {
                    channel.draw(
                        77 + piece.start as u64,
                        sent.slice(s![piece.clone(), ..]),
                        &mut energies[piece],
                    );
                }
                assert!(energies == whole, "{model:?}");
            }
        }
    }
}

#[test]
fn an_array_that_is_all_dead_delivers_only_its_offset() {
    let mut channel = DirectChannel::new(&Model::new(3, 2), &harsh(1.0, 0.0), SEED).unwrap();
    assert_eq!(drawn(&mut channel, 0, &traffic(20, 2)), [0.4; 20]);
}

#[test]
fn what_needs_the_samples_is_refused() {
    let refusal = |conditions| {
        DirectChannel::new(&Model::new(8, 1), &conditions, SEED)
            .unwrap_err()
            .to_string()
    };
    let mut conditions = Conditions::new(&[1.0], 1.0);
    conditions.receiver.gain_mismatch_db = 1.0;
    assert!(refusal(conditions).contains("gain mismatch"));
    conditions.receiver.adc = Some(Adc::new(4.0, None));
    assert!(refusal(conditions).contains("converter"));
}
