//! The session against a model of a radio with a clock and a queue, in virtual time.

mod bench;
mod mixed;
mod radio;

use std::sync::Arc;

use simolab_radio::formats::{difi::Difi, gnuradio::GnuRadio};
use simolab_radio::session::Config;

use bench::{Bench, Fate, Trouble, clocked, link};

const FRAME: f64 = 0.016;

/// 32 symbols of 64 antennas at 2 kHz, for 160,125 samples/s. Its guard is 11% of that.
fn usual() -> Config {
    link(Arc::new(GnuRadio), 1, 2048, FRAME)
}

/// Its guard is about 1%.
fn long_frames() -> Config {
    link(Arc::new(GnuRadio), 1, 24_000, FRAME)
}

/// The usual link, one whose groups have several datagrams, and one with a stream for each channel.
fn links() -> [Config; 3] {
    [
        usual(),
        link(Arc::new(GnuRadio), 4, 512, FRAME),
        link(Arc::new(Difi), 2, 1024, FRAME),
    ]
}

fn undelivered(bench: &Bench) -> [usize; 3] {
    [Fate::Lost, Fate::GivenUp, Fate::Dropped].map(|fate| bench.count(fate))
}

#[test]
fn the_latency_stays_level_for_a_minute_at_the_printed_rate_and_off_it() {
    assert_eq!(usual().outbound.sample_rate, 160_125.0);
    for (config, long) in links().into_iter().zip([60.0, 10.0, 10.0]) {
        for (ratio, seconds) in [
            (1.0, long),
            (0.98, long),
            (1.02, long),
            (1.6, 4.0),
            (12.0, 3.0),
        ] {
            let case = format!("{ratio}, {:?}", config.outbound);
            let mut bench = Bench::start(&config, &clocked(&config, ratio));
            bench.run(1.0, Trouble::None);
            let underruns = (bench.radio.underruns, bench.clock().underruns);
            bench.run(seconds - 1.0, Trouble::None);
            bench.finish();
            assert_eq!(undelivered(&bench), [0; 3], "{case}");
            assert_eq!(
                (bench.radio.underruns, bench.clock().underruns),
                underruns,
                "{case}"
            );
            let worst = bench.worst_latency(1.0..seconds);
            // Only whole groups go out and come back, and a tail may wait for one.
            let group = config.outbound.group(&*config.wire).unwrap();
            let group_time = group.rows as f64 / config.outbound.sample_rate;
            assert!(worst < FRAME + 3.0 * group_time, "{worst} s: {case}");
            let measured = bench.clock().sample_rate.unwrap() / config.outbound.sample_rate;
            assert!((measured / ratio - 1.0).abs() < 3e-4, "{measured}: {case}");
        }
    }
}

/// Returns the bench after 200 ms of `trouble`, from which the latency has to recover within 5 s.
fn recover(config: &Config, ratio: f64, trouble: Trouble, drops: bool) -> Bench {
    let case = format!("{ratio}, {trouble:?}, {drops}, {:?}", config.outbound);
    let mut bench = Bench::start(config, &clocked(config, ratio));
    bench.drops = drops;
    bench.run(2.0, Trouble::None);
    bench.run(0.2, trouble);
    bench.run(5.8, Trouble::None);
    bench.finish();
    let before = bench.worst_latency(1.0..1.8);
    let after = bench.worst_latency(7.0..8.0);
    assert!(bench.worst_latency(1.9..3.0) > 0.18, "{case}");
    assert!(after < before + FRAME, "{before} s, then {after} s: {case}");
    let measured = bench.clock().sample_rate.unwrap() / config.outbound.sample_rate;
    assert!((measured / ratio - 1.0).abs() < 5e-4, "{measured}: {case}");
    bench
}

#[test]
fn the_guard_works_off_a_pause_without_losing_a_frame() {
    for ratio in [0.98, 1.0, 1.02] {
        for trouble in [Trouble::Pause, Trouble::RadioStall, Trouble::HostStall] {
            let bench = recover(&usual(), ratio, trouble, false);
            assert_eq!(undelivered(&bench), [0; 3], "{ratio}, {trouble:?}");
            let is_underrun = trouble != Trouble::Pause;
            assert_eq!(
                bench.clock().underruns > 0,
                is_underrun,
                "{ratio}, {trouble:?}"
            );
        }
    }
}

#[test]
fn the_latency_recovers_whether_a_full_ring_blocks_or_drops() {
    for mut config in links() {
        config.max_frames_away = 6;
        for drops in [false, true] {
            let bench = recover(&config, 1.0, Trouble::Pause, drops);
            assert_eq!(bench.count(Fate::Dropped) > 0, drops);
            assert_eq!(bench.count(Fate::Lost), 0);
        }
    }
}

#[test]
fn where_the_guard_is_too_short_no_more_frames_are_given_up_than_the_pause_held() {
    let bench = recover(&long_frames(), 1.0, Trouble::Pause, false);
    let [lost, given_up, _] = undelivered(&bench);
    assert!(
        lost == 0 && (5..=13).contains(&given_up),
        "{lost}, {given_up}"
    );
    assert_eq!(bench.clock().frames_given_up, given_up as u64);
}

