//! How datagrams are sent and received, and what losing them costs.

use super::loopback::{assert_near_theory, campaign, through_radio, while_serving, with_radio};
use super::*;

#[test]
fn busy_polling_and_batched_sends_deliver_the_same_samples() {
    // DIFI's context packets are shorter than the rest, and the large payload leaves room for few in a call.
    for wire in [
        "radio.protocol=gnuradio",
        "radio.protocol=difi",
        "radio.payload_bytes=30000",
    ] {
        let common = [
            wire,
            "run.mode=batch",
            "run.symbols=20_000",
            "run.frame_symbols=512",
        ];
        let plain = through_radio(&common);
        assert_near_theory(&plain, &common);
        for (busy, batched) in [(false, false), (false, true), (true, false), (true, true)] {
            let keys = [
                format!("radio.busy_poll={busy}"),
                format!("radio.batch_sends={batched}"),
            ];
            let point = through_radio(&[&common[..], &[&*keys[0], &*keys[1]]].concat());
            assert_eq!(point.errors, plain.errors, "{wire}, {keys:?}");
            let radio = point.radio.unwrap();
            assert_eq!(
                (radio.slips, radio.busy_poll, radio.batch_sends),
                (0, Some(busy), Some(batched)),
                "{wire}"
            );
        }
    }
}

#[test]
fn by_default_the_socket_is_polled_unless_the_radio_has_a_clock_or_the_buffer_is_small() {
    let chosen = |keys: &[&str]| {
        let common = ["run.symbols=640", "run.symbol_rate=2 kHz"];
        let radio = through_radio(&[&common, keys].concat()).radio.unwrap();
        assert_eq!(radio.busy_poll, radio.batch_sends);
        radio.busy_poll.unwrap()
    };
    assert_eq!(
        chosen(&[]),
        std::thread::available_parallelism().unwrap().get() > 1
    );
    assert!(!chosen(&[
        "radio.socket_buffer_bytes=65536",
        "radio.window_datagrams=64"
    ]));
    assert!(!chosen(&["radio.software.clock={}"]));
}

#[test]
fn the_advised_frame_size_loses_about_what_the_warning_says() {
    let run = |frame: &str| {
        let faults = "radio.software={loss_to_radio: 0.01, loss_from_radio: 0.01}";
        let campaign = campaign(&with_radio(&[
            "link.antennas=128",
            "run.mode=batch",
            "run.symbols=32000",
            faults,
            frame,
        ]));
        while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}))
    };
    let warnings = run("run.frame_symbols=32").warnings;
    let advice = warnings
        .iter()
        .find_map(|text| text.split_once("`run.frame_symbols: 8` would lose about "));
    let (expected, _) = advice
        .and_then(|(_, rest)| rest.split_once('%'))
        .expect("there is advice");
    let expected = expected.parse::<f64>().unwrap() / 100.0;

    let frames = run("run.frame_symbols=8").points.remove(0).frames.unwrap();
    let share = frames.lost as f64 / frames.sent as f64;
    // Each figure rests on 400 losses or more, so their ratio has a deviation of 7%.
    assert!(
        (share / expected - 1.0).abs() < 0.25,
        "{share} against {expected}"
    );
}
