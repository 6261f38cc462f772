//! The block and coherent schemes with each of the other features.

use simolab_orchestrator::{Interrupt, PacketTarget, RecordingPath, Replay, Study};

use super::loopback::{campaign, while_serving, with_radio};
use super::*;

/// Links that have a percent or so of errors.
const SCHEMES: [[&str; 4]; 2] = [
    [
        "link.scheme=block",
        "link.antennas=4",
        "link.block_symbols=128",
        "channel.coherence_symbols=128",
    ],
    [
        "link.scheme=coherent",
        "link.antennas=2",
        "link.block_symbols=128",
        "channel.coherence_symbols=128",
    ],
];
const CELL: [&str; 3] = [
    "link.users.0.count=4",
    "link.group_size=2",
    "control.message_bits=200",
];
const SCRIPT: &str = "script=[{at: 10.01 ms, ramp: 5 ms, set: {link.users.1.path_gain: -9 dB}}, {at: 20.01 ms, redesign: true}]";

#[test]
fn counts_are_the_same_on_any_threads_in_real_time_and_in_a_replay() {
    let folder = tempfile::tempdir().unwrap();
    let oscillators = ["impairments={frequency_offset: 100 Hz, linewidth: 10 Hz}"];
    for (index, scheme) in SCHEMES.iter().enumerate() {
        for (number, more) in [&[SCRIPT][..], &CELL, &CELL[..2], &oscillators]
            .into_iter()
            .enumerate()
        {
            let keys = [scheme, more, &["run.symbols=3e5"]].concat();
            let batch = run_on(1, &keys).points.remove(0);
            assert!(
                batch.errors.as_ref().unwrap().symbol_errors > 100,
                "{keys:?}"
            );
            let stem = folder.path().join(format!("{index}-{number}"));
            let mut recording = options(2);
            recording.record = Some(RecordingPath::new(&stem));
            let recorded = load(BASE, &keys).unwrap().run(&recording, &mut |_| {});
            let replay = |sets: &[String]| {
                Replay::open(&stem, sets)
                    .unwrap()
                    .run(&Interrupt::default(), &mut |_| {})
            };
            let paced = run_on(3, &[&keys[..], &["run.mode=realtime"]].concat());
            for mut other in [
                run_on(2, &keys),
                paced,
                recorded,
                replay(&[]),
                replay(&["name=again".to_owned()]),
            ] {
                let other = other.points.remove(0);
                assert_eq!(
                    (&other.errors, &other.control),
                    (&batch.errors, &batch.control),
                    "{keys:?}"
                );
            }
        }
    }
}

#[test]
fn a_user_of_a_cell_fares_as_in_a_pair() {
    for scheme in &SCHEMES {
        let keys = [scheme, &["control.message_bits=200", "run.symbols=2e6"][..]].concat();
        let pair = point(&keys).control.unwrap();
        let cell = point(&[&keys[..], &["link.users.0.count=5", "link.group_size=2"]].concat())
            .control
            .unwrap();
        assert_eq!(cell.min_cycle_time_s, 3.0 * pair.min_cycle_time_s);
        assert!(
            cell.ci95[0] < pair.ci95[1]
                && pair.ci95[0] < cell.ci95[1]
                && cell.ci95[1] < 1.4 * cell.ci95[0],
            "{cell:?}, {pair:?}"
        );
    }
}

#[test]
fn both_work_through_a_radio_in_both_modes() {
    let radio = "radio.software={delay_samples: 57, gain: -9 dB, phase: 70 deg, dc_offset: -40 dB}";
    for scheme in &SCHEMES {
        for mode in ["radio.mode=conducted", "radio.mode=over-the-air"] {
            let link = |antennas| {
                [
                    scheme,
                    &[
                        antennas,
                        "channel={doppler: 20 Hz}",
                        "run.symbols=1e5",
                        "run.symbol_rate=200 kHz",
                    ][..],
                ]
                .concat()
            };
            let through = |keys: &[&str]| {
                let campaign = campaign(&with_radio(
                    &[keys, &[mode, radio, "run.mode=batch"]].concat(),
                ));
                let mut report =
                    while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}));
                assert!(!report.partial, "{keys:?}, {mode}: {:?}", report.fault);
                report.points.remove(0).errors.unwrap()
            };
            // The energy detector has errors in a fifth of its symbols here.
            let enough = through(&link("link.antennas=20"));
            assert!(
                enough.symbols > 90_000 && enough.symbol_errors == 0,
                "{scheme:?}, {mode}: {enough:?}"
            );
            if mode.ends_with("conducted") {
                let keys = link(scheme[1]);
                let (ours, emulated) = (
                    through(&keys).symbol_errors as f64,
                    errors(&keys).symbol_errors as f64,
                );
                assert!(
                    emulated > 100.0 && (ours / emulated - 1.0).abs() < 0.15,
                    "{scheme:?}: {ours}, {emulated}"
                );
            }
        }
    }
}

#[test]
fn latency_includes_the_wait_for_the_last_symbol() {
    for scheme in &SCHEMES {
        let point = point(
            &[
                scheme,
                &["run={mode: realtime, symbols: 2000, symbol_rate: 64 kHz}"][..],
            ]
            .concat(),
        );
        assert_eq!(point.design.block.unwrap().wait_s, 2e-3);
        // However fast the host is. The histogram rounds to a thousandth.
        assert!(point.latency_ns.unwrap().min >= 1_998_000);
        assert_eq!(point.frames.unwrap().deadline_ns, 4_000_000);
    }
}

