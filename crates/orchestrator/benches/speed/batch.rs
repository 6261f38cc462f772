//! Batch throughput.

use simolab_channel::SimdPath;

use crate::harness::{Contender, batch_rate, campaign, medians, per_cpu_second, show};
use crate::plain;

pub(crate) fn against_plain_rust() {
    const PLAIN_SYMBOLS: u64 = 100_000;
    let design = campaign(&[]).design().points.remove(0).design;
    let mut names = vec!["plain Rust".to_owned()];
    let mut contenders: Vec<Contender> = vec![Box::new(|| {
        per_cpu_second(|| {
            let (errors, expected) =
                (plain::errors(&design, PLAIN_SYMBOLS) as f64, design.sser * PLAIN_SYMBOLS as f64);
            assert!((errors - expected).abs() < 5.0 * expected.sqrt(), "the baseline does other work");
            PLAIN_SYMBOLS as f64
        })
    })];
    for path in SimdPath::available() {
        let symbols = if path.to_string() == "portable" { "run.symbols=5e4" } else { "run.symbols=1e6" };
        names.push(format!("simolab, {path}"));
        contenders.push(batch_rate(&[symbols, &format!("run.simd={path}")]));
    }
    let rates = medians(contenders);
    for (name, rate) in names.iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}

/// Nanoseconds for each antenna sample, at `antennas`.
fn sample_cost(antennas: usize, overrides: &[&str]) -> Contender<'static> {
    let sizes = [format!("link.antennas={antennas}"), format!("run.symbols={}", (32 << 20) / antennas)];
    let mut rate = batch_rate(&[&[&*sizes[0], &*sizes[1]], overrides].concat());
    Box::new(move || 1e9 / (rate() * antennas as f64))
}

/// The cost of each channel over that of the i.i.d. one, at two sizes.
pub(crate) fn channels() {
    let channels = [
        ("i.i.d.", "channel={}"),
        ("Rician", "channel={model: rician, k_factor: 7 dB}"),
        ("correlated", "channel={correlation: 0.7}"),
        ("Doppler 100 Hz at 200 kHz", "channel={doppler: 100 Hz}"),
        ("Doppler 5 kHz at 200 kHz", "channel={doppler: 5 kHz}"),
        (
            "Rician, correlated, 100 Hz",
            "channel={model: rician, k_factor: 7 dB, correlation: 0.7, doppler: 100 Hz}",
        ),
    ];
    for antennas in [128, 1024] {
        let costs = medians(channels.iter().map(|(_, channel)| sample_cost(antennas, &[channel])).collect());
        for ((name, _), cost) in channels.iter().zip(&costs) {
            show(&format!("{name}, N = {antennas}"), *cost, "ns/sample", cost / costs[0]);
        }
    }
}
