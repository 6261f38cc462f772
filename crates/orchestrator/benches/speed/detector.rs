//! The detector alone, on 16 symbols of 128 antennas that stay in the first-level cache.

use std::hint::black_box;

use aligned_vec::AVec;
use ndarray::ArrayView2;
use num_complex::Complex32;
use simolab_phy::{Constellation, EnergyDetector, SumConstellation, Thresholds, mean_energies};

use crate::harness::{campaign, medians, per_cpu_second, show};
use crate::peers;

const ROWS: usize = 16;
const ROUNDS: usize = 500_000;

pub(crate) fn against_volk() {
    let design = campaign(&[]).design().points.remove(0).design;
    let users = design
        .tx_levels_w
        .iter()
        .map(|levels| Constellation::new(levels.clone()).unwrap());
    let sum = SumConstellation::new(users.collect(), &[1.0; 2], design.noise_power_w).unwrap();
    let detector = EnergyDetector::new(&sum, Thresholds::Ml);
    let value = |index: usize| Complex32::new(1.0, 1.0) * ((index / 128 + 1) as f32 / 20.0);
    let samples: AVec<Complex32> = AVec::from_iter(0, (0..ROWS * 128).map(value));
    let view = ArrayView2::from_shape((ROWS, 128), &samples).unwrap();
    let decide = || -> u16 {
        let mut energies = [0.0; ROWS];
        mean_energies(black_box(view), &mut energies);
        energies
            .iter()
            .map(|energy| detector.decide(f64::from(*energy)))
            .sum()
    };

    let numbers = [f64::from(decide())]
        .into_iter()
        .chain(design.thresholds_w)
        .map(|number| number.to_string());
    let arguments: Vec<String> = ["volk".to_owned()].into_iter().chain(numbers).collect();
    let rates = medians(vec![
        Box::new(|| peers::rate(&arguments.iter().map(String::as_str).collect::<Vec<_>>())),
        Box::new(|| {
            per_cpu_second(|| {
                black_box((0..ROUNDS).map(|_| u64::from(decide())).sum::<u64>());
                (ROWS * ROUNDS) as f64
            })
        }),
    ]);
    for (name, rate) in ["VOLK", "simolab"].iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}
