//! Batch throughput.

use std::time::Instant;

use simolab_channel::SimdPath;

use crate::harness::{Contender, batch_rate, campaign, medians, per_cpu_second, run, show};
use crate::{peers, plain};

pub(crate) fn against_plain_rust() {
    const PLAIN_SYMBOLS: u64 = 100_000;
    let design = campaign(&[]).design().points.remove(0).design;
    let mut names = vec!["plain Rust".to_owned()];
    let mut contenders: Vec<Contender> = vec![Box::new(|| {
        per_cpu_second(|| {
            let (errors, expected) = (
                plain::errors(&design, PLAIN_SYMBOLS) as f64,
                design.sser * PLAIN_SYMBOLS as f64,
            );
            assert!(
                (errors - expected).abs() < 5.0 * expected.sqrt(),
                "the baseline does other work"
            );
            PLAIN_SYMBOLS as f64
        })
    })];
    // The path that a user gets comes first.
    names.push("simolab".to_owned());
    contenders.push(batch_rate(&["run.symbols=1e6"]));
    for path in SimdPath::available().skip(1) {
        let symbols = if path.to_string() == "portable" {
            "run.symbols=5e4"
        } else {
            "run.symbols=1e6"
        };
        names.push(format!("simolab on {path}"));
        contenders.push(batch_rate(&[symbols, &format!("run.simd={path}")]));
    }
    let rates = medians(contenders);
    for (name, rate) in names.iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}

pub(crate) fn against_numpy() {
    let design = serde_json::to_string(&campaign(&[]).design().points[0].design).unwrap();
    let rates = medians(vec![
        Box::new(|| peers::rate(&["numpy", &design])),
        batch_rate(&["run.symbols=1e6"]),
    ]);
    for (name, rate) in ["NumPy", "simolab"].iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}

/// In wall time, unlike the rest.
pub(crate) fn two_threads() {
    let campaign = &campaign(&["run.symbols=2e6"]);
    let on = |threads| -> Contender {
        Box::new(move || {
            let started = Instant::now();
            run(campaign, threads).points[0]
                .errors
                .as_ref()
                .unwrap()
                .symbols as f64
                / started.elapsed().as_secs_f64()
        })
    };
    let rates = medians(vec![on(1), on(2)]);
    for (name, rate) in ["one thread", "two threads"].iter().zip(&rates) {
        show(name, rate / 1e6, "M symbols/s", rate / rates[0]);
    }
}

pub(crate) fn antennas() {
    let sizes = [
        128, 16, 17, 23, 32, 33, 64, 100, 129, 257, 1000, 1024, 4099, 8192,
    ];
    let costs = medians(
        sizes
            .iter()
            .map(|antennas| sample_cost(*antennas, &[]))
            .collect(),
    );
    for (antennas, cost) in sizes.iter().zip(&costs) {
        show(
            &format!("N = {antennas}"),
            *cost,
            "ns/sample",
            cost / costs[0],
        );
    }
}

/// The peak of resident memory, as Linux counts it. Each is run once, the shorter first.
pub(crate) fn memory() {
    for mode in ["batch", "realtime"] {
        let peaks = ["2e5", "2e6"].map(|symbols| {
            std::fs::write("/proc/self/clear_refs", "5").expect("Linux resets the peak");
            run(
                &campaign(&[&format!(
                    "run={{mode: {mode}, symbols: {symbols}, symbol_rate: 500 kHz}}"
                )]),
                2,
            );
            let status = std::fs::read_to_string("/proc/self/status").unwrap();
            let line = status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))
                .unwrap();
            (
                symbols,
                line.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0,
            )
        });
        peaks.iter().for_each(|(symbols, peak)| {
            show(
                &format!("{mode}, {symbols} symbols"),
                *peak,
                "MiB",
                peak / peaks[0].1,
            )
        });
    }
}

/// Nanoseconds for each antenna sample, at `antennas`.
fn sample_cost(antennas: usize, overrides: &[&str]) -> Contender<'static> {
    let sizes = [
        format!("link.antennas={antennas}"),
        format!("run.symbols={}", (32 << 20) / antennas),
    ];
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
        let costs = medians(
            channels
                .iter()
                .map(|(_, channel)| sample_cost(antennas, &[channel]))
                .collect(),
        );
        for ((name, _), cost) in channels.iter().zip(&costs) {
            show(
                &format!("{name}, N = {antennas}"),
                *cost,
                "ns/sample",
                cost / costs[0],
            );
        }
    }
}

/// Each scheme with its emulator, over the energy link in fresh fading.
pub(crate) fn schemes() {
    let held = "channel.coherence_symbols=256";
    let schemes: [(&str, &[&str]); 3] = [
        ("energy, fresh fading", &[]),
        ("block", &["link.scheme=block", held]),
        ("coherent", &["link.scheme=coherent", held]),
    ];
    let rate = |(_, keys): &(&str, &[&str])| {
        batch_rate(&[keys, &["link.antennas=32", "run.symbols=2e6"][..]].concat())
    };
    let rates = medians(schemes.iter().map(rate).collect());
    for ((name, _), rate) in schemes.iter().zip(&rates) {
        show(
            &format!("{name}, N = 32"),
            rate / 1e6,
            "M symbols/s",
            rate / rates[0],
        );
    }
}
