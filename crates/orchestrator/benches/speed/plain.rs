//! The workload as anyone would first write it: `SmallRng`, `StandardNormal` and scalar loops.

use num_complex::Complex32;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use simolab_orchestrator::report::Design;

/// Sends `symbols` and returns the number of errors. The first user must be the inner one.
pub(crate) fn errors(design: &Design, symbols: u64) -> u64 {
    let mut random = SmallRng::seed_from_u64(1);
    let gaussian = |random: &mut SmallRng| {
        Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal))
    };
    let amplitude = |power: f64| (power / 2.0).sqrt() as f32;
    let noise = amplitude(design.sum_levels_w[0]);
    let mut errors = 0;
    for _ in 0..symbols {
        let sent: usize = random.random_range(0..4);
        let x = [
            amplitude(design.tx_levels_w[0][sent & 1]),
            amplitude(design.tx_levels_w[1][sent >> 1]),
        ];
        let mut energy = 0.0;
        for _ in 0..design.antennas {
            let y = gaussian(&mut random) * x[0]
                + gaussian(&mut random) * x[1]
                + gaussian(&mut random) * noise;
            energy += y.norm_sqr();
        }
        let mean = f64::from(energy) / design.antennas as f64;
        errors += u64::from(
            design
                .thresholds_w
                .iter()
                .filter(|threshold| mean > **threshold)
                .count()
                != sent,
        );
    }
    errors
}