#[test]
fn no_report_has_the_energy_detectors_theory() {
    for scheme in &SCHEMES {
        let keys = [scheme, &CELL[..], &[SCRIPT]].concat();
        let campaign = load(BASE, &keys).unwrap();
        for report in [run_on(2, &keys), campaign.design()] {
            let text = serde_json::to_string(&report.points).unwrap();
            for field in [
                "log10_sser",
                "log10_ideal_sser",
                "min_ratio",
                "sensitivity",
                "alternatives",
                "confusion",
                "null",
            ] {
                assert!(!text.contains(field), "{field} in {text}");
            }
            let read: Vec<Point> = serde_json::from_str(&text).unwrap();
            assert!(read[0].design.sser.is_nan() && read[0].design.thresholds_w.is_empty());
        }
        let mut study = Study::default();
        study.target_sser = Some(1e-3);
        assert_mentions(
            &campaign.check_study(&study).unwrap_err().to_string(),
            &["link.scheme", "--target-per"],
        );
    }
}

#[test]
fn the_fewest_antennas_are_those_that_counting_bears_out() {
    for scheme in &SCHEMES {
        let keys = [scheme, &["control.message_bits=100"][..]].concat();
        let sized = load(BASE, &keys)
            .unwrap()
            .dimension(&PacketTarget::new(5e-3), &options(2), &mut |_| {})
            .unwrap();
        let fewest = sized.points[0].design.min_antennas.unwrap();
        let counted = |antennas: usize| {
            point(
                &[
                    &keys[..],
                    &[&format!("link.antennas={antennas}"), "run.symbols=4e6"],
                ]
                .concat(),
            )
            .control
            .unwrap()
            .ci95
        };
        assert!(
            counted(fewest)[0] < 5e-3 && counted(fewest - 1)[1] > 5e-3,
            "{scheme:?}: {fewest}"
        );
    }
}

#[test]
fn a_channel_that_does_not_hold_is_warned_of() {
    let warnings = |more: &[&str]| {
        load(BASE, &[&SCHEMES[0], more].concat())
            .unwrap()
            .warnings()
            .join("\n")
    };
    for channel in [
        "channel={}",
        "channel.coherence_symbols=200",
        "channel={doppler: 1 kHz}",
    ] {
        assert_mentions(&warnings(&[channel]), &["does not hold for a block of 128"]);
    }
    for channel in [
        "channel.coherence_symbols=384",
        "channel.coherence_symbols=1000001",
        "channel={doppler: 100 Hz}",
    ] {
        assert_eq!(warnings(&[channel]), "");
    }
}

#[test]
fn the_default_block_fits_the_message_and_the_fading() {
    let cases: [(&[&str], u64); 6] = [
        (&["link.scheme=block"], 256),
        (&["link.scheme=block", "control.message_bits=8"], 64),
        (
            &["link.scheme=block", "channel.coherence_symbols=1000"],
            250,
        ),
        (&["link.scheme=coherent", "control.message_bits=256"], 258),
        (&["link.scheme=coherent", "control.message_bits=2000"], 502),
        (
            &[
                "link.scheme=coherent",
                "control.message_bits=256",
                "channel.coherence_symbols=256",
            ],
            32,
        ),
    ];
    for (keys, symbols) in cases {
        let design = load(BASE, keys).unwrap().design().points.remove(0).design;
        assert_eq!(design.block.unwrap().symbols, symbols, "{keys:?}");
    }
}

#[test]
fn what_a_scheme_does_not_handle_is_refused_by_name() {
    let (block, coherent) = ("link.scheme=block", "link.scheme=coherent");
    let cases: [(&[&str], &[&str]); 16] = [
        (
            &[block, "link.users.0.count=2"],
            &["link.group_size", "one or two users"],
        ),
        (
            &[block, "link.users.1.order=4"],
            &["link.users.1.order", "on and off"],
        ),
        (
            &[block, "link.block_symbols=15"],
            &["link.block_symbols", "at least 16"],
        ),
        (
            &[block, "link.block_symbols=1e9"],
            &["link.block_symbols", "limit"],
        ),
        (
            &[block, "link.access=tdma"],
            &["link.access", "group_size: 1"],
        ),
        (
            &[
                block,
                "design={method: custom, levels: [[1 mW, 0.1 W], [0 W, 0.6 W]]}",
            ],
            &["design.levels", "0 W"],
        ),
        (
            &[block, "detector.csi=pilots"],
            &["detector.csi", "ignored"],
        ),
        (&[block, "detector.gains=tracked"], &["detector.gains"]),
        (
            &[block, "detector.kind=energy"],
            &["detector.kind", "link.scheme: energy"],
        ),
        (
            &[block, "run.estimator=direct"],
            &["`direct`", "link.scheme: block"],
        ),
        (
            &[coherent, "link.users.1.order=8"],
            &["link.users.1.order", "16-QAM"],
        ),
        (
            &[coherent, "link.block_symbols=2"],
            &["link.block_symbols", "at least 3"],
        ),
        (
            &[coherent, "link.antennas=1", "detector.equalizer=zf"],
            &["detector.equalizer", "2 users"],
        ),
        (
            &["link.block_symbols=64"],
            &["link.block_symbols", "ignored"],
        ),
        (
            &["impairments.linewidth=1 MHz"],
            &["impairments.linewidth", "quarter"],
        ),
        (
            &["script=[{at: 1 ms, set: {impairments: {linewidth: 1 Hz}}}]"],
            &["script.0", "oscillators"],
        ),
    ];
    for (keys, parts) in cases {
        assert_mentions(&refusal(keys), parts);
    }
    let informed = with_radio(&[coherent, "detector.csi=perfect"]);
    assert_mentions(
        &refusal(&informed.iter().map(String::as_str).collect::<Vec<_>>()),
        &["detector.csi", "radio"],
    );
}
