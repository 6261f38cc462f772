//! Stop rules.

use simolab_orchestrator::report::Verdict;

use super::*;

/// At N = 128.
const CHUNK: u64 = 16_384;

#[test]
fn each_rule_stops_at_the_same_symbol_on_any_number_of_threads() {
    let stopped = |rule: &str, name: &str| {
        let overrides = ["run.symbols=1e9", "budgets.sser=4.1e-3", rule];
        let point = run_on(2, &overrides).points.remove(0);
        assert_eq!(point, run_on(1, &overrides).points[0]);
        assert_eq!(point.stopped_by.as_deref(), Some(name));
        point
    };
    let counted = stopped("run.stop.errors=500", "errors").errors.unwrap();
    let before = errors(&[&format!("run.symbols={}", counted.symbols - CHUNK)]);
    assert!(before.symbol_errors < 500 && counted.symbol_errors >= 500);

    let precise = stopped("run.stop.precision=10%", "precision")
        .errors
        .unwrap();
    assert!(
        (1.08..=1.1).contains(&(precise.ci95[1] / precise.sser.unwrap())),
        "{precise:?}"
    );
    assert_eq!(
        stopped("run.stop.settled=true", "settled").verdict,
        Some(Verdict::Pass)
    );
}

#[test]
fn the_limits_on_symbols_and_time_end_a_point_that_never_settles() {
    let never = "run.stop.errors=1e12";
    let by_symbols = point(&[never]);
    assert_eq!(
        (by_symbols.stopped_by, by_symbols.errors.unwrap().symbols),
        (None, 100_000)
    );
    assert_eq!(
        point(&[never, "run.symbols=1e14", "run.stop.time=1 ms"])
            .stopped_by
            .as_deref(),
        Some("time")
    );
}

/// A link that is exactly on its budget must not pass more than 2.5% of the time. With a look at a 95%
/// interval after each of these 32 chunks it would pass about 15% of the time.
#[test]
fn looking_repeatedly_does_not_inflate_false_passes() {
    const SEEDS: usize = 200;
    // So many antennas make short chunks, and so little power makes errors common in them.
    let link = ["link={antennas: 1048576, noise_power: 10 mW, users: [{power: 12.5 uW}]}"];
    let truth = load(BASE, &link).unwrap().design().points[0].design.sser;
    let (budget, seeds) = (
        format!("budgets.sser={truth}"),
        format!("sweep.seed={{from: 1, to: {SEEDS}, step: 1}}"),
    );
    let report = run_on(
        2,
        &[
            link[0],
            &budget,
            &seeds,
            "run={estimator: direct, symbols: 4096, stop: {settled: true}}",
        ],
    );
    let passes = report
        .points
        .iter()
        .filter(|point| point.verdict == Some(Verdict::Pass))
        .count() as f64;
    let allowed = 0.025 * SEEDS as f64;
    println!("{passes} false passes in {SEEDS}, at an SSER of {truth:.3}");
    assert!(
        truth > 0.05 && passes <= allowed + 2.0 * allowed.sqrt(),
        "{passes}"
    );
}

#[test]
fn rules_that_cannot_work_are_refused() {
    assert_mentions(
        &refusal(&["run.stop.settled=true"]),
        &["run.stop.settled", "budgets.sser"],
    );
    assert_mentions(&refusal(&["run.stop={}"]), &["run.stop", "at least one"]);
    assert_mentions(
        &refusal(&["run.stop.errors=9", "run.mode=realtime"]),
        &["run.stop", "real time"],
    );
    assert_mentions(
        &refusal(&["run.stop.errors=9", "script=[{at: 1 ms}]"]),
        &["run.stop", "script"],
    );
    assert_mentions(
        &refusal(&["run.stop.precision=2"]),
        &["run.stop.precision", "out of range"],
    );
}
