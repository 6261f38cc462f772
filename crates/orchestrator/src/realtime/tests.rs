//! Streams on as many threads as a larger machine would get.

use super::threads::{Thread, Worker};
use super::*;
use crate::Interrupt;
use crate::measure::Timing;

fn streamed_by(
    overrides: &[&str],
    stream: impl FnOnce(&Plan, &mut Outcome, &mut Supervisor) -> Result<(), String>,
) -> (Outcome, Timing) {
    let run = "run={mode: realtime, symbols: 6400, symbol_rate: 2 MHz}";
    let plan = crate::test_plan(&[&[run], overrides].concat());
    let mut outcome = Outcome::new(&plan, 0..plan.chunks());
    let mut supervisor = Supervisor {
        interrupt: &Interrupt::default(),
        warnings: &mut Vec::new(),
        show: &mut |_, _| {},
    };
    stream(&plan, &mut outcome, &mut supervisor).unwrap();
    let timing = outcome.timing.take().unwrap();
    (outcome, timing)
}

fn streamed(cores: usize, overrides: &[&str]) -> (Outcome, Timing) {
    streamed_by(overrides, |plan, outcome, supervisor| {
        pipeline::stream(plan, Between::Emulator(None), outcome, cores, supervisor)
    })
}

fn on_lanes(cores: usize, overrides: &[&str]) -> (Outcome, Timing) {
    streamed_by(overrides, |plan, outcome, supervisor| {
        assert!(lanes::suit(plan));
        lanes::stream(plan, outcome, cores, supervisor)
    })
}

/// On one thread that is behind its schedule the lanes take turns, so every one of them gets frames.
fn in_turns<'a>(
    mut lanes: Vec<&'a mut dyn Worker>,
    collector: &'a mut dyn Worker,
) -> Vec<Thread<'a>> {
    lanes.insert(lanes.len() / 2, collector);
    vec![Thread::of(lanes)]
}

#[test]
fn one_to_sixteen_lanes_count_as_the_pipeline_does() {
    let common = [
        "run.symbol_rate=1 GHz",
        "run.frame_symbols=24",
        "link.antennas=6",
        "link.users.0.count=3",
        "link.group_size=2",
        "channel={model: rician, k_factor: 0 dB, correlation: 0.3, doppler: 2 MHz}",
        "impairments={frequency_offset: 1 MHz, linewidth: 100 kHz, interferer: {power: 20 mW}}",
        "control={message_bytes: 2, survival_time: 1 us}",
        "script=[{at: 1.003 us, ramp: 1 us, set: {link.users.1.path_gain: -6 dB}}, {at: 4.001 us, redesign: true}]",
    ];
    let cases: [&[&str]; 6] = [
        &[],
        &["detector={gains: tracked, thresholds: trained, pilot_interval: 7}"],
        &["link.group_size=null", "link.access=tdma"],
        &["link.scheme=block"],
        &["link.scheme=coherent", "detector.phase_tracking=true"],
        &[
            "link.scheme=coherent",
            "detector.csi=perfect",
            "link.noise_power=1 W",
        ],
    ];
    for case in cases {
        let link = [&common[..], case].concat();
        let (expected, _) = streamed(1, &link);
        assert!(expected.tally.totals().1 > 0, "{case:?}");
        for count in 1..=16 {
            let (threaded, timing) = on_lanes(count, &link);
            let (turning, _) = streamed_by(&link, |plan, outcome, supervisor| {
                lanes::stream_on(plan, outcome, count, supervisor, in_turns)
            });
            assert_eq!(timing.placement.len(), count);
            for outcome in [threaded, turning] {
                assert!(
                    outcome.complete && outcome.tally == expected.tally,
                    "{count} lanes, {case:?}"
                );
            }
        }
    }
}

/// All 200 frames are due within 7 ns, and only the last four may wait.
#[test]
fn lanes_drop_what_is_beyond_the_ring_and_account_for_it() {
    let overloaded = [
        "run.symbol_rate=1000 GHz",
        "run.overflow=drop",
        "run.ring_frames=4",
    ];
    for cores in [1, 3, 16] {
        let (outcome, timing) = on_lanes(cores, &overloaded);
        assert_eq!((timing.sent, timing.dropped), (200, 196));
        assert_eq!([timing.whole.decoded, timing.whole.lost.count()], [4, 196]);
        assert_eq!(outcome.tally.totals().0, 4 * 32);
    }
}

#[test]
fn no_lane_decides_a_block_before_its_last_symbol() {
    let blocks = [
        "link.scheme=block",
        "link.antennas=4",
        "run.symbol_rate=200 kHz",
    ];
    let (_, timing) = on_lanes(2, &blocks);
    assert!(timing.whole.latency.0.min() >= 1_279_000);
}

#[test]
fn three_threads_count_as_one_does() {
    let link = ["detector.gains=tracked", "control.message_bytes=2"];
    let (alone, _) = streamed(1, &link);
    let (spread, timing) = streamed(3, &link);
    assert_eq!(timing.placement, ["transmitter", "medium", "receiver"]);
    assert!(spread.complete && spread.tally == alone.tally && alone.tally.totals().1 > 0);
}

/// The transmitter counts what it released and what found no buffer. The receiver knows neither, and
/// counts what it decoded and the gaps in the frames' numbers.
#[test]
fn both_ends_agree_on_every_frame() {
    let overloaded = [
        "run.overflow=drop",
        "run.ring_frames=2",
        "run.inject_delay={stage: medium, delay: 200 us}",
    ];
    for cores in 1..=3 {
        let (outcome, timing) = streamed(cores, &overloaded);
        assert!(
            timing.sent == 200 && timing.dropped > 100,
            "{} dropped",
            timing.dropped
        );
        assert_eq!(timing.sent - timing.dropped, outcome.tally.totals().0 / 32);
        assert_eq!(
            [timing.whole.decoded, timing.whole.lost.count()],
            [200 - timing.dropped, timing.dropped]
        );
    }
}
