//! Importance sampling of packets, against reference values and against counted packets.

use simolab_orchestrator::report::{Control, Verdict};
use simolab_orchestrator::{Checkpoints, Comparison, Tolerances, merge};

use super::*;

const IMPORTANCE: &str = "run.estimator=importance";
const PACKETS: &str = "control.message_bits=256";
const HELD: &str = "channel.coherence_symbols=256";
const CELL: [&str; 2] = [
    "link.users=[{power: 316 mW}, {power: 200 mW}, {power: 316 mW}, {power: 100 mW}, {power: 8 mW, order: 4}]",
    "link.group_size=2",
];

/// The antennas, and both users' packet error rates under fresh and under held fading. They are computed from the
/// laws of the energy, without this crate.
const REFERENCE: [(u32, [[f64; 2]; 2]); 3] = [
    (128, [[0.61453, 0.37886], [0.060859, 0.024441]]),
    (384, [[4.4954e-4, 2.2479e-4], [5.9473e-5, 2.2436e-5]]),
    (768, [[6.8753e-9, 3.4376e-9], [1.5044e-9, 6.0182e-10]]),
];
const FADINGS: [&str; 2] = ["channel.coherence_symbols=1", HELD];

fn estimated(overrides: &[&str]) -> Point {
    point(&[&[IMPORTANCE], overrides].concat())
}

/// Each user's rate, the mean and the cycles', with their intervals.
fn rates(control: &Control) -> Vec<(f64, [f64; 2])> {
    let users = control.users.iter().flatten();
    let mut rates: Vec<_> = users
        .map(|user| (user.packet_error_rate.unwrap(), user.ci95))
        .collect();
    rates.push((control.packet_error_rate.unwrap(), control.ci95));
    rates.extend(control.cycle_error_rate.zip(control.cycle_ci95));
    rates
}

fn standard_error([lower, upper]: [f64; 2]) -> f64 {
    (upper - lower) / 3.92
}

#[track_caller]
fn assert_agree(weighted: &Control, counted: &Control) {
    assert!(weighted.importance.is_some() && counted.importance.is_none());
    for ((a, a_interval), (b, b_interval)) in rates(weighted).into_iter().zip(rates(counted)) {
        let error = standard_error(a_interval).hypot(standard_error(b_interval));
        println!("{a:.3e} weighted, {b:.3e} counted, ± {error:.1e}");
        assert!(
            error < 0.12 * a && (a - b).abs() < 3.5 * error,
            "{a:e} and {b:e}, ± {error:e}"
        );
    }
}

#[track_caller]
fn assert_agrees_with_counting(overrides: &[&str]) -> Control {
    let weighted = estimated(overrides).control.unwrap();
    let counted = point(&[overrides, &["run.symbols=1e6"]].concat());
    assert_agree(&weighted, &counted.control.unwrap());
    weighted
}

#[test]
fn it_meets_the_reference_values_within_5_percent() {
    for (antennas, truths) in REFERENCE {
        for (fading, truths) in FADINGS.into_iter().zip(truths) {
            let antennas = format!("link.antennas={antennas}");
            let report = run_on(
                1,
                &[
                    IMPORTANCE,
                    PACKETS,
                    fading,
                    &antennas,
                    "run.symbols=200_000",
                ],
            );
            let control = report.points[0].control.as_ref().unwrap();
            for ((rate, [lower, upper]), truth) in rates(control).into_iter().zip(truths) {
                println!(
                    "{antennas}, {fading}: {lower:.4e} to {upper:.4e} for {truth:e} in {:?} s",
                    report.elapsed_s
                );
                assert!(lower > 0.95 * rate && upper < 1.05 * rate);
                assert!((rate - truth).abs() < 3.5 * standard_error([lower, upper]));
            }
        }
    }
}

