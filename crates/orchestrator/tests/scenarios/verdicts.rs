//! Evidence that cannot carry a pass, and the advice that comes with it.

use simolab_orchestrator::report::{Budget, Verdict};

use super::*;

fn budget(overrides: &[&str]) -> Budget {
    point(overrides).budgets.unwrap().remove(0)
}

#[test]
fn one_frame_shows_no_rate() {
    let one_frame = "run={mode: realtime, symbols: 32, deadline: 1 h}";
    for name in ["frame_loss", "late_frames"] {
        let open = budget(&[one_frame, &format!("budgets.{name}=1e-9")]);
        assert_eq!(
            (open.verdict, open.ci95.map(|ci95| ci95[1] > 0.97)),
            (Verdict::Inconclusive, Some(true))
        );
        assert_eq!(
            budget(&[one_frame, &format!("budgets.{name}=0")]).verdict,
            Verdict::Pass
        );

        let limit = format!("budgets.{name}=0.01");
        let symbols = budget(&[one_frame, &limit]).symbols_to_settle.unwrap();
        assert_eq!(
            budget(&[one_frame, &limit, &format!("run.symbols={symbols}")]).verdict,
            Verdict::Pass
        );
    }
}

#[test]
fn the_advised_length_settles_a_budget() {
    let cases: [&[&str]; 4] = [
        &[
            "link.antennas=64",
            "channel.doppler=10 Hz",
            "run={symbols: 2e4}",
            "budgets.sser=1e-3",
        ],
        &[
            "link.antennas=16",
            "channel={doppler: 200 Hz, correlation: 0.2}",
            "run={symbols: 2e3}",
            "budgets.sser=0.02",
        ],
        &["run.symbols=5000", "budgets.sser=4.5e-3"],
        &[
            "link.antennas=642",
            "run={symbols: 100, estimator: importance}",
            "budgets.sser=2e-9",
        ],
    ];
    for case in cases {
        let mut settled = Vec::new();
        for seed in (1..=4).map(|seed| format!("seed={seed}")) {
            let case = [case, &[&seed]].concat();
            if let Some(symbols) = budget(&case).symbols_to_settle {
                assert!(symbols < 30_000_000, "{case:?}: {symbols}");
                settled.push(
                    budget(&[&case[..], &[&format!("run.symbols={symbols}")]].concat()).verdict,
                );
            }
        }
        assert!(
            settled.len() >= 2 && !settled.contains(&Verdict::Inconclusive),
            "{case:?}: {settled:?}"
        );
    }
}

#[test]
fn a_pass_on_outages_says_how_few_cycles_it_rests_on() {
    let control = "control={message_bits: 2, survival_time: 5 us}";
    for limit in [
        "budgets.survival_violations=0",
        "budgets.consecutive_failures=5",
    ] {
        let passed = budget(&[control, limit, "run.symbols=2000"]);
        assert_eq!(passed.verdict, Verdict::Pass);
        assert_mentions(&passed.detail, &["1000 cycles", "under 3.68e-3"]);
        // Five cycles could not have missed it.
        assert_eq!(
            budget(&[control, limit, "run.symbols=10"]).verdict,
            Verdict::Inconclusive
        );
    }
}

#[test]
fn a_receiver_that_is_still_learning_does_not_fail_the_link_for_it() {
    let link = [
        "link.antennas=128",
        "detector={gains: tracked, thresholds: trained, training_symbols: 8}",
    ];
    let long_run = errors(&[link[0], link[1], "run.symbols=1e7"]).sser.unwrap();
    for symbols in ["run.symbols=3000", "run.symbols=30_000"] {
        let (covered, _) = coverage(&[link[0], link[1], symbols], long_run);
        println!("{symbols}: {covered} of the intervals held the long-run rate");
        assert!(covered >= 0.92, "{symbols}: {covered}");
    }
}

#[test]
fn an_interferer_that_a_ramp_makes_bursty_is_allowed_for() {
    let interferer = "impairments.interferer={power: 1 mW, burst_symbols: 50_000}";
    let ramp = "script=[{at: 0 s, ramp: 50 ms, set: {impairments.interferer.duty_cycle: 0}}]";
    assert!(errors(&[interferer, ramp]).ci95[1] > 0.5);
}
