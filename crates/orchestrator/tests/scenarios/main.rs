//! Scenarios through the public API, from their text to their report.

mod block;
mod cell;
mod channel_files;
mod coherent;
mod compare;
mod designs;
mod dimensioning;
mod direct;
mod factory;
mod forms;
mod hil;
mod importance;
mod input;
mod link;
mod live;
mod loopback;
mod parts;
mod rare_blocks;
mod rare_packets;
mod realtime;
mod recording;
mod schemes;
mod script;
mod sigmf;
mod socket;
mod stop;
mod traces;
mod verdicts;
mod wire_format;

use std::num::NonZeroUsize;

use simolab_orchestrator::report::{Errors, Point};
use simolab_orchestrator::{Campaign, Report, RunOptions, ScenarioError, Source};

/// Two binary users at βP = 316 mW, σ² = 10 mW and N = 128, whose SSER is 3.7e-3.
const BASE: &str = "\
link:
  antennas: 128
  noise_power: 10 mW
  users:
    - { power: 316 mW }
    - { power: 316 mW }
run:
  symbols: 100_000
  symbol_rate: 2 MHz
";

fn load(text: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_bytes(text.as_ref(), "test.yaml".as_ref())?;
    overrides
        .iter()
        .try_for_each(|assignment| source.set(assignment))?;
    Campaign::new(source)
}

fn options(threads: usize) -> RunOptions {
    let mut options = RunOptions::default();
    options.threads = NonZeroUsize::new(threads);
    options
}

/// Runs [`BASE`] with `overrides` on at most `threads` threads.
fn run_on(threads: usize, overrides: &[&str]) -> Report {
    let report = load(BASE, overrides)
        .unwrap()
        .run(&options(threads), &mut |_| {});
    assert!(!report.partial, "{:?}", report.fault);
    report
}

fn point(overrides: &[&str]) -> Point {
    run_on(2, overrides).points.remove(0)
}

fn errors(overrides: &[&str]) -> Errors {
    point(overrides).errors.unwrap()
}

/// The message with which [`BASE`] is refused under `overrides`.
fn refusal(overrides: &[&str]) -> String {
    load(BASE, overrides)
        .map(drop)
        .expect_err(&format!("{overrides:?} should be refused"))
        .to_string()
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| message.contains(part)),
        "`{message}` should mention {parts:?}"
    );
}

/// Checks a count against a probability, to 4 standard errors.
#[track_caller]
fn assert_rate(events: u64, trials: u64, probability: f64) {
    let expected = trials as f64 * probability;
    assert!(expected > 50.0, "too few events to test: {expected}");
    let z = (events as f64 - expected) / (expected * (1.0 - probability)).sqrt();
    assert!(
        z.abs() < 4.0,
        "{events} events, {expected:.1} expected, z = {z:.1}"
    );
}

#[track_caller]
fn assert_matches_theory(point: &Point) {
    let errors = point.errors.as_ref().unwrap();
    assert_rate(errors.symbol_errors, errors.symbols, point.design.sser);
}

/// The share of 200 seeds whose 95% interval holds `truth`, and the mean width of the intervals.
fn coverage(overrides: &[&str], truth: f64) -> (f64, f64) {
    let report = run_on(
        2,
        &[overrides, &["sweep.seed={from: 1, to: 200, step: 1}"]].concat(),
    );
    let intervals: Vec<_> = report
        .points
        .iter()
        .map(|point| point.errors.as_ref().unwrap().ci95)
        .collect();
    assert_eq!(intervals.len(), 200);
    let covered = intervals
        .iter()
        .filter(|[lower, upper]| (lower..=upper).contains(&&truth))
        .count();
    (
        covered as f64 / 200.0,
        intervals
            .iter()
            .map(|[lower, upper]| upper - lower)
            .sum::<f64>()
            / 200.0,
    )
}

fn seeded_cases() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
