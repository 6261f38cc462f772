//! Alternating rounds, medians, and the scenario that the sections start from.

use cpu_time::ProcessTime;
use simolab_orchestrator::{Campaign, Report, RunOptions, Source};

const ROUNDS: usize = 11;

pub(crate) const WORKLOAD: &str =
    "link: { antennas: 128, noise_power: 10 mW, users: [{ power: 316 mW }, { power: 316 mW }] }";

/// The workload with `overrides`.
pub(crate) fn campaign(overrides: &[&str]) -> Campaign {
    campaign_of(WORKLOAD, overrides)
}

fn campaign_of(scenario: &str, overrides: &[&str]) -> Campaign {
    let mut source = Source::from_bytes(scenario.as_bytes(), "workload.yaml".as_ref()).unwrap();
    overrides
        .iter()
        .for_each(|assignment| source.set(assignment).unwrap());
    Campaign::new(source).unwrap()
}

pub(crate) fn run(campaign: &Campaign, threads: usize) -> Report {
    let mut options = RunOptions::default();
    options.threads = threads.try_into().ok();
    let report = campaign.run(&options, &mut |_| {});
    assert!(!report.partial, "{:?}", report.fault);
    report
}

/// What `work` returns, for each second of CPU time. CPU time leaves out most of a shared host's stalls.
pub(crate) fn per_cpu_second(work: impl FnOnce() -> f64) -> f64 {
    let started = ProcessTime::now();
    work() / started.elapsed().as_secs_f64()
}

/// Symbols a second on one core, through the path that `simolab run` takes.
pub(crate) fn batch_rate(overrides: &[&str]) -> Contender<'static> {
    batch_rate_of(WORKLOAD, overrides)
}

/// The same for another `scenario`.
pub(crate) fn batch_rate_of(scenario: &str, overrides: &[&str]) -> Contender<'static> {
    let campaign = campaign_of(scenario, overrides);
    Box::new(move || {
        per_cpu_second(|| run(&campaign, 1).points[0].errors.as_ref().unwrap().symbols as f64)
    })
}

/// Takes one measurement.
pub(crate) type Contender<'a> = Box<dyn FnMut() -> f64 + 'a>;

/// Measures the contenders in turn, round after round, and returns the median of each.
pub(crate) fn medians(mut contenders: Vec<Contender>) -> Vec<f64> {
    let mut results = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        for (contender, results) in contenders.iter_mut().zip(&mut results) {
            results.push(contender());
        }
    }
    results.into_iter().map(median).collect()
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints one line of results. `ci/` reads the name and the last column.
pub(crate) fn show(name: &str, value: f64, unit: &str, ratio: f64) {
    println!("{name:<44}{value:>10.3} {unit:<14}{ratio:>7.2}x");
}
