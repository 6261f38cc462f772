//! Runs through the software radio on loopback.
//!
//! Most use N = 32, where 60,000 symbols give 5,000 errors and so an SSER good to 1.5%.

use std::net::UdpSocket;

use simolab_orchestrator::SoftwareRadio;
use simolab_orchestrator::report::Verdict;

use super::loopback::{assert_near_theory, campaign, through_radio, while_serving, with_radio};
use super::*;

const UNKNOWN: &str = "radio.software={delay_samples: 517, gain: -17 dB, phase: 70 deg, dc_offset: -35 dB, noise: -75 dB}";

#[test]
fn both_modes_and_protocols_work_at_an_unknown_delay_gain_and_offset() {
    for protocol in ["radio.protocol=gnuradio", "radio.protocol=difi"] {
        for mode in [
            "radio.channels=1",
            "radio.channels=3",
            "radio.mode=over-the-air",
        ] {
            let point = through_radio(&[protocol, mode, UNKNOWN]);
            assert_near_theory(&point, &[protocol, mode]);
            let radio = point.radio.unwrap();
            assert!(
                (radio.dc_offset_dbfs.unwrap() + 35.0).abs() < 0.2
                    && (radio.level_dbfs.unwrap() + 29.0).abs() < 0.2,
                "{radio:?}"
            );
        }
    }
}

#[test]
fn clipping_is_counted_though_a_converters_last_code_is_below_full_scale() {
    let clipped = |keys: &[&str]| {
        let common = [
            "run.mode=batch",
            "run.symbols=2000",
            "radio.software.gain=10 dB",
        ];
        through_radio(&[&common, keys].concat())
            .radio
            .unwrap()
            .clipped_received as f64
    };
    // Without a converter the same samples pass full scale.
    let beyond = clipped(&[]);
    for protocol in ["radio.protocol=gnuradio", "radio.protocol=difi"] {
        for bits in ["radio.software.adc_bits=8", "radio.software.adc_bits=12"] {
            let counted = clipped(&[protocol, bits]);
            assert!(
                beyond > 2000.0 && (counted / beyond - 1.0).abs() < 0.15,
                "{protocol}, {bits}: {counted} of {beyond}"
            );
        }
    }
}

#[test]
fn an_oversampled_link_follows_fifty_ppm_of_drift() {
    let cases: [&[&str]; 3] = [
        &[
            "radio.software.drift_ppm=50",
            "link.antennas=128",
            "run.symbols=400_000",
        ],
        &[
            "radio.software.drift_ppm=-50",
            "radio.protocol=difi",
            "radio.software.adc_bits=12",
        ],
        &[
            "radio.software.drift_ppm=50",
            "radio.mode=over-the-air",
            "run.frame_symbols=256",
        ],
    ];
    for case in cases {
        let point = through_radio(
            &[
                &[
                    UNKNOWN,
                    "radio.software.delay_samples=33.3",
                    "radio.samples_per_symbol=4",
                ],
                case,
            ]
            .concat(),
        );
        assert_near_theory(&point, case);
        let drift = point.radio.unwrap().drift_ppm.unwrap();
        assert!((drift.abs() - 50.0).abs() < 15.0, "{case:?}: {drift}");
    }
}

#[test]
fn a_bad_network_costs_frames_but_adds_no_errors() {
    let faults = "radio.software={loss_to_radio: 0.01, loss_from_radio: 0.01, duplicates: 0.01, reordering: 0.01, junk: 0.01, first_count: 18446744073709551000}";
    let cases: [&[&str]; 6] = [
        &["link.antennas=128", "run.symbols=800_000"],
        &["radio.samples_per_symbol=4", "run.frame_symbols=8"],
        &["radio.protocol=difi", "radio.channels=2"],
        &["radio.mode=over-the-air", "radio.payload_bytes=1464"],
        // In these two, a lost datagram swaps the radio's channels.
        &["radio.mode=over-the-air", "run.symbols=100_000"],
        &[
            "radio.channels=2",
            "radio.samples_per_symbol=2",
            "run.frame_symbols=8",
        ],
    ];
    for case in cases {
        let point = through_radio(&[&[faults, "budgets.sser=0.12"], case].concat());
        assert_near_theory(&point, case);
        assert_eq!(
            point.verdict,
            Some(Verdict::Fail),
            "lost symbols count as errors"
        );
        let (radio, frames) = (point.radio.unwrap(), point.frames.unwrap());
        let datagrams = &radio.datagrams;
        println!("{frames:?}");
        let seen = [
            datagrams.lost_to_radio,
            datagrams.duplicates,
            datagrams.reordered,
            datagrams.malformed,
            datagrams.empty,
            datagrams.foreign,
            radio.slips,
        ];
        assert!(
            seen.iter().all(|count| *count > 0) && radio.restarts == 0,
            "{case:?}: {radio:?}"
        );
        assert!(
            datagrams.lost_from_radio > datagrams.received / 200,
            "{case:?}: {radio:?}"
        );
    }
}

