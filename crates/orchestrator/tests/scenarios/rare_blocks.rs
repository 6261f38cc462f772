//! Importance sampling of blocks against counting.

use super::block::{BLOCK, packets};
use super::*;

/// Each user's packet error rate and the SSER agree, to the sum of the two intervals' halves and a third more.
fn assert_agree(case: &[&str], counted: f64, drawn: f64) {
    let run = |keys: String| point(&[&BLOCK, case, &[&keys]].concat());
    let counted = run(format!("run.symbols={counted}"));
    let drawn = run(format!(
        "run={{estimator: importance, symbols: {drawn}, symbol_rate: 2 MHz}}"
    ));
    let rates = |point: &Point| {
        let (errors, control) = (
            point.errors.as_ref().unwrap(),
            point.control.as_ref().unwrap(),
        );
        [
            (errors.sser.unwrap(), errors.ci95),
            (control.packet_error_rate.unwrap(), control.ci95),
            (
                control.cycle_error_rate.unwrap(),
                control.cycle_ci95.unwrap(),
            ),
        ]
    };
    for (index, ((a, of_a), (b, of_b))) in
        rates(&counted).into_iter().zip(rates(&drawn)).enumerate()
    {
        let width = (of_a[1] - of_a[0]).hypot(of_b[1] - of_b[0]);
        assert!(
            (a - b).abs() < width && (index == 0 || width < 0.6 * a),
            "{case:?}, rate {index}: {a:e} {of_a:?}, {b:e} {of_b:?}"
        );
    }
}

#[test]
fn blind_blocks_agree_with_counting() {
    let cases: [&[&str]; 5] = [
        &["link.antennas=6"],
        &["link.antennas=8", "channel.correlation=0.7"],
        &[
            "link.antennas=5",
            "channel={model: rician, k_factor: 5 dB, coherence_symbols: 256}",
            "link.users.1.angle=10 deg",
        ],
        &["link.antennas=6", "channel={doppler: 300 Hz}"],
        // A packet spans four blocks and two or three fades, and the last group has a spare seat.
        &[
            "link.antennas=6",
            "link.block_symbols=128",
            "control.message_bits=400",
            "channel.coherence_symbols=384",
            "link.users.0.count=2",
            "link.group_size=2",
        ],
    ];
    cases
        .into_iter()
        .for_each(|case| assert_agree(case, 8e6, 1.5e5));
}

#[test]
fn coherent_blocks_agree_with_counting() {
    let cases: [&[&str]; 4] = [
        &["link.antennas=3"],
        &[
            "link.antennas=8",
            "link.users.0.order=16",
            "channel={doppler: 200 Hz, correlation: 0.5}",
        ],
        &[
            "link.antennas=4",
            "channel={model: rician, k_factor: 5 dB, correlation: 0.6, coherence_symbols: 64}",
            "link.users.1.angle=10 deg",
            "detector.equalizer=zf",
        ],
        &[
            "link.antennas=4",
            "link.users.0.count=4",
            "link.group_size=3",
            "detector.csi=perfect",
            "link.noise_power=20 mW",
        ],
    ];
    for case in cases {
        assert_agree(&[&["link.scheme=coherent"], case].concat(), 8e6, 1e5);
    }
}

#[test]
fn draws_do_not_depend_on_the_threads() {
    let keys = [
        &BLOCK[..],
        &[
            "link.antennas=64",
            "run={estimator: importance, symbols: 1e4}",
        ],
    ]
    .concat();
    let [one, two] = [1, 2].map(|threads| run_on(threads, &keys).points.remove(0));
    assert_eq!((one.errors, one.control), (two.errors, two.control));
}

#[test]
fn a_few_draws_prove_nothing() {
    let control = packets(&[
        "link.antennas=24",
        "run={estimator: importance, symbols: 2000}",
    ]);
    assert!(control.importance.unwrap().degenerate && control.ci95 == [0.0, 1.0]);
}

#[test]
fn what_no_tilt_aims_at_is_refused() {
    let cases: [(&[&str], &str); 9] = [
        (&["link.block_symbols=32"], "fewer than 64"),
        (&["channel.coherence_symbols=1"], "changes within a block"),
        (&["channel={doppler: 2 kHz}"], "Doppler period"),
        (&["impairments.dead_antennas=1"], "any impairment"),
        (
            &["script=[{at: 128 us, set: {impairments.interferer.power: 1 mW}}]"],
            "any impairment",
        ),
        (
            &["script=[{at: 100 us, set: {link.users.0.path_gain: -1 dB}}]"],
            "starts within a cycle",
        ),
        (
            &["link.scheme=coherent", "impairments.linewidth=1 Hz"],
            "oscillators",
        ),
        (
            &["link.scheme=coherent", "detector.phase_tracking=true"],
            "phase_tracking",
        ),
        (
            &["detector.csi=perfect", "channel={doppler: 10 Hz}"],
            "moving channel",
        ),
    ];
    for (case, cause) in cases {
        assert_mentions(
            &refusal(&[&BLOCK, case, &["run.estimator=importance"]].concat()),
            &["importance", cause],
        );
    }
}
