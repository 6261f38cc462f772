//! Adds a detector that goes by the median antenna, and sets it beside the paper's. The median pays on the
//! ideal channel, and wins once the antennas' gains differ widely.

use simolab_orchestrator::parts::{Detector, Levels, Parts, Received, Recipe, Word};
use simolab_orchestrator::report::format;
use simolab_orchestrator::{Campaign, RunOptions, Source};
use simolab_phy::{EnergyDetector, Thresholds};

const SCENARIO: &str = "
link: { antennas: 256, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 25 dBm }] }
run: { symbols: 2e4 }
sweep:
  impairments.gain_mismatch: [0 dB, 2 dB, 4 dB]
  detector.kind: [energy, median]
";

struct Median {
    thresholds: EnergyDetector,
    powers: Vec<f32>,
}

impl Detector for Median {
    fn tune(&mut self, levels: &Levels) {
        self.thresholds.retune(|word| levels.power(word));
    }

    fn decide(&mut self, received: Received, decided: &mut [Word]) {
        for (samples, word) in received.samples.outer_iter().zip(decided) {
            self.powers.clear();
            self.powers.extend(samples.iter().map(|y| y.norm_sqr()));
            let (_, median, _) = self
                .powers
                .select_nth_unstable_by(samples.len() / 2, f32::total_cmp);
            // An exponential variable's median is ln 2 times its mean.
            *word = self
                .thresholds
                .decide(f64::from(*median) / std::f64::consts::LN_2);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut parts = Parts::default();
    parts.add_detector("median", "1", |setup| {
        let antennas = setup.antennas();
        let recipe = Recipe::detector(move |levels| Median {
            thresholds: EnergyDetector::new(levels.sum, Thresholds::Ml),
            powers: Vec::with_capacity(antennas),
        });
        Ok(recipe.with_memory(1))
    });

    let source = Source::from_bytes(SCENARIO.as_bytes(), "median.yaml".as_ref())?;
    let report = Campaign::with_parts(source, &parts)?.run(&RunOptions::default(), &mut |_| {});
    for point in &report.points {
        let interval = point.errors.as_ref().ok_or("nothing was run")?.ci95;
        println!(
            "{}: {}",
            format::params(&point.params),
            format::interval(interval)
        );
    }
    if let Some(path) = std::env::args_os().nth(1) {
        std::io::Write::write_all(
            &mut std::fs::File::create_new(path)?,
            report.to_json().as_bytes(),
        )?;
    }
    Ok(())
}