#[test]
fn swapped_users_are_never_taken_for_errors_wherever_the_first_loss_falls() {
    for seed in 1..=6 {
        let known = [
            "radio.mode=over-the-air",
            "detector={gains: known, thresholds: ml}",
            "run.symbols=10_000",
        ];
        let point = through_radio(
            &[
                &known[..],
                &[
                    &format!("seed={seed}"),
                    "radio.software={loss_to_radio: 0.03, duplicates: 0.01}",
                ],
            ]
            .concat(),
        );
        assert_matches_theory(&point);
    }
}

#[test]
fn a_radio_with_a_clock_that_is_too_slow_is_named_and_its_frames_are_accounted_for() {
    let campaign = campaign(&with_radio(&[
        "run.symbols=6000",
        "run.symbol_rate=2 kHz",
        "radio.software.clock={sample_rate: 50 kHz, pauses: [{at: 1 s, duration: 50 ms}]}",
    ]));
    let report = while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}));
    assert!(!report.partial, "{:?}", report.fault);
    let point = &report.points[0];
    let frames = point.frames.as_ref().unwrap();
    let radio = point.radio.as_ref().unwrap();
    let given_up = radio.frames_given_up.unwrap();
    assert_eq!(frames.sent, frames.decoded + frames.lost);
    assert!(
        given_up > 0 && frames.lost >= given_up && frames.decoded > 0,
        "{radio:?}"
    );
    let errors = point.errors.as_ref().unwrap();
    assert!(errors.sser.unwrap() < 2.0 * point.design.sser, "{errors:?}");
    assert_mentions(
        &serde_json::to_string(&report).unwrap(),
        &["too slow", "measured_sample_rate_hz"],
    );
}

#[test]
fn a_script_acts_in_both_modes() {
    let script = "script=[{at: 100 ms, set: {link.users.0.path_gain: -3 dB}}]";
    for mode in ["radio.mode=conducted", "radio.mode=over-the-air"] {
        let after = through_radio(&[mode, script, "detector={gains: initial, thresholds: ml}"])
            .segments
            .unwrap()
            .remove(1);
        assert_rate(
            after.errors.symbol_errors,
            after.errors.symbols,
            10f64.powf(after.log10_ideal_sser.unwrap()),
        );
    }
}

#[test]
fn a_radio_that_starts_late_and_restarts_with_another_gain_is_survived() {
    let overrides = with_radio(&["run.symbols=200_000"]);
    let (run, louder) = (
        campaign(&overrides),
        campaign(&[&overrides[..], &["radio.software.gain=6 dB".to_owned()]].concat()),
    );
    let (under_way, wait) = std::sync::mpsc::channel();
    let point = std::thread::scope(|scope| {
        let running = scope.spawn(|| {
            run.run(&options(2), &mut move |progress| {
                under_way.send(progress.done).unwrap()
            })
        });
        std::thread::sleep(std::time::Duration::from_millis(300));
        while_serving(&run, || wait.iter().find(|done| *done > 10_000));
        while_serving(&louder, || running.join().unwrap().points.remove(0))
    });
    assert_near_theory(&point, &[]);
    let radio = point.radio.unwrap();
    assert_eq!((point.partial, radio.restarts), (Some(false), 1));
    assert!((radio.level_dbfs.unwrap() + 6.0).abs() < 0.1);
}

#[test]
fn a_radio_that_does_not_answer_ends_the_run_with_a_hint() {
    let fault = |far_end: Option<&str>| {
        let overrides = with_radio(&["radio.timeout=1 s"]);
        let run = || campaign(&overrides).run(&options(2), &mut |_| {});
        let report = far_end.map_or_else(run, |change| {
            while_serving(
                &campaign(&[&overrides[..], &[change.to_owned()]].concat()),
                run,
            )
        });
        assert!(
            report.partial
                && report.verdict != Some(Verdict::Pass)
                && report.points[0].radio.is_some()
        );
        report.fault.unwrap()
    };
    assert_mentions(&fault(None), &["silent for 1.00 s", "is running"]);
    assert_mentions(
        &fault(Some("radio.software={gain: 0, noise: -20 dB}")),
        &["no intact frame", "AGC"],
    );
}