#[test]
#[ignore = "makes 400 runs"]
fn the_interval_holds_the_truth_in_186_of_200_seeds() {
    let (antennas, truths) = REFERENCE[2];
    let antennas = format!("link.antennas={antennas}");
    for (fading, truths) in FADINGS.into_iter().zip(truths) {
        let seeds = "sweep.seed={from: 1, to: 200, step: 1}";
        let report = run_on(
            2,
            &[
                IMPORTANCE,
                PACKETS,
                fading,
                &antennas,
                "run.symbols=20_000",
                seeds,
            ],
        );
        for (user, truth) in truths.into_iter().enumerate() {
            let estimates = report
                .points
                .iter()
                .map(|point| rates(point.control.as_ref().unwrap())[user]);
            // An interval from 0 to 1 holds anything, so it counts as a miss.
            let holds = |(_, [lower, upper]): &(f64, [f64; 2])| {
                *lower > 0.0 && (*lower..=*upper).contains(&truth)
            };
            let covered = estimates.clone().filter(holds).count();
            let mean = estimates.map(|(rate, _)| rate).sum::<f64>() / 200.0;
            println!("{fading}, user {user}: {covered} of 200, mean {mean:e} for {truth:e}");
            assert!(covered >= 186 && (mean / truth - 1.0).abs() < 0.02);
        }
    }
}

#[test]
fn a_cell_agrees_with_counting_on_a_rician_correlated_doppler_channel() {
    let channel = "channel={model: rician, k_factor: 0 dB, correlation: 0.4, doppler: 20 kHz}";
    assert_agrees_with_counting(&[
        CELL[0],
        CELL[1],
        channel,
        "link.antennas=48",
        "control.message_bits=8",
    ]);
}

#[test]
fn so_do_messages_of_two_lengths_in_blocks_that_ignore_them() {
    assert_agrees_with_counting(&[
        "link.users=[{power: 316 mW, order: 4}, {power: 316 mW}]",
        "channel.coherence_symbols=7",
        "control={message_bits: 10, cycle_time: 8 us}",
    ]);
}

#[test]
fn so_does_tdma_through_an_uneven_front_end() {
    assert_agrees_with_counting(&[
        "link.access=tdma",
        "link.antennas=14",
        "channel.coherence_symbols=30",
        "impairments={gain_mismatch: 1 dB, dead_antennas: 2}",
        "control={message_bits: 12, cycle_time: 6.5 us}",
    ]);
}

#[test]
fn bursts_that_strike_several_groups_leave_the_cycles_rate_open() {
    let control = assert_agrees_with_counting(&[
        "link.users=[{power: 316 mW}, {power: 316 mW}, {power: 316 mW}, {power: 316 mW}]",
        "link.group_size=2",
        "impairments.interferer={power: 10 mW, duty_cycle: 0.1, burst_symbols: 11}",
        "control.message_bits=8",
    ]);
    assert_eq!(control.cycle_error_rate, None);
    assert!(
        control
            .importance
            .unwrap()
            .not_estimated
            .contains(&"cycle_error_rate".to_owned())
    );
}

#[test]
fn each_segment_has_its_own_rates_and_no_packet_straddles_a_step() {
    let step = |at: &str| format!("script=[{{at: {at}, set: {{link.noise_power: 100 mW}}}}]");
    let packets = "control.message_bits=8";
    let weighted = estimated(&[packets, &step("20 ms")]);
    let counted = point(&[packets, &step("200 ms"), "run.symbols=1e6"]);
    assert_agree(
        weighted.control.as_ref().unwrap(),
        counted.control.as_ref().unwrap(),
    );
    for (weighted, counted) in weighted
        .segments
        .unwrap()
        .into_iter()
        .zip(counted.segments.unwrap())
    {
        assert_agree(&weighted.control.unwrap(), &counted.control.unwrap());
    }
    assert_mentions(
        &refusal(&[IMPORTANCE, packets, &step("20.001 ms")]),
        &["straddles", "0.02 s"],
    );
    assert_mentions(
        &refusal(&[IMPORTANCE, "control.message_bits=70000"]),
        &["65536 symbols"],
    );
}

fn verdicts(point: &Point) -> Vec<Verdict> {
    point
        .budgets
        .iter()
        .flatten()
        .map(|budget| budget.verdict)
        .collect()
}

