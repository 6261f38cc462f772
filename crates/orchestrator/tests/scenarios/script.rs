//! Scripts, and what the receiver knows while they run.

use simolab_orchestrator::report::{Segment, Verdict};
use statrs::function::gamma::gamma_lr;

use super::*;

/// At 2 MHz, 10 ms are 20,000 symbols.
fn segments(overrides: &[&str]) -> Vec<Segment> {
    point(overrides).segments.unwrap()
}

/// The SSER at N = 128 of true `levels` that are decided between `thresholds`, computed with statrs.
fn closed_form(levels: [f64; 4], thresholds: &[f64]) -> f64 {
    let below = |level: f64| {
        [0.0]
            .into_iter()
            .chain(
                thresholds
                    .iter()
                    .map(move |d| gamma_lr(128.0, 128.0 * d / level)),
            )
            .chain([1.0])
    };
    let right = levels.iter().enumerate().map(|(rank, level)| {
        below(*level).nth(rank + 1).unwrap() - below(*level).nth(rank).unwrap()
    });
    1.0 - right.sum::<f64>() / 4.0
}

#[test]
fn initial_gains_give_the_closed_form_for_mismatched_thresholds() {
    for (user, gain) in [(0, -3.0), (1, -3.0), (1, 3.0), (0, -0.5f64)] {
        let script =
            format!("script=[{{at: 10 ms, set: {{link.users.{user}.path_gain: {gain} dB}}}}]");
        let point = point(&[&script, "detector.gains=initial"]);
        let mut on = [
            point.design.tx_levels_w[0][1],
            point.design.tx_levels_w[1][1],
        ];
        on[user] *= 10f64.powf(gain / 10.0);
        let expected = closed_form(
            [0.0, on[0], on[1], on[0] + on[1]].map(|level| level + 0.01),
            &point.design.thresholds_w,
        );
        let [before, after] = &point.segments.unwrap()[..] else {
            panic!()
        };
        assert_rate(before.errors.symbol_errors, 20_000, point.design.sser);
        assert_rate(after.errors.symbol_errors, 80_000, expected);
        assert!((after.log10_ideal_sser.unwrap() - expected.log10()).abs() < 1e-8);
        assert_eq!(point.design.sser_ignores, ["the script"]);
    }
}

#[test]
fn tracked_gains_come_back_to_known_ones_within_4000_symbols() {
    // The second step swaps the two middle levels, which decisions alone cannot notice.
    for change in [
        "link.users.0.path_gain: -3 dB",
        "link.users.1.path_gain: -3 dB",
        "link.users.1.path_gain: 3 dB",
        "link.noise_power: 80 mW",
    ] {
        let script =
            format!("script=[{{at: 10 ms, set: {{{change}}}}}, {{at: 12 ms}}, {{at: 22 ms}}]");
        let run = |gains| {
            run_on(
                2,
                &[&script, gains, "sweep.seed={from: 1, to: 10, step: 1}"],
            )
            .points
        };
        let (known, tracked) = (run("detector.gains=known"), run("detector.gains=tracked"));
        let sser = |points: &[Point], index: usize| {
            points
                .iter()
                .map(|p| p.segments.as_ref().unwrap()[index].errors.sser.unwrap())
                .sum::<f64>()
        };
        // Each sum rests on 700 errors or more, so a ratio is good to 6%.
        for index in [0, 2, 3] {
            assert!(
                sser(&tracked, index) < 1.3 * sser(&known, index),
                "{change}, segment {index}"
            );
        }
        let settling = tracked
            .iter()
            .map(|point| point.segments.as_ref().unwrap()[1].settling_s.unwrap() * 2e6);
        println!(
            "{change}: settled after {:.0?} symbols",
            settling.collect::<Vec<_>>()
        );
        assert!(tracked[0].pilots.as_ref().unwrap().overhead < 0.035);
        assert_eq!(tracked[0].errors.as_ref().unwrap().symbols, 100_000);
    }
}

#[test]
fn a_step_is_exact_to_the_symbol_in_both_modes() {
    // Symbol 1235 starts at 617.5 µs. From there on, noise drowns both users.
    let case = [
        "link.antennas=2048",
        "run.symbols=1400",
        "detector.gains=initial",
        "script=[{at: 617.2 us, set: {link.noise_power: 1 kW}}]",
    ];
    for mode in ["run.mode=batch", "run.mode=realtime"] {
        let point = point(&[&case[..], &[mode]].concat());
        let [before, after] = &point.segments.unwrap()[..] else {
            panic!()
        };
        assert_eq!(
            (
                before.errors.symbols,
                before.errors.symbol_errors,
                after.errors.symbols
            ),
            (1235, 0, 165)
        );
        // Every symbol now reads as the top level, and is wrong unless it was that.
        let confusion = point.errors.unwrap().confusion.unwrap();
        assert_eq!(
            after.errors.symbol_errors,
            (0..3).map(|level| confusion[level][3]).sum::<u64>()
        );
        assert_rate(after.errors.symbol_errors, 165, 0.75);
    }
}