#[test]
fn a_radio_with_another_setting_is_told_from_a_bad_cable() {
    let cases: [(&[&str], &str, &str); 3] = [
        (
            &[
                "radio.protocol=difi",
                "radio.software={gain: -3 dB, noise: -70 dB}",
            ],
            "radio.byte_order=little",
            "`radio.byte_order: little`",
        ),
        (
            &["radio.protocol=difi", "radio.channels=2"],
            "radio.channels=1",
            "streams that it returns is 1, not 2",
        ),
        (
            &[
                "radio.mode=over-the-air",
                "link.antennas=4",
                "radio.payload_bytes=1464",
            ],
            "link.antennas=8",
            "to be 8, not 4",
        ),
    ];
    for (common, change, cause) in cases {
        let overrides = with_radio(&[&["radio.timeout=2 s"], common].concat());
        let far_end = campaign(&[&overrides[..], &[change.to_owned()]].concat());
        let report = while_serving(&far_end, || {
            campaign(&overrides).run(&options(2), &mut |_| {})
        });
        let fault = report.fault.unwrap();
        assert_mentions(&fault, &[cause]);
        assert!(!fault.contains("cabling"), "{fault}");
    }
}

#[test]
fn difi_carries_a_run_in_eight_bits() {
    let case = ["radio.protocol=difi", "radio.bits=8", "run.mode=batch"];
    assert_near_theory(&through_radio(&case), &case);
    let refused = with_radio(&["radio.bits=8"]);
    assert_mentions(
        &refusal(&refused.iter().map(String::as_str).collect::<Vec<_>>()),
        &["radio.bits", "difi"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn datagrams_from_another_host_or_of_another_size_are_counted_and_named() {
    for (from, hint) in [("127.0.0.2:0", "127.0.0.2"), ("127.0.0.1:0", "800 bytes")] {
        let campaign = campaign(&with_radio(&["radio.timeout=1 s"]));
        let address = |key: &str| {
            campaign.design().scenario["radio"][key]
                .as_str()
                .unwrap()
                .to_owned()
        };
        let (radio, stranger) = (
            UdpSocket::bind(address("send_to")).unwrap(),
            UdpSocket::bind(from).unwrap(),
        );
        let report = std::thread::scope(|scope| {
            scope.spawn(|| {
                (0..2).for_each(|_| {
                    drop(
                        radio
                            .recv(&mut [0; 8])
                            .and(stranger.send_to(&[1; 800], address("listen"))),
                    )
                })
            });
            campaign.run(&options(2), &mut |_| {})
        });
        let datagrams = &report.points[0].radio.as_ref().unwrap().datagrams;
        assert_eq!(
            (datagrams.foreign + datagrams.malformed, datagrams.received),
            (2, 0)
        );
        assert_mentions(&report.fault.unwrap(), &[hint]);
    }
}

#[test]
fn a_link_that_cannot_work_is_refused_and_a_doubtful_one_warned_of() {
    let radio = "radio={send_to: 'localhost:52001', listen: '127.0.0.1:52002'}";
    let cases: [(&[&str], &str); 8] = [
        (
            &["radio.software.channel_delays=[0, 2]"],
            "one delay for each",
        ),
        (
            &["radio.software.clock.sample_rate=0.5 Hz"],
            "clock.sample_rate",
        ),
        (&["radio.listen=127.0.0.1:52001"], "must differ"),
        (&["radio.send_to=sdr"], "IP address"),
        (&["radio.payload_bytes=1001"], "multiple of 8"),
        (&["radio.channels=0"], "radio.channels"),
        (&["radio.software.junk=2"], "radio.software.junk"),
        (
            &[
                "radio.mode=over-the-air",
                "script=[{at: 1 ms, set: {link.noise_power: 1 W}}]",
            ],
            "only change path gains",
        ),
    ];
    for (case, part) in cases {
        assert_mentions(&refusal(&[&[radio], case].concat()), &[part]);
    }
    assert_mentions(
        &load(BASE, &[radio, "radio.payload_bytes=8000"])
            .unwrap()
            .warnings()
            .join(" "),
        &["MTU", "datagrams a second"],
    );
    let swept = load(BASE, &[radio, "sweep.radio.software.gain=[1, 2]"]).unwrap();
    assert_mentions(
        &SoftwareRadio::new(&swept).unwrap_err().to_string(),
        &["sweep"],
    );
}
