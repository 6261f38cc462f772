//! Direct draws, against theory and against waveforms.

use simolab_orchestrator::{Checkpoints, merge};

use super::*;

const DIRECT: &str = "run.estimator=direct";

/// The point by waveforms and then by direct draws.
fn both(overrides: &[&str]) -> [Point; 2] {
    [point(overrides), point(&[overrides, &[DIRECT]].concat())]
}

/// The two runs share their data and their slow fading, so only counting noise sets them apart.
#[track_caller]
fn assert_alike(counts: [u64; 2], case: &[&str]) {
    let [waveform, direct] = counts.map(|count| count as f64);
    assert!(
        waveform > 100.0,
        "{case:?}: too few events to test: {counts:?}"
    );
    assert!(
        (waveform - direct).abs() < 4.0 * (waveform + direct).sqrt(),
        "{case:?}: {counts:?}"
    );
}

fn symbol_errors(point: &Point) -> u64 {
    point.errors.as_ref().unwrap().symbol_errors
}

#[test]
fn the_error_rate_is_that_of_theory() {
    for case in [
        &["link.antennas=1"][..],
        &["link.antennas=300", "run.symbols=1e7"],
        &["link.antennas=8", "link.access=tdma"],
        &[
            "link.antennas=1024",
            "link.users=[{power: 1 W}, {power: 1 W}, {power: 1 W}]",
            "link.noise_power=200 mW",
        ],
    ] {
        let point = point(&[case, &[DIRECT]].concat());
        assert_matches_theory(&point);
        assert_eq!(point.errors.unwrap().direct, Some(true));
    }
    assert_eq!(errors(&[]).direct, None);
}

/// The rates come from quadrature, weak user first.
#[test]
fn packets_fail_at_their_exact_rates() {
    for (antennas, hold, symbols, exact) in [
        (128, 1, "2e6", [0.61453, 0.37886]),
        (128, 256, "1e7", [0.060859, 0.024441]),
        (384, 1, "1e8", [4.4954e-4, 2.2479e-4]),
    ] {
        let report = point(&[
            DIRECT,
            "control.message_bits=256",
            &format!("link.antennas={antennas}"),
            &format!("channel.coherence_symbols={hold}"),
            &format!("run.symbols={symbols}"),
        ]);
        let control = report.control.unwrap();
        for (failed, rate) in control.failed_packets.iter().zip(exact) {
            assert_rate(*failed, control.cycles, rate);
        }
    }
}

#[test]
fn it_agrees_with_waveforms_at_1e_minus_3_on_rician_correlated_doppler_channels() {
    for [antennas, channel] in [
        [
            "link.antennas=80",
            "channel={model: rician, k_factor: 3 dB, correlation: 0.4, doppler: 1 kHz}",
        ],
        [
            "link.antennas=30",
            "channel={model: rician, k_factor: 10 dB, correlation: 0.9, doppler: 250 Hz}",
        ],
        [
            "link.antennas=240",
            "channel={model: rician, k_factor: -3 dB, correlation: 0.7, doppler: 10 kHz}",
        ],
    ] {
        let case = [
            antennas,
            channel,
            "link.users=[{power: 316 mW, angle: -25 deg}, {power: 316 mW, angle: 40 deg}]",
            "control={message_bytes: 4, survival_time: 20 us}",
            "run.symbols=1e6",
        ];
        let points = both(&case);
        let errors = points.each_ref().map(symbol_errors);
        assert!((500..2000).contains(&errors[0]), "{case:?}: {errors:?}");
        assert_alike(errors, &case);
        let controls = points.map(|point| point.control.unwrap());
        assert_alike(
            controls.each_ref().map(|control| control.failed_cycles),
            &case,
        );
    }
}

#[test]
fn runs_of_failed_cycles_are_those_of_waveforms() {
    let case = [
        "link.antennas=32",
        "channel.doppler=5 kHz",
        "control={message_bits: 8, survival_time: 8 us}",
        "run.symbols=4e5",
    ];
    assert_alike(
        both(&case).map(|point| point.control.unwrap().survival_violations.unwrap()),
        &case,
    );
}

