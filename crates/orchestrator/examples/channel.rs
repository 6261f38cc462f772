//! Adds a channel for a very long array, of which each user reaches only a part, and sweeps that part.

use std::io::Write;

use num_complex::Complex32;
use simolab_channel::{GaussianSource, SimdPath};
use simolab_orchestrator::parts::{Channel, PartError, Parts, Recipe};
use simolab_orchestrator::report::format;
use simolab_orchestrator::{Campaign, RunOptions, Source};

const SCENARIO: &str = "
link: { antennas: 256, noise_power: 10 mW, users: [{ power: 25 dBm }, { power: 25 dBm }] }
channel: { model: partly-visible }
run: { symbols: 1e5 }
sweep:
  channel.options.visible: [256, 192, 128, 64]
";

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// How many antennas each user reaches.
    visible: usize,
}

#[derive(Clone)]
struct PartlyVisible {
    source: GaussianSource,
    gains: Vec<Complex32>,
    antennas: usize,
    visible: usize,
}

impl Channel for PartlyVisible {
    fn gains(&mut self, symbol: u64) -> &[Complex32] {
        self.source.fill(symbol, &mut self.gains);
        let scale = (self.antennas as f32 / self.visible as f32).sqrt();
        for (index, gain) in self.gains.iter_mut().enumerate() {
            let is_visible = index % self.antennas < self.visible;
            *gain *= if is_visible { scale } else { 0.0 };
        }
        &self.gains
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut parts = Parts::default();
    parts.add_channel("partly-visible", "1", |setup| {
        let Options { visible } = setup.options()?;
        let antennas = setup.antennas();
        if !(1..=antennas).contains(&visible) {
            let remedy = "give 1 to `link.antennas`";
            return Err(PartError::new("channel.options.visible", remedy));
        }
        // simolab's own streams are below 1000.
        let source = GaussianSource::new(setup.seed(), 1000, SimdPath::best());
        let gains = vec![Complex32::ZERO; antennas * setup.users()];
        let channel = PartlyVisible {
            source,
            gains,
            antennas,
            visible,
        };
        Ok(Recipe::channel(move || channel.clone()).with_memory(1))
    });

    let source = Source::from_bytes(SCENARIO.as_bytes(), "partly-visible.yaml".as_ref())?;
    let report = Campaign::with_parts(source, &parts)?.run(&RunOptions::default(), &mut |_| {});
    for point in &report.points {
        let interval = point.errors.as_ref().ok_or("nothing was run")?.ci95;
        let place = format::params(&point.params);
        println!("{place}: {}", format::interval(interval));
    }
    if let Some(path) = std::env::args_os().nth(1) {
        std::fs::File::create_new(path)?.write_all(report.to_json().as_bytes())?;
    }
    Ok(())
}
