//! The regression gate: its power, its false alarms, and latency.

use simolab_orchestrator::report::{Latency, Verdict};
use simolab_orchestrator::{Comparison, Tolerances};

use super::*;

/// One user at N = 16, with about 1,000 errors in a run.
const LINK: [&str; 2] = [
    "link={antennas: 16, noise_power: 10 mW, users: [{power: 10 mW}]}",
    "run.symbols=66_000",
];

/// A report for each of 200 seeds, whose points have no swept values.
fn runs(first_seed: u64, overrides: &[&str]) -> Vec<Report> {
    let seeds = format!(
        "sweep.seed={{from: {first_seed}, to: {}, step: 1}}",
        first_seed + 199
    );
    let mut report = run_on(2, &[&LINK[..], overrides, &[&seeds]].concat());
    let points = std::mem::take(&mut report.points);
    let single = |mut point: Point| {
        point.params.clear();
        let mut single = report.clone();
        single.points = vec![point];
        single
    };
    points.into_iter().map(single).collect()
}

fn compare(old: &Report, new: &Report) -> Comparison {
    Comparison::new(
        std::slice::from_ref(old),
        std::slice::from_ref(new),
        &Tolerances::default(),
    )
    .unwrap()
}

fn flagged(old: &[Report], new: &[Report]) -> usize {
    old.iter()
        .zip(new)
        .filter(|(old, new)| compare(old, new).verdict == Verdict::Fail)
        .count()
}

#[test]
fn a_rise_of_20_percent_is_flagged_and_an_unchanged_link_is_not() {
    let (old, same, worse) = (
        runs(1, &[]),
        runs(201, &[]),
        runs(401, &["link.users.0.power=9.44 mW"]),
    );
    let [before, after] = [&old, &worse].map(|runs| runs[0].points[0].design.sser);
    assert!(
        (66_000.0 * before - 1000.0).abs() < 50.0 && (after / before - 1.2).abs() < 0.01,
        "{before}, {after}"
    );
    let (alarms, found, improvements) = (
        flagged(&old, &same),
        flagged(&old, &worse),
        flagged(&worse, &old),
    );
    println!("of 200 pairs: {alarms} false alarms, {found} rises found");
    assert!(
        alarms <= 10 && found >= 180 && improvements == 0,
        "{alarms}, {found}, {improvements}"
    );

    // Uncorrected, 99% of these sets of 20 points would be flagged. Corrected, at most 20% should be.
    let mut lax = Tolerances::default();
    lax.alpha = 0.2;
    let sets = old
        .chunks(20)
        .zip(same.chunks(20))
        .map(|(old, new)| Comparison::new(old, new, &lax).unwrap());
    assert!(sets.filter(|set| set.verdict == Verdict::Fail).count() <= 5);
}

#[test]
fn bursts_and_importance_weights_raise_no_false_alarms() {
    for case in [
        ["channel.coherence_symbols=50", "run.symbols=40_000"],
        ["run.estimator=importance", "run.symbols=3000"],
    ] {
        let alarms = flagged(&runs(1, &case), &runs(201, &case));
        assert!(alarms <= 10, "{case:?}: {alarms}");
    }
}

#[test]
fn latency_has_a_tolerance_and_the_host_is_not_blamed_on_the_pipeline() {
    let base = run_on(2, &["run.symbols=100"]);
    let timed = |raw, own| {
        let latency = |p50| {
            let mut latency = Latency::default();
            (latency.count, latency.p50) = (100, p50);
            Some(latency)
        };
        let mut report = base.clone();
        (
            report.points[0].latency_ns,
            report.points[0].latency_without_stalls_ns,
        ) = (latency(raw), latency(own));
        report
    };
    let verdicts = [
        timed(150, 150),
        timed(151, 151),
        timed(900, 120),
        base.clone(),
    ]
    .map(|new| compare(&timed(100, 100), &new).verdict);
    assert_eq!(
        verdicts,
        [
            Verdict::Pass,
            Verdict::Fail,
            Verdict::Inconclusive,
            Verdict::Inconclusive
        ]
    );

    let mut elsewhere = base.clone();
    elsewhere.host.cores += 1;
    assert_mentions(&compare(&base, &elsewhere).warnings[0], &["hosts differ"]);
    assert!(compare(&base, &base).warnings.is_empty());
}

#[test]
fn a_point_that_is_gone_does_not_pass() {
    let [old, new] = [
        "sweep.link.antennas=[8, 16]",
        "sweep.link.antennas=[16, 32]",
    ]
    .map(|sweep| run_on(2, &["run.symbols=100", sweep]));
    let comparison = compare(&old, &new);
    assert_eq!(comparison.verdict, Verdict::Inconclusive);
    assert_mentions(&comparison.warnings[0], &["no baseline for 1"]);
}

