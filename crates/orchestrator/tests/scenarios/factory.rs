//! Channels, impairments and control statistics through the whole link.

use simolab_orchestrator::report::Verdict;

use super::*;

#[test]
fn distance_and_noise_figure_give_the_link_budget() {
    let site = [
        "link={antennas: 128, bandwidth: 1 MHz, noise_figure: 7 dB, carrier: 10 GHz, environment: DH, users: \
         [{power: 0 dBm, distance: 100 m, path_gain: -3 dB}, {power: 0 dBm, distance: 100 m, environment: los}]}",
        "link.shadowing=false",
    ];
    let point = point(&site);
    assert_matches_theory(&point);
    let gains = &point.design.path_gains_db;
    assert!(
        (gains[0] + 100.43).abs() < 1e-9 && (gains[1] + 93.84).abs() < 1e-9,
        "{gains:?}"
    );
    assert!((10.0 * point.design.noise_power_w.log10() + 136.975).abs() < 1e-3);
    let shadowed = |seed| {
        load(BASE, &[site[0], seed])
            .unwrap()
            .design()
            .points
            .remove(0)
            .design
            .path_gains_db
    };
    assert!(shadowed("seed=1") == shadowed("seed=1") && shadowed("seed=1") != shadowed("seed=2"));
}

#[test]
fn impairments_with_a_closed_form_match_it() {
    let theory = |overrides: &[&str]| {
        point(overrides)
            .segments
            .unwrap()
            .pop()
            .unwrap()
            .log10_ideal_sser
            .unwrap()
    };
    // An interferer that is always on is noise that the receiver has not been told about.
    let expected = theory(&[
        "detector.gains=initial",
        "script=[{at: 0 s, set: {link.noise_power: 32 mW}}]",
    ]);
    assert_rate(
        errors(&["impairments.interferer.power=22 mW"]).symbol_errors,
        100_000,
        10f64.powf(expected),
    );
    // With half of 256 antennas dead, the mean energy is that of 128 at half the power.
    let halved = "script=[{at: 0 s, set: {link.noise_power: 5 mW, link.users.0.path_gain: 0.5, link.users.1.path_gain: 0.5}}]";
    let expected = theory(&["detector.gains=initial", halved]);
    assert_rate(
        errors(&["link.antennas=256", "impairments.dead_antennas=128"]).symbol_errors,
        100_000,
        10f64.powf(expected),
    );
}

#[test]
fn trained_thresholds_match_ml_on_the_ideal_channel_and_beat_it_where_the_levels_have_moved() {
    let sser = |overrides: &[&str]| {
        errors(&[overrides, &["run.symbols=500_000"]].concat())
            .sser
            .unwrap()
    };
    let trained = "detector.thresholds=trained";
    assert!(sser(&[trained]) < 1.15 * sser(&[]));
    for fault in [
        "impairments.adc={bits: 3, full_scale: 3 W}",
        "impairments.compression.saturation=1 W",
        "impairments.tx_leakage=-13 dB",
    ] {
        assert!(sser(&[fault, trained]) < 0.5 * sser(&[fault]), "{fault}");
    }
    // Dead antennas only scale the energy, so the rest must do as well as that many ever could.
    assert!(
        sser(&[
            "link.antennas=256",
            "impairments.dead_antennas=128",
            trained
        ]) < 1.15 * sser(&[])
    );
    assert_eq!(
        point(&[trained, "channel.correlation=0.5"])
            .design
            .sser_ignores,
        ["antenna correlation", "the receiver's learning"]
    );
}

#[test]
fn the_interval_covers_the_truth_on_a_slowly_fading_channel() {
    // The runs last 20 and 200 Doppler periods.
    for (antennas, doppler) in [
        ("link.antennas=16", "channel.doppler=2 kHz"),
        ("link.antennas=64", "channel.doppler=2 kHz"),
        ("link.antennas=32", "channel.doppler=20 kHz"),
    ] {
        let case = [antennas, doppler, "run.symbols=20_000"];
        let truth = load(BASE, &case).unwrap().design().points[0].design.sser;
        let (covered, width) = coverage(&case, truth);
        println!("{case:?}: {covered} covered, mean width {width:.3} around {truth:.3}");
        assert!(
            covered >= 0.9 && width < 0.2,
            "{case:?}: {covered}, {width}"
        );
    }
}