#[test]
fn a_ramp_is_even_in_decibels_and_a_later_step_takes_over_from_where_it_is() {
    let script = "script=[{at: 0 s, ramp: 40 ms, set: {link.noise_power: 1 W}}, {at: 30 ms, ramp: 10 ms, set: {link.noise_power: 10 mW}}]";
    let point = point(&[script, "link.antennas=32"]);
    let (timeline, on) = (point.timeline.unwrap(), &point.design.tx_levels_w);
    assert_eq!(timeline.len(), 200);
    for bins in timeline.chunks(10) {
        let theory = |millis: f64| {
            let decibels = if millis < 30.0 {
                millis / 2.0
            } else {
                (1.5 * (40.0 - millis)).max(0.0)
            };
            let levels = format!(
                "design={{method: custom, levels: [[0 W, {} W], [0 W, {} W]]}}",
                on[0][1], on[1][1]
            );
            load(
                BASE,
                &[
                    "link.antennas=32",
                    &levels,
                    &format!("link.noise_power={} dBm", 10.0 + decibels),
                ],
            )
            .unwrap()
            .design()
            .points[0]
                .design
                .sser
        };
        let expected = bins
            .iter()
            .map(|bin| theory(500.0 * (bin.start_s + bin.end_s)))
            .sum::<f64>()
            / 10.0;
        assert_rate(
            bins.iter().map(|bin| bin.symbol_errors).sum(),
            5000,
            expected,
        );
    }
}

#[test]
fn a_redesign_changes_the_levels_and_segment_budgets_judge_it() {
    let script = "script=[{at: 10 ms, name: blocked, set: {link.users.1.path_gain: -2 dB}}, {at: 20 ms, name: adapted, redesign: true}]";
    let report = run_on(
        2,
        &[
            script,
            "budgets.segments={blocked: {sser: 1e-2}, adapted: {sser: 1e-2}}",
        ],
    );
    let fresh = load(BASE, &["link.users.1.path_gain=-2 dB"])
        .unwrap()
        .design()
        .points
        .remove(0)
        .design;
    let [_, blocked, adapted] = &report.points[0].segments.as_ref().unwrap()[..] else {
        panic!()
    };
    assert_eq!(
        (&blocked.tx_levels_w, adapted.tx_levels_w.as_ref()),
        (&None, Some(&fresh.tx_levels_w))
    );
    assert_rate(adapted.errors.symbol_errors, 60_000, fresh.sser);
    let judged: Vec<_> = report.points[0]
        .budgets
        .iter()
        .flatten()
        .map(|b| (b.segment.as_deref().unwrap(), b.verdict))
        .collect();
    assert_eq!(
        judged,
        [("blocked", Verdict::Fail), ("adapted", Verdict::Pass)]
    );
}

#[test]
fn everything_at_once_counts_alike_on_any_threads_and_in_real_time() {
    for detector in [
        "detector.gains=known",
        "detector={gains: tracked, thresholds: trained}",
        "detector.thresholds=trained",
    ] {
        let case = [
            detector,
            "channel={model: rician, k_factor: 3 dB, correlation: 0.5, doppler: 1 kHz}",
            "impairments={tx_leakage: -30 dB, compression: {saturation: 2 W}, dc_offset: 1 mW, interferer: {power: 30 mW, duty_cycle: 0.1, burst_symbols: 50}}",
            "control={message_bits: 5, cycle_time: 7.5 us, survival_time: 20 us}",
            "script=[{at: 7.777 ms, ramp: 3 ms, set: {link.users.0.angle: 9 deg, link.users.0.path_gain: -2 dB}}, {at: 25.001 ms, redesign: true}]",
        ];
        let counts = |threads, mode| {
            let point = run_on(threads, &[&case[..], &[mode]].concat())
                .points
                .remove(0);
            let segments: Vec<_> = point
                .segments
                .unwrap()
                .into_iter()
                .map(|s| (s.errors, s.control, s.settling_s))
                .collect();
            let series: Vec<_> = point
                .timeline
                .unwrap()
                .iter()
                .map(|bin| (bin.symbols, bin.symbol_errors))
                .collect();
            (point.errors, point.control, segments, series)
        };
        let expected = counts(1, "run.mode=batch");
        assert_eq!(counts(2, "run.mode=batch"), expected, "{detector}");
        assert_eq!(counts(2, "run.mode=realtime"), expected, "{detector}");
    }
}

#[test]
fn steps_in_any_order_are_run_in_the_order_of_time() {
    let names: Vec<_> = segments(&[
        "script=[{at: 2 ms}, {at: 1 ms, name: a}, {at: 1 ms}]",
        "run.symbols=5000",
    ])
    .into_iter()
    .map(|s| s.name)
    .collect();
    assert_eq!(names, ["start", "a", "step 1"]);
}

#[test]
fn impossible_scripts_are_refused_before_the_run() {
    let cases: [(&str, &[&str]); 9] = [
        (
            "[{at: 50 ms}]",
            &["script.0.at", "after the end", "50.0 ms"],
        ),
        (
            "[{at: 1 ms, set: {link.antennas: 4}}]",
            &["script.0.set.link.antennas", "change during a run"],
        ),
        (
            "[{at: 1 ms, set: {link.users.0.power: 1 W}}]",
            &["redesign: true"],
        ),
        (
            "[{at: 1 ms, set: {link.users.5.path_gain: 1}}]",
            &["list of 2"],
        ),
        (
            "[{at: 1 ms, set: {link.noise_power: 3}}]",
            &["script.0.set.link.noise_power", "no unit"],
        ),
        (
            "[{at: 1 ms, set: {channel.k_factor: 3 dB}}]",
            &["model: rician"],
        ),
        (
            "[{at: 1 ms, set: {channel.correlation: 2}}]",
            &["out of range"],
        ),
        (
            "[{at: 1 ms, ramp: 1 ms, set: {impairments.adc: {full_scale: 1 W}}}]",
            &["both ends"],
        ),
        (
            "[{at: 1 ms, name: a}, {at: 2 ms, name: a}]",
            &["script.1.name"],
        ),
    ];
    for (script, parts) in cases {
        assert_mentions(&refusal(&[&format!("script={script}")]), parts);
    }
    assert_mentions(
        &refusal(&[
            "script=[{at: 1 ms, name: crane}]",
            "budgets.segments.crame.sser=0.1",
        ]),
        &["did you mean `crane`"],
    );
}
