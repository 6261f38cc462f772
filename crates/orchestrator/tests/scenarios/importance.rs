//! Importance sampling, against the closed form and against plain Monte Carlo.

use simolab_orchestrator::report::Verdict;

use super::*;

const IMPORTANCE: &str = "run.estimator=importance";

fn estimated(overrides: &[&str]) -> Point {
    point(&[&[IMPORTANCE], overrides].concat())
}

/// The estimate and its standard error.
fn estimate(errors: &Errors) -> (f64, f64) {
    (
        errors.sser.unwrap(),
        (errors.ci95[1] - errors.ci95[0]) / 3.92,
    )
}

#[track_caller]
fn assert_agree((a, a_error): (f64, f64), (b, b_error): (f64, f64)) {
    let error = a_error.hypot(b_error);
    assert!(
        error < 0.12 * a && (a - b).abs() < 4.0 * error,
        "{a:e} and {b:e}, with an error of {error:e}"
    );
}

#[test]
fn it_matches_the_closed_form_within_2_percent_at_1e_9_and_1e_15() {
    for (antennas, level) in [(642, -9.0), (1126, -15.0)] {
        let point = estimated(&[&format!("link.antennas={antennas}"), "run.symbols=250_000"]);
        let (errors, truth) = (point.errors.unwrap(), point.design.sser);
        println!(
            "N = {antennas}: {:?} in {:?}, closed form {truth:e}",
            errors.sser, errors.ci95
        );
        assert!((point.design.log10_sser - level).abs() < 0.1, "{truth:e}");
        let (value, error) = estimate(&errors);
        assert!((value / truth - 1.0).abs() < 0.02 && 1.96 * error < 0.02 * truth);
    }
}

#[test]
fn it_matches_the_closed_form_for_other_designs_and_wrong_thresholds() {
    let cases: [&[&str]; 5] = [
        &["link.antennas=1024", "detector.thresholds=midpoint"],
        &["link.antennas=512", "design.method=serm-free"],
        &["link.access=tdma"],
        &[
            "link.antennas=8192",
            "link.users=[{power: 1 W, order: 3}, {power: 2 W}, {power: 0.5 W}]",
            "run.symbols=20_000",
        ],
        &[
            "link.antennas=1024",
            "detector.gains=initial",
            "script=[{at: 0 s, set: {link.users.1.path_gain: -0.3 dB}}]",
        ],
    ];
    for case in cases {
        let point = estimated(&[&["run.symbols=40_000"], case].concat());
        let truth = 10f64.powf(
            point
                .segments
                .unwrap()
                .last()
                .unwrap()
                .log10_ideal_sser
                .unwrap(),
        );
        assert!(truth < 1e-6, "{case:?}: {truth:e}");
        assert_agree(estimate(&point.errors.unwrap()), (truth, 0.0));
    }
}

#[test]
fn it_matches_monte_carlo_near_1e_5_where_there_is_no_closed_form() {
    // One user and few antennas keep 30 million plain symbols quick.
    let link = ["link.users=[{power: 40 mW}]", "run.symbols=3e7"];
    let cases: [&[&str]; 3] = [
        &[
            "link.antennas=27",
            "impairments.adc={bits: 3, full_scale: 0.3 W}",
        ],
        &["link.antennas=21", "channel.correlation=0.6"],
        &[
            "link.antennas=14",
            "channel={model: rician, k_factor: 3 dB}",
        ],
    ];
    for case in cases {
        let plain = errors(&[&link, case].concat());
        let tilted = estimated(&[&link, case, &["run.symbols=1e6"]].concat())
            .errors
            .unwrap();
        println!(
            "{case:?}: {:?} by Monte Carlo, {:?} by importance sampling",
            plain.ci95, tilted.ci95
        );
        assert!(
            (3e-6..5e-5).contains(&plain.sser.unwrap()),
            "{case:?}: {:?}",
            plain.sser
        );
        assert_agree(estimate(&plain), estimate(&tilted));
    }
}

#[test]
fn it_matches_monte_carlo_for_each_user_with_every_impairment() {
    let case = [
        "link.users=[{power: 316 mW, angle: 10 deg}, {power: 316 mW, angle: 11 deg}]",
        "channel={model: rician, k_factor: 0 dB, correlation: 0.3}",
        "impairments={tx_leakage: -25 dB, compression: {saturation: 5 W}, gain_mismatch: 1 dB, dead_antennas: 3, \
         dc_offset: 1 mW, adc: {bits: 5, full_scale: 8 W}, interferer: {power: 5 mW, duty_cycle: 0.2}}",
        "run.symbols=400_000",
    ];
    let (plain, tilted) = (errors(&case), estimated(&case).errors.unwrap());
    assert_agree(estimate(&plain), estimate(&tilted));
    for (plain, tilted) in plain.users.iter().zip(&tilted.users) {
        let [plain, tilted] = [plain, tilted].map(|user| {
            (
                user.ser.unwrap(),
                (user.ser_ci95[1] - user.ser_ci95[0]) / 3.92,
            )
        });
        assert_agree(plain, tilted);
    }
}

#[test]
fn its_interval_covers_the_truth() {
    let link = [IMPORTANCE, "link.antennas=642", "run.symbols=3000"];
    let truth = load(BASE, &link).unwrap().design().points[0].design.sser;
    let (covered, width) = coverage(&link, truth);
    println!("covered {covered}, width {:.3}", width / truth);
    assert!(
        covered >= 0.9 && width < 0.5 * truth,
        "{covered}, {width:e}"
    );
}