#[test]
fn packets_and_outages_follow_from_independent_symbol_errors() {
    let case = [
        "link.antennas=64",
        "run.symbols=1e6",
        "control={message_bytes: 2, cycle_time: 10 us, survival_time: 25 us}",
    ];
    let budgets = "budgets={packet_error_rate: 0.9, cycle_time: 7 us, consecutive_failures: 99, survival_violations: 0}";
    let point = point(&[&case[..], &[budgets]].concat());
    let control = point.control.unwrap();
    assert_eq!(
        (
            control.cycles,
            control.cycle_time_s,
            control.min_cycle_time_s
        ),
        (50_000, 1e-5, 8e-6)
    );
    let failure = |rate: f64| 1.0 - (1.0 - rate).powi(16);
    let p = failure(point.design.sser);
    assert_rate(control.failed_cycles, 50_000, p);
    for (packets, user) in control
        .failed_packets
        .iter()
        .zip(point.errors.unwrap().users)
    {
        assert_rate(*packets, 50_000, failure(user.ser.unwrap()));
    }
    // Two failed cycles are survived. A violation starts with a good cycle and three bad ones.
    assert_rate(
        control.survival_violations.unwrap(),
        50_000,
        (1.0 - p) * p.powi(3),
    );
    let verdicts: Vec<_> = point
        .budgets
        .unwrap()
        .iter()
        .map(|budget| budget.verdict)
        .collect();
    assert_eq!(
        verdicts,
        [Verdict::Pass, Verdict::Fail, Verdict::Pass, Verdict::Fail]
    );
}

#[test]
fn a_trace_is_found_beside_its_scenario_and_must_fit_the_link() {
    use rand::{RngExt, SeedableRng};
    let folder = tempfile::tempdir().unwrap();
    let mut random = rand::rngs::SmallRng::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal) * 1e-4;
    let trace = ndarray::Array3::from_shape_simple_fn((20_000, 16, 2), || {
        num_complex::Complex32::new(normal() as f32, normal() as f32)
    });
    crate::traces::write_npy(&folder.path().join("g.npy"), &trace);
    let load = |overrides: &[&str]| {
        let mut source = Source::from_bytes(BASE.as_bytes(), &folder.path().join("s.yaml"))?;
        ["channel={model: trace, trace: g.npy}", "run.symbols=20_000"]
            .iter()
            .chain(overrides)
            .try_for_each(|a| source.set(a))?;
        Campaign::new(source)
    };
    assert_matches_theory(
        &load(&["link.antennas=16", "channel.normalize=true"])
            .unwrap()
            .run(&options(2), &mut |_| {})
            .points[0],
    );
    assert_mentions(
        &load(&["link.antennas=16"]).unwrap().warnings()[0],
        &["normalize"],
    );
    assert_mentions(
        &load(&[]).unwrap_err().to_string(),
        &["channel.trace", "(20000, 16, 2)", "(time, 128, 2)"],
    );
    assert_mentions(
        &load(&["channel.trace=h.npy"]).unwrap_err().to_string(),
        &["h.npy"],
    );
}

#[test]
fn keys_that_cannot_take_effect_are_refused() {
    let cases = [
        ("channel.k_factor=7 dB", "model: rician"),
        ("channel.model=rician", "channel.k_factor"),
        ("channel={doppler: 1 Hz, coherence_symbols: 9}", "not both"),
        ("link.users.0.distance=5 m", "link.carrier"),
        ("link.bandwidth=1 MHz", "either"),
        ("impairments.dead_antennas=129", "out of range"),
        (
            "impairments.adc={bits: 0, full_scale: 1 W}",
            "impairments.adc.bits",
        ),
        ("budgets.packet_error_rate=0.1", "`control`"),
        (
            "control={message_bytes: 100, cycle_time: 1 us}",
            "need 400 us",
        ),
    ];
    for (assignment, part) in cases {
        assert_mentions(&refusal(&[assignment]), &[part]);
    }
}
