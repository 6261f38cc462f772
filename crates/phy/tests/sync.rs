//! Bursts through a simulated radio and back.

use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use simolab_phy::*;

const CHIPS: usize = 1000;
const DATAGRAM: usize = 183;
const BURSTS: u32 = 6;

fn payload(id: u32, channels: usize) -> Vec<Complex32> {
    (0..CHIPS * channels)
        .map(|i| {
            Complex32::from_polar(
                1.5 * (i as f32 * 0.37).sin(),
                (i * i % 1009) as f32 + id as f32,
            )
        })
        .collect()
}

/// Bursts 0 to 5, each padded to whole datagrams, and the rows that each takes.
fn stream(format: &BurstFormat, channels: usize) -> (Vec<Complex32>, usize) {
    let period = (format.rows() + 100).next_multiple_of(DATAGRAM);
    let mut samples = vec![Complex32::ZERO; BURSTS as usize * period * channels];
    for (out, id) in samples.chunks_mut(period * channels).zip(0..) {
        format.write(id, &vec![1.0; channels], &payload(id, channels), out);
    }
    (samples, period)
}

/// The intact bursts with their payloads.
fn receive(
    synchronizer: &mut Synchronizer,
    samples: &[Complex32],
    channels: usize,
    push: usize,
) -> Vec<(u32, Vec<Complex32>)> {
    let (mut bursts, mut chips, mut rest) =
        (Vec::new(), vec![Complex32::ZERO; CHIPS * channels], samples);
    while !rest.is_empty() {
        rest = &rest[synchronizer.push(&rest[..rest.len().min(push * channels)])..];
        while let Some(burst) = synchronizer.poll(&mut chips) {
            bursts.extend(burst.intact.then(|| (burst.id, chips.clone())));
        }
    }
    bursts
}

fn is_payload(id: u32, chips: &[Complex32], channels: usize) -> bool {
    chips
        .iter()
        .zip(payload(id, channels))
        .all(|(ours, sent)| (ours.norm() - sent.norm()).abs() < 0.2)
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn bursts_are_found_at_any_delay_gain_phase_offset_and_drift(
        channels in 1..4usize, hold in prop::sample::select(vec![1, 3, 4, 8]), delay in 300.0..900.0f64, drift in -200e-6..200e-6f64,
        level in -4.0..2.0f32, phase in 0.0..6.0f32, dc in -2.0..2.0f32, push in 1..3000usize,
    ) {
        let format = BurstFormat::new(CHIPS, hold, DATAGRAM, 1);
        let (sent, period) = stream(&format, channels);
        let (delay, drift) = if hold == 1 { (delay.round(), 0.0) } else { (delay, drift) };
        let gain = Complex32::from_polar(10f32.powf(level), phase);
        let at = |row: f64, channel| if row < 0.0 { Complex32::ZERO } else { sent.get(row as usize * channels + channel).copied().unwrap_or_default() };
        let heard: Vec<Complex32> = (0..(6 * period + 1000) * channels).map(|index| {
            let (time, channel) = ((index / channels) as f64 / (1.0 + drift) - delay, index % channels);
            let late = (time - time.floor()) as f32;
            ((at(time.floor(), channel) * (1.0 - late) + at(time.floor() + 1.0, channel) * late) * (1.0 + channel as f32) + dc) * gain
        }).collect();

        let mut synchronizer = Synchronizer::new(&format, Path::Cable, channels, 1.0);
        let bursts = receive(&mut synchronizer, &heard, channels, push);
        prop_assert_eq!(bursts.len(), 6);
        prop_assert!(hold == 3 || bursts.iter().all(|(id, chips)| is_payload(*id, chips, channels)));
        let levels = synchronizer.levels().unwrap();
        prop_assert!((levels.dc.sqrt() as f32 / gain.norm() - dc.abs()).abs() < 0.02 && (levels.drift - drift).abs() < 60e-6, "{:?}", levels);
        prop_assert!(bursts == receive(&mut Synchronizer::new(&format, Path::Cable, channels, 1.0), &heard, channels, 500));
    }

    #[test]
    fn a_lost_repeated_or_swapped_datagram_costs_its_burst_and_no_other(hold in 1..5usize, place in 0.0..1.0f64, fault in 0..4u8) {
        let format = BurstFormat::new(CHIPS, hold, DATAGRAM, 1);
        let (sent, period) = stream(&format, 1);
        let mut datagrams: Vec<&[Complex32]> = sent.chunks(DATAGRAM).collect();
        let hit = 2 * period / DATAGRAM + 1 + (place * (format.rows() / DATAGRAM - 2) as f64) as usize;
        match fault {
            0 => drop(datagrams.remove(hit)),
            1 => datagrams.insert(hit, datagrams[hit]),
            2 => datagrams.swap(hit, hit + 1),
            _ => datagrams[hit] = datagrams[hit + 1],
        }
        let bursts = receive(&mut Synchronizer::new(&format, Path::Cable, 1, 1.0), &datagrams.concat(), 1, DATAGRAM);
        prop_assert!(bursts.iter().all(|(id, chips)| is_payload(*id, chips, 1)));
        prop_assert_eq!(bursts.iter().map(|burst| burst.0).filter(|id| *id != 2).collect::<Vec<_>>(), [0, 1, 3, 4, 5]);
    }
}

#[test]
fn another_seeds_bursts_are_not_taken() {
    let (sent, _) = stream(&BurstFormat::new(CHIPS, 1, DATAGRAM, 1), 1);
    let mut synchronizer = Synchronizer::new(
        &BurstFormat::new(CHIPS, 1, DATAGRAM, 2),
        Path::Cable,
        1,
        1.0,
    );
    assert_eq!(receive(&mut synchronizer, &sent, 1, 100), []);
}

#[test]
fn turned_channels_never_pass_the_order_check() {
    for (channels, hold, turn) in (2..5)
        .flat_map(|channels| {
            [1, 2, 4].map(|hold| (0..channels).map(move |turn| (channels, hold, turn)))
        })
        .flatten()
    {
        let format = BurstFormat::new(CHIPS, hold, DATAGRAM, 1).with_order_check();
        let heard = [
            vec![Complex32::ZERO; 100 * channels + turn],
            stream(&format, channels).0,
            vec![Complex32::ZERO; channels - turn],
        ]
        .concat();
        for path in [Path::Cable, Path::Air] {
            let bursts = receive(
                &mut Synchronizer::new(&format, path, channels, 1.0),
                &heard,
                channels,
                100,
            );
            assert_eq!(
                bursts.len(),
                if turn == 0 { 6 } else { 0 },
                "{channels} channels, {hold} samples, turned by {turn}"
            );
        }
    }
}