#[test]
fn points_match_in_any_unit() {
    let [old, same, other] = ["[100 mW, 1 W]", "[30 dBm, 0.1 W]", "[101 mW, 1 W]"].map(|values| {
        run_on(
            2,
            &[
                "run.symbols=100",
                &format!("sweep.link.users.0.power={values}"),
            ],
        )
    });
    assert_eq!(
        [&same, &other].map(|new| compare(&old, new).verdict),
        [Verdict::Pass, Verdict::Inconclusive]
    );
}

#[test]
fn a_run_too_short_to_show_a_rise_does_not_pass() {
    let [long, short] = ["run.symbols=1e5", "run.symbols=10"].map(|symbols| run_on(2, &[symbols]));
    assert_eq!(compare(&long, &short).verdict, Verdict::Inconclusive);
    assert_eq!(compare(&short, &long).verdict, Verdict::Pass);
}

#[test]
fn a_bursty_run_does_not_widen_the_baseline() {
    let old = run_on(2, &["run.symbols=1e6"]);
    for (power, seed) in [300, 30]
        .into_iter()
        .flat_map(|power| (1..=3).map(move |seed| (power, seed)))
    {
        let interferer = format!(
            "impairments.interferer={{power: {power} mW, duty_cycle: 0.1, burst_symbols: 50000}}"
        );
        let new = run_on(
            2,
            &["run.symbols=1e6", &interferer, &format!("seed={seed}")],
        );
        assert_ne!(
            compare(&old, &new).verdict,
            Verdict::Pass,
            "{power} mW, seed {seed}"
        );
    }
}

#[test]
fn packet_error_rates_are_compared() {
    let [old, same, long] = [(2, 1), (2, 2), (64, 1)].map(|(bytes, seed)| {
        run_on(
            2,
            &[
                "link.antennas=160",
                &format!("control.message_bytes={bytes}"),
                &format!("seed={seed}"),
            ],
        )
    });
    let verdicts = |old: &Report, new| -> Vec<_> {
        compare(old, new)
            .changes
            .into_iter()
            .map(|change| (change.name, change.verdict))
            .collect()
    };
    let expected = |packets| {
        [
            ("sser".to_owned(), Verdict::Pass),
            ("packet_error_rate".to_owned(), packets),
        ]
    };
    let none = run_on(2, &["link.antennas=160"]);
    // The first reports lack the inflation.
    let mut first = old.clone();
    first.points[0].control.as_mut().unwrap().variance_inflation = None;
    for old in [&old, &first] {
        assert_eq!(verdicts(old, &same), expected(Verdict::Pass));
        assert_eq!(verdicts(old, &long), expected(Verdict::Fail));
        assert_eq!(verdicts(old, &none), expected(Verdict::Inconclusive));
    }
}

#[test]
fn a_pass_states_the_rise_that_it_ruled_out_and_can_be_held_to_one() {
    let mut strict = Tolerances::default();
    strict.max_rise = Some(0.2);
    let judge = |old: &Report, new: &Report| {
        Comparison::new(
            std::slice::from_ref(old),
            std::slice::from_ref(new),
            &strict,
        )
        .unwrap()
        .changes
        .remove(0)
    };
    let passes = |old: &[Report], new: &[Report]| {
        old.iter()
            .zip(new)
            .filter(|(old, new)| judge(old, new).verdict == Verdict::Pass)
            .count()
    };
    for (channel, least_unchanged) in [("channel={}", 180), ("channel.doppler=20 kHz", 0)] {
        let old = runs(1, &[channel]);
        let unchanged = passes(&old, &runs(201, &[channel]));
        let worse = passes(&old, &runs(401, &[channel, "link.users.0.power=9.44 mW"]));
        println!(
            "{channel}: {unchanged} unchanged links and {worse} that are 20% worse passed, of 200"
        );
        assert!(
            unchanged >= least_unchanged && worse <= 9,
            "{channel}: {unchanged}, {worse}"
        );
    }

    let [old, new] = ["seed=1", "seed=2"].map(|seed| run_on(2, &["run.symbols=2e4", seed]));
    let change = compare(&old, &new).changes.remove(0);
    assert!(
        change.verdict == Verdict::Pass && change.ruled_out_rise > Some(0.2),
        "{change:?}"
    );
    assert_mentions(&change.detail, &["% is ruled out"]);
    assert_mentions(
        &judge(&old, &new).detail,
        &["20% is not", "times the symbols"],
    );
    let clean = run_on(2, &["link.antennas=1024", "run.symbols=1000"]);
    assert_eq!(
        [
            compare(&clean, &clean).verdict,
            judge(&clean, &clean).verdict
        ],
        [Verdict::Pass, Verdict::Inconclusive]
    );
}