#[test]
fn impairments_scripts_and_learning_act_as_on_waveforms() {
    for case in [
        &["channel.correlation=0.6"][..],
        &[
            "channel={model: rician, k_factor: 0 dB}",
            "link.users.0.angle=10 deg",
            "link.users.1.angle=11 deg",
        ],
        &["impairments={tx_leakage: -20 dB, compression: {saturation: 1 W}}"],
        &["impairments={dc_offset: 5 mW, dead_antennas: 9}"],
        &["impairments.interferer={power: 30 mW, duty_cycle: 0.2, burst_symbols: 100}"],
        &[
            "detector.gains=initial",
            "script=[{at: 10 ms, ramp: 20 ms, set: {link.users.0.path_gain: -4 dB}}]",
        ],
        &["script=[{at: 25 ms, redesign: true, set: {link.noise_power: 40 mW}}]"],
    ] {
        let case = [case, &["link.antennas=48"]].concat();
        assert_alike(both(&case).each_ref().map(symbol_errors), &case);
    }
    // A receiver that failed to learn the step would have several times the errors.
    let learning = [
        "detector={gains: tracked, thresholds: trained}",
        "script=[{at: 1 ms, set: {link.users.1.path_gain: 3 dB}}]",
        "link.antennas=48",
    ];
    let [waveform, direct] = both(&learning).each_ref().map(symbol_errors);
    assert!(
        (direct as f64 / waveform as f64 - 1.0).abs() < 0.2,
        "{waveform}, {direct}"
    );
}

/// One fade lasts the whole run, so a group with any other fade would be far off.
#[test]
fn each_group_keeps_its_own_fade() {
    let case = [
        "link.users=[{power: 316 mW}, {power: 40 mW}, {power: 20 mW}, {power: 120 mW}, {power: 5 mW}]",
        "link.groups=[[3, 0], [4], [1, 2]]",
        "link.antennas=8",
        "channel.coherence_symbols=1e6",
        "control.message_bits=20",
        "run.symbols=6e5",
    ];
    let [waveform, direct] = both(&case).map(|point| point.errors.unwrap().users);
    for (waveform, direct) in waveform.iter().zip(&direct) {
        assert_eq!(waveform.symbols, direct.symbols);
        assert_alike([waveform.symbol_errors, direct.symbol_errors], &case);
    }
}

#[test]
fn threads_and_shards_change_no_count_and_estimators_do_not_merge() {
    let link = [
        "channel.doppler=1 kHz",
        "control.message_bytes=4",
        "run.symbols=5e5",
    ];
    let direct = [&link[..], &[DIRECT]].concat();
    let folder = tempfile::tempdir().unwrap();
    let run_shard = |name: &str, overrides: &[&str], shard: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(&path).unwrap();
        let campaign = load(BASE, overrides).unwrap();
        let mut checkpoints =
            Checkpoints::open(&path, &campaign, shard.parse().ok(), false).unwrap();
        campaign.run_with_checkpoints(&mut checkpoints, &options(1), &mut |_| {});
        path
    };
    let first = run_shard("a", &direct, "0/2");
    let merged = merge(&[first.clone(), run_shard("b", &direct, "1/2")]).unwrap();
    let whole = point(&direct);
    assert_eq!(merged.points[0].errors, whole.errors);
    assert_eq!(merged.points[0].control, whole.control);
    assert_eq!(merged.points[0].energies, whole.energies);

    let mixed = merge(&[first, run_shard("c", &link, "1/2")]);
    assert_mentions(&mixed.unwrap_err().to_string(), &["run.estimator"]);
}

#[test]
fn a_stop_rule_ends_the_run() {
    let point = point(&[DIRECT, "run.symbols=1e9", "run.stop.errors=1000"]);
    assert_eq!(point.stopped_by.as_deref(), Some("errors"));
    assert!((1000..2000).contains(&symbol_errors(&point)));
}

#[test]
fn what_needs_the_samples_is_refused_by_name() {
    for (setting, name) in [
        ("impairments.adc={full_scale: 1 W}", "`impairments.adc`"),
        (
            "impairments.gain_mismatch=1 dB",
            "`impairments.gain_mismatch`",
        ),
        (
            "script=[{at: 1 ms, set: {impairments.gain_mismatch: 1 dB}}]",
            "`impairments.gain_mismatch`",
        ),
        ("run.mode=realtime", "real time"),
        (
            "radio={send_to: '127.0.0.1:1', listen: '127.0.0.1:2'}",
            "the radio",
        ),
    ] {
        assert_mentions(&refusal(&[DIRECT, setting]), &["run.estimator", name]);
    }
    assert!(!load(BASE, &[DIRECT]).unwrap().can_be_recorded());
}