#[test]
fn its_counts_do_not_depend_on_the_threads() {
    let on = |threads| run_on(threads, &[IMPORTANCE, "run.symbols=60_000"]).points;
    assert_eq!(on(1), on(2));
}

#[test]
fn degenerate_weights_pass_nothing() {
    for budgets in ["budgets={}", "budgets={sser: 0.5}"] {
        let point = estimated(&["link.antennas=642", "run.symbols=100", budgets]);
        assert!(point.errors.unwrap().importance.unwrap().degenerate);
        assert_eq!(point.verdict, Some(Verdict::Inconclusive));
    }
}

#[test]
fn it_says_why_it_does_not_apply() {
    let trace = format!(
        "channel={{model: trace, trace: '{}/../channel/tests/traces/c64.npy'}}",
        env!("CARGO_MANIFEST_DIR")
    );
    let cases: [(&[&str], &str); 4] = [
        (
            &["radio={send_to: '127.0.0.1:1', listen: '127.0.0.1:2'}"],
            "a radio",
        ),
        (&[&trace, "link.antennas=3"], "a trace"),
        (&["detector.gains=tracked"], "tracked"),
        (&["run.mode=realtime"], "real time"),
    ];
    for (case, reason) in cases {
        assert_mentions(
            &refusal(&[&[IMPORTANCE], case].concat()),
            &["run.estimator", reason],
        );
    }
}

#[test]
fn an_interferer_that_is_rarely_on_or_rarely_off_gets_its_share() {
    // A step in the noise that the receiver misses is an interferer that is always on, and has a closed form.
    let link = ["link.antennas=768", "run.symbols=20_000"];
    let step = [
        "detector.gains=initial",
        "script=[{at: 0 s, set: {link.noise_power: 110 mW}}]",
    ];
    let stepped = estimated(&[link, step].concat());
    let (on, off) = (
        10f64.powf(stepped.segments.unwrap()[0].log10_ideal_sser.unwrap()),
        stepped.design.sser,
    );
    assert!(on > 0.2 && off < 1e-10);
    for duty in [0.0, 1e-15, 1e-10, 1e-5, 0.999, 1.0] {
        let interferer = format!("impairments.interferer={{power: 100 mW, duty_cycle: {duty}}}");
        let errors = estimated(&[&link[..], &[&interferer]].concat())
            .errors
            .unwrap();
        assert_agree(estimate(&errors), (duty * on + (1.0 - duty) * off, 0.0));
    }
}

/// Five strong lines of sight, whose errors come from rare alignments of the users' phases. Their SSER
/// is 2.55e-7.
const RARE_PHASES: [&str; 4] = [
    "link={antennas: 256, noise_power: 0.01 mW, users: [{power: 25 dBm, angle: -46 deg}, \
     {power: 25 dBm, angle: -42 deg}, {power: 25 dBm, angle: -23 deg}, {power: 25 dBm, angle: 34 deg}, \
     {power: 25 dBm, angle: 60 deg}]}",
    "channel={model: rician, k_factor: 40 dB}",
    "run.symbols=30_000",
    "budgets.sser=5e-8",
];

#[test]
fn a_sound_part_does_not_hide_a_degenerate_one() {
    let hiding_places: [&[&str]; 3] = [
        // An interferer's state.
        &["impairments.interferer={power: 100 mW, duty_cycle: 2e-8}"],
        // A segment.
        &["script=[{at: 7 ms, set: {impairments.interferer: {power: 100 mW, duty_cycle: 2e-8}}}]"],
        // A level: the lowest are lost in the noise now and then, and no phases change that.
        &["link.noise_power=3 mW"],
    ];
    for place in hiding_places {
        for seed in (1..=6).map(|seed| format!("seed={seed}")) {
            let point = estimated(&[&RARE_PHASES[..], place, &[&seed]].concat());
            assert!(point.errors.unwrap().ci95[1] > 2.55e-7, "{place:?}, {seed}");
            assert_ne!(point.verdict, Some(Verdict::Pass), "{place:?}, {seed}");
        }
    }
}

#[test]
fn a_segment_too_short_to_draw_its_errors_is_allowed_for() {
    let script = "script=[{at: 0 s, set: {link.users.0.path_gain: -10 dB}}, {at: 0.4 us, set: {link.users.0.path_gain: 0 dB}}]";
    let short = [
        "link.antennas=768",
        "run.symbols=5000",
        script,
        "sweep.seed={from: 1, to: 10, step: 1}",
    ];
    for point in run_on(2, &[&[IMPORTANCE], &short[..]].concat()).points {
        let truth = 10f64.powf(point.segments.unwrap()[0].log10_ideal_sser.unwrap()) / 5000.0;
        assert!(
            truth > 1e-7 && point.errors.unwrap().ci95[1] > truth,
            "{truth:e}"
        );
    }
}

#[test]
fn a_level_that_a_dc_offset_keeps_from_being_tilted_well_is_allowed_for() {
    // From SciPy's noncentral χ². As the offset grows, the lowest level comes to cause the errors.
    for (offset, truth) in [
        (5, 2.965e-9),
        (15, 7.944e-8),
        (20, 3.802e-7),
        (22, 6.918e-7),
        (23, 1.010e-6),
        (24, 1.292e-5),
    ] {
        let overrides = [
            "link.antennas=640",
            "run.symbols=20_000",
            &format!("impairments.dc_offset={offset} mW"),
        ];
        let errors = estimated(&overrides).errors.unwrap();
        println!("{offset} mW: {:?}, truth {truth:e}", errors.ci95);
        assert!(
            errors.ci95[1] > 0.9 * truth && (offset > 15 || errors.ci95[1] < 1.3 * truth),
            "{offset} mW"
        );
    }
}
