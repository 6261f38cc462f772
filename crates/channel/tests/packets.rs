//! The rest of a packet given one symbol, against packets counted on the emulator.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex32;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use simolab_channel::{
    Adc, Conditions, Emulator, Fading, FrontEnd, KnownSymbol, Model, PacketChannel, SimdPath,
    TiltedChannel,
};

const SEED: u64 = 5;
const SYMBOLS: usize = 12;
/// Packets start this far apart, which no block or burst below divides.
const PERIOD: u64 = 101;
const PACKETS: u64 = 60_000;
const DRAWS: u64 = 30_000;

fn uniform(random: &mut SplitMix64) -> f64 {
    (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

/// Two users with random phases, of whom the second is off half of the time.
fn packet(random: &mut SplitMix64) -> Array2<Complex32> {
    Array2::from_shape_fn((SYMBOLS, 2), |(_, user)| {
        let is_on = user == 0 || uniform(random) < 0.5;
        Complex32::from_polar(
            f32::from(is_on),
            std::f32::consts::TAU * uniform(random) as f32,
        )
    })
}

fn energy(samples: &[Complex32]) -> f32 {
    samples.iter().map(|y| y.norm_sqr()).sum::<f32>() / samples.len() as f32
}

/// The highest energy in each of the emulator's packets, from the highest down.
fn counted_peaks(model: &Model, conditions: &Conditions) -> Vec<f32> {
    let mut emulator = Emulator::new(model, conditions, SEED).unwrap();
    let mut random = SplitMix64::seed_from_u64(1);
    let mut received = Array2::default((SYMBOLS, model.antennas));
    let peak = |index| {
        emulator.propagate(
            index * PERIOD,
            packet(&mut random).view(),
            received.view_mut(),
        );
        let rows = received.as_slice().unwrap().chunks(model.antennas);
        rows.map(energy).fold(0.0, f32::max)
    };
    let mut peaks: Vec<f32> = (0..PACKETS).map(peak).collect();
    peaks.sort_by(|a, b| b.total_cmp(a));
    peaks
}

/// The chance of an energy above `threshold` in a packet, with its standard error.
fn estimated(model: &Model, conditions: &Conditions, threshold: f32) -> (f64, f64) {
    let mut quiet = *conditions;
    quiet.interferer.power = 0.0;
    let mut tilted =
        [&quiet, conditions].map(|state| TiltedChannel::new(model, state, SEED).unwrap());
    let mut rest = PacketChannel::new(model, conditions, SEED, SYMBOLS).unwrap();
    let mut front_end = FrontEnd::new(model.antennas, SEED, model.simd);
    front_end.set_faults(&conditions.receiver).unwrap();
    let mut random = SplitMix64::seed_from_u64(2);
    let mut antennas = vec![Complex32::ZERO; model.antennas];
    let mut energies = [0.0; SYMBOLS];
    let mut weights = Vec::new();
    for index in 0..DRAWS {
        let sent = packet(&mut random);
        let place = (uniform(&mut random) * SYMBOLS as f64) as usize;
        let is_interfered = uniform(&mut random) < conditions.interferer.duty_cycle;
        let channel = &mut tilted[usize::from(is_interfered)];
        let x = sent.row(place).to_vec();
        let tilt = channel.tilt(&x, 1.3).unwrap();
        let drawn = channel.draw_at_antennas(index, &tilt, &x, &mut antennas);
        let mut samples = antennas.clone();
        front_end.apply(&mut samples);
        if energy(&samples) > threshold {
            let known = KnownSymbol::new(place, &antennas, is_interfered);
            rest.draw(index, index * PERIOD, sent.view(), &known, &mut energies);
            let count = 1 + energies
                .iter()
                .filter(|energy| **energy > threshold)
                .count();
            weights
                .push((-channel.ln_ratio(&tilt, &x, drawn)).exp() * SYMBOLS as f64 / count as f64);
        }
    }
    let mean = weights.iter().sum::<f64>() / DRAWS as f64;
    let square = weights.iter().map(|weight| weight * weight).sum::<f64>() / DRAWS as f64;
    (mean, ((square - mean * mean) / DRAWS as f64).sqrt())
}

/// Holds the estimate against a counted rate of 2%, on each kind of fading.
fn assert_agrees(antennas: usize, conditions: &Conditions) {
    let fadings = [
        Fading::Block(1),
        Fading::Block(5),
        Fading::Block(40),
        Fading::Doppler(0.02),
        Fading::Doppler(0.2),
    ];
    for fading in fadings {
        let mut model = Model::new(antennas, 2);
        model.fading = fading;
        let failed = PACKETS as usize / 50;
        let threshold = counted_peaks(&model, conditions)[failed];
        let (rate, error) = estimated(&model, conditions, threshold);
        let error = error.hypot(0.02 / (failed as f64).sqrt());
        println!("{:?}: {rate:.5} ± {error:.5}", model.fading);
        assert!(
            error < 0.0015 && (rate - 0.02).abs() < 3.5 * error,
            "{:?}: {rate} ± {error}",
            model.fading
        );
    }
}

fn rician() -> Conditions {
    let mut conditions = Conditions::new(&[1.0, 0.6], 0.3);
    conditions.k_factor = 1.0;
    conditions.angles[1] = 0.07;
    conditions.correlation = 0.5;
    conditions
}

#[test]
fn rayleigh_packets_fail_as_often_as_the_emulators() {
    assert_agrees(19, &Conditions::new(&[1.0, 0.6], 0.1));
}

#[test]
fn so_do_rician_correlated_ones_with_an_offset_and_bursts() {
    let mut conditions = rician();
    conditions.receiver.dc_power = 0.3;
    conditions.amplifiers[1].leakage = 0.2;
    conditions.interferer.power = 0.6;
    conditions.interferer.duty_cycle = 0.3;
    conditions.interferer.burst_symbols = 7;
    assert_agrees(19, &conditions);
}

#[test]
fn so_do_those_through_an_uneven_front_end_and_a_converter() {
    let mut conditions = rician();
    conditions.receiver.gain_mismatch_db = 1.0;
    conditions.receiver.dead_antennas = 2;
    conditions.receiver.adc = Some(Adc::new(9.0, Some(5)));
    assert_agrees(19, &conditions);
}

fn drawn(model: &Model, conditions: &Conditions, indices: &[u64]) -> Vec<f32> {
    let mut channel = PacketChannel::new(model, conditions, SEED, SYMBOLS).unwrap();
    let sent = [Complex32::ONE; 2 * SYMBOLS];
    let sent = ArrayView2::from_shape((SYMBOLS, 2), &sent).unwrap();
    let antennas = vec![Complex32::new(0.0, 3.0); model.antennas];
    let mut energies = [0.0; SYMBOLS];
    for index in indices {
        channel.draw(
            *index,
            3,
            sent,
            &KnownSymbol::new(0, &antennas, false),
            &mut energies,
        );
    }
    energies[1..].to_vec()
}

#[test]
fn without_noise_a_held_fade_repeats_the_known_symbol() {
    for antennas in [1, 2, 37] {
        let mut model = Model::new(antennas, 2);
        model.fading = Fading::Block(100);
        let mut conditions = rician();
        conditions.noise_power = 0.0;
        for adc in [None, Some(Adc::new(1e6, None))] {
            conditions.receiver.adc = adc;
            let energies = drawn(&model, &conditions, &[1]);
            assert!(
                energies.iter().all(|energy| (energy - 9.0).abs() < 1e-3),
                "{energies:?}"
            );
        }
    }
}

#[test]
fn a_draw_depends_on_neither_earlier_ones_nor_the_instruction_set() {
    for (fading, dead) in [
        (Fading::Doppler(0.01), 0),
        (Fading::Doppler(0.01), 1),
        (Fading::Block(50), 1),
    ] {
        let mut model = Model::new(37, 2);
        model.fading = fading;
        let mut conditions = rician();
        conditions.receiver.dead_antennas = dead;
        let alone = drawn(&model, &conditions, &[7]);
        assert_ne!(alone, drawn(&model, &conditions, &[8]));
        for path in SimdPath::available() {
            model.simd = path;
            assert_eq!(alone, drawn(&model, &conditions, &[8, 7]));
        }
    }
}