#[test]
fn runs_of_failed_cycles_are_not_estimated_and_pass_no_budget() {
    let point = estimated(&[
        "link.antennas=384",
        "run.symbols=20_000",
        "control={message_bits: 256, survival_time: 1 ms}",
        "budgets={packet_error_rate: 4e-4, worst_packet_error_rate: 3.5e-4, cycle_time: 1 ms, \
         consecutive_failures: 9, survival_violations: 9}",
    ]);
    let open = Verdict::Inconclusive;
    assert_eq!(
        verdicts(&point),
        [Verdict::Pass, Verdict::Fail, Verdict::Pass, open, open]
    );
    let control = point.control.unwrap();
    assert_eq!(
        (
            control.cycles,
            control.failed_cycles,
            control.survival_violations
        ),
        (0, 0, None)
    );
    assert!(
        control
            .importance
            .unwrap()
            .not_estimated
            .contains(&"consecutive_failures".to_owned())
    );
}

#[test]
fn degenerate_weights_pass_no_budget_and_no_comparison() {
    let budgets = "budgets={packet_error_rate: 0.5, worst_packet_error_rate: 0.5}";
    let run = |symbols| {
        run_on(
            2,
            &[
                IMPORTANCE,
                PACKETS,
                HELD,
                "link.antennas=384",
                budgets,
                symbols,
            ],
        )
    };
    let short = run("run.symbols=600");
    assert_eq!(verdicts(&short.points[0]), [Verdict::Inconclusive; 2]);
    let needed = short.points[0].budgets.as_ref().unwrap()[1].symbols_to_settle;
    let needed = format!("run.symbols={}", needed.unwrap());
    let long = run(&needed);
    assert_eq!(verdicts(&long.points[0]), [Verdict::Pass; 2]);
    assert_eq!(compared(long, short), Verdict::Inconclusive);
}

fn compared(old: Report, new: Report) -> Verdict {
    let changes = Comparison::new(&[old], &[new], &Tolerances::default())
        .unwrap()
        .changes;
    changes
        .iter()
        .find(|change| change.name == "packet_error_rate")
        .unwrap()
        .verdict
}

#[test]
fn compare_sees_a_rise_that_only_the_packets_have() {
    let run = |change| {
        run_on(
            2,
            &[
                IMPORTANCE,
                PACKETS,
                HELD,
                "link.antennas=384",
                "run.symbols=20_000",
                change,
            ],
        )
    };
    let old = run("seed=1");
    assert_eq!(compared(old.clone(), run("seed=2")), Verdict::Pass);
    assert_eq!(
        compared(old, run("channel.coherence_symbols=64")),
        Verdict::Fail
    );
}

#[test]
fn a_stop_rule_waits_for_every_users_packets() {
    let point = estimated(&[
        PACKETS,
        HELD,
        "link.antennas=384",
        "run.symbols=1e7",
        "run.stop.precision=10%",
    ]);
    assert_eq!(point.stopped_by.as_deref(), Some("precision"));
    for (rate, [lower, upper]) in rates(&point.control.unwrap()) {
        assert!(lower >= 0.9 * rate && upper <= 1.1 * rate);
    }
}

#[test]
fn shards_and_threads_give_the_numbers_of_one_run() {
    let keys = [
        IMPORTANCE,
        CELL[0],
        CELL[1],
        "link.antennas=512",
        "channel.doppler=1 kHz",
        "control.message_bits=16",
        "run.symbols=20_000",
    ];
    let folder = tempfile::tempdir().unwrap();
    let shards = [0, 1].map(|shard| {
        let path = folder.path().join(shard.to_string());
        std::fs::create_dir(&path).unwrap();
        let campaign = load(BASE, &keys).unwrap();
        let shard = format!("{shard}/2").parse().ok();
        let mut checkpoints = Checkpoints::open(&path, &campaign, shard, false).unwrap();
        campaign.run_with_checkpoints(&mut checkpoints, &options(2), &mut |_| {});
        path
    });
    let whole = run_on(1, &keys).points.remove(0);
    assert!(
        !whole
            .control
            .as_ref()
            .unwrap()
            .importance
            .as_ref()
            .unwrap()
            .degenerate
    );
    assert_eq!(merge(&shards).unwrap().points[0].control, whole.control);
}

#[test]
fn packets_leave_the_symbol_errors_as_they_are() {
    let short = "run.symbols=10_000";
    assert_eq!(
        estimated(&[short, PACKETS, HELD]).errors,
        estimated(&[short, HELD]).errors
    );
}