#[test]
fn a_radio_that_is_too_slow_carries_what_it_can_with_a_bounded_latency() {
    for ratio in [0.85, 0.5] {
        let config = usual();
        let mut bench = Bench::start(&config, &clocked(&config, ratio));
        bench.run(20.0, Trouble::None);
        bench.finish();
        let clock = bench.clock();
        let carried = clock.sample_rate.unwrap() / clock.least_sample_rate;
        let given_up = bench.count(Fate::GivenUp) as f64 / bench.fates.len() as f64;
        assert!(
            carried < 1.0 && (carried + given_up - 1.0).abs() < 0.03,
            "{carried}, {given_up}"
        );
        assert_eq!(bench.count(Fate::Lost), 0);
        let worst = bench.worst_latency(1.0..20.0);
        assert!(worst < 0.4, "{ratio}: {worst} s");
    }
}

#[test]
fn a_slow_clock_that_stood_still_while_it_was_listened_for_is_noticed_later() {
    let config = usual();
    let mut bench = Bench::start_with(&config, &clocked(&config, 0.92), Trouble::Pause);
    assert!(bench.session.statistics().clock.is_none());
    bench.run(12.0, Trouble::None);
    bench.finish();
    assert_eq!(bench.count(Fate::Lost), 0);
    assert!(bench.worst_latency(11.0..12.0) < 3.0 * FRAME);
}

#[test]
fn the_reserve_grows_to_cover_a_host_that_stalls_and_shrinks_again() {
    let config = link(Arc::new(GnuRadio), 1, 2048, 0.002_562);
    let mut bench = Bench::start(&config, &clocked(&config, 1.0));
    let stalls = 200;
    for _ in 0..stalls {
        bench.run(0.016, Trouble::None);
        bench.run(0.004, Trouble::HostStall);
    }
    assert!(
        bench.radio.underruns < stalls / 4,
        "{}",
        bench.radio.underruns
    );
    assert!(bench.clock().reserve.as_secs_f64() > 0.003);
    bench.run(8.0, Trouble::None);
    bench.finish();
    assert!(bench.clock().reserve.as_secs_f64() < 0.0015);
    let missing: usize = undelivered(&bench).iter().sum();
    assert!(missing < 5, "{:?}", undelivered(&bench));
}

#[test]
fn stalls_at_both_ends_from_the_first_frame_on_do_not_mislead_the_steering() {
    let config = usual();
    for seed in 1..=40u64 {
        let mut state = seed;
        let mut seconds_up_to = |most: f64| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            most * (state >> 40) as f64 / f64::from(1 << 24)
        };
        let mut bench = Bench::start(&config, &clocked(&config, 1.0));
        for _ in 0..30 {
            for trouble in [Trouble::RadioStall, Trouble::HostStall] {
                bench.run(seconds_up_to(0.04), trouble);
                bench.run(seconds_up_to(0.02), Trouble::None);
            }
        }
        bench.finish();
        let worst = bench.worst_latency(0.0..10.0);
        assert!(worst < 0.25, "seed {seed}: {worst} s");
        assert_eq!(bench.count(Fate::GivenUp), 0, "seed {seed}");
        let measured = bench.clock().sample_rate.unwrap() / config.outbound.sample_rate;
        assert!((measured - 1.0).abs() < 0.01, "seed {seed}: {measured}");
    }
}

#[test]
fn a_pause_before_the_rate_is_known_is_not_taken_for_a_slow_radio() {
    let config = usual();
    for start in [0.0, 0.01, 0.03, 0.1, 0.2] {
        let mut bench = Bench::start(&config, &clocked(&config, 1.0));
        bench.run(start, Trouble::None);
        bench.run(0.3, Trouble::Pause);
        bench.run(4.0, Trouble::None);
        bench.finish();
        assert_eq!(undelivered(&bench), [0; 3], "{start}");
        assert!(bench.worst_latency(0.0..4.0) < 0.35, "{start}");
    }
}

#[test]
fn large_buffers_and_long_delays_are_no_backlog() {
    let config = link(Arc::new(GnuRadio), 1, 2048, 0.002_562);
    for (buffer_rows, delay) in [(32_768, 40), (4096, 40), (1, 50_000)] {
        let mut design = clocked(&config, 0.99);
        design.buffer_rows = buffer_rows;
        design.delays = vec![delay];
        let mut bench = Bench::start(&config, &design);
        bench.run(6.0, Trouble::None);
        bench.finish();
        let missing = bench
            .fates_in(0.5..6.0)
            .filter(|fate| !matches!(fate, Fate::Delivered(_)));
        assert_eq!(missing.count(), 0, "{design:?}");
        let worst = bench.worst_latency(4.0..6.0);
        let unavoidable = (buffer_rows + delay) as f64 / 0.99e6;
        assert!(worst < unavoidable + 0.012, "{worst} s: {design:?}");
    }
}

#[test]
fn a_radio_without_a_clock_gets_whole_guards_and_every_frame() {
    for config in links() {
        let mut design = clocked(&config, 1.0);
        design.rate = None;
        let mut bench = Bench::start(&config, &design);
        let probes = bench.datagrams;
        bench.run(1.0, Trouble::None);
        let group = config.outbound.group(&*config.wire).unwrap();
        let data = bench.fates.len() * config.period().unwrap() / group.rows * group.datagrams;
        let contexts = (bench.datagrams - probes) as usize - data;
        assert!(contexts <= data / 20, "{contexts} of {data}");
        bench.run(2.0, Trouble::HostStall);
        bench.run(0.6, Trouble::None);
        bench.finish();
        assert_eq!(undelivered(&bench), [0; 3]);
        assert!(bench.session.statistics().clock.is_none());
    }
}
