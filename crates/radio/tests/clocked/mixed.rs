//! Mishaps in any mix. The bench itself refuses a frame with two fates, with none, or with wrong chips.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config as Runs, RngAlgorithm, TestRng, TestRunner};
use simolab_radio::WireFormat;
use simolab_radio::formats::{difi::Difi, gnuradio::GnuRadio};

use crate::bench::{Bench, Fate, Trouble, clocked, link};
use crate::radio::Radio;

const FRAME: f64 = 0.008;

#[derive(Debug, Clone)]
enum Mishap {
    /// For so many seconds.
    Spell(Trouble, f64),
    /// The radio is away for so many seconds, and comes back with this delay.
    Restart(f64, usize),
    /// It restarts, with each channel later by so many rows.
    Skew([usize; 4]),
    /// Its datagrams have this size from now on, while its stream goes on.
    Resize(usize),
}

fn plain_mishap() -> impl Strategy<Value = Mishap> {
    let trouble = prop_oneof![
        Just(Trouble::Pause),
        Just(Trouble::RadioStall),
        Just(Trouble::HostStall),
        (1..60u64).prop_map(Trouble::LossOut),
        (1..60u64).prop_map(Trouble::LossBack),
    ];
    prop_oneof![
        4 => (trouble, 0.001..0.5).prop_map(|(trouble, time)| Mishap::Spell(trouble, time)),
        1 => (0.0..0.5, 0..2000usize).prop_map(|(time, delay)| Mishap::Restart(time, delay)),
    ]
}

fn any_mishap() -> impl Strategy<Value = Mishap> {
    let skew = prop_oneof![0..4usize, 0..4096usize];
    prop_oneof![
        4 => plain_mishap(),
        1 => prop::array::uniform4(skew).prop_map(Mishap::Skew),
        1 => (8..46usize).prop_map(|size| Mishap::Resize(32 * size)),
    ]
}

#[derive(Debug, Clone)]
struct Case {
    is_difi: bool,
    channels: usize,
    /// The radio's rate over the nominal one, if it has a clock.
    ratio: Option<f64>,
    drops: bool,
    /// Each with the seconds of peace before it.
    mishaps: Vec<(f64, Mishap)>,
}

fn survive(case: &Case) {
    let wire: Arc<dyn WireFormat> = if case.is_difi {
        Arc::new(Difi)
    } else {
        Arc::new(GnuRadio)
    };
    let mut config = link(wire, case.channels, 600, FRAME);
    config.max_frames_away = 48;
    let mut design = clocked(&config, case.ratio.unwrap_or(1.0));
    design.rate = case.ratio.and(design.rate);
    let mut bench = Bench::start(&config, &design);
    bench.drops = case.drops;
    bench.run(0.3, Trouble::None);
    let mut time = 0.3;
    for (peace, mishap) in &case.mishaps {
        bench.run(*peace, Trouble::None);
        time += peace;
        match *mishap {
            Mishap::Spell(trouble, seconds) => {
                bench.run(seconds, trouble);
                time += seconds;
            }
            Mishap::Restart(seconds, delay) => {
                bench.run(seconds, Trouble::Pause);
                time += seconds;
                design.delays.fill(delay);
                bench.radio = Radio::new(&config, &design);
            }
            Mishap::Skew(delays) => {
                design.delays = delays[..case.channels].to_vec();
                bench.radio = Radio::new(&config, &design);
            }
            Mishap::Resize(bytes) => bench.radio.resize(bytes),
        }
    }
    bench.run(7.0, Trouble::None);
    bench.finish();

    let end = time + 6.0..time + 7.0;
    let fates: Vec<_> = bench.fates_in(end.clone()).collect();
    let is_locked = fates.iter().all(|fate| matches!(fate, Fate::Delivered(_)));
    assert!(fates.len() > 100 && is_locked, "{fates:?}");
    if let Some(rate) = design.rate {
        let cable = *design.delays.iter().max().unwrap() as f64 / rate;
        let latency = bench.worst_latency(end);
        assert!(latency < cable + 4.0 * FRAME, "{latency} s");
    }
    assert_eq!(
        bench.session.statistics().clock.is_some(),
        case.ratio.is_some()
    );
}

fn check(mishap: impl Strategy<Value = Mishap>) {
    let ratio = prop::option::weighted(0.8, prop_oneof![3 => 0.98..1.02, 1 => 1.02..3.0]);
    let mishaps = prop::collection::vec((0.0..0.3, mishap), 1..8);
    let cases = (any::<bool>(), 1..=4usize, ratio, any::<bool>(), mishaps).prop_map(
        |(is_difi, channels, ratio, drops, mishaps)| Case {
            is_difi,
            channels,
            ratio,
            drops,
            mishaps,
        },
    );
    // `PROPTEST_CASES` asks for more.
    let runs = Runs {
        failure_persistence: None,
        max_shrink_iters: 60,
        ..Runs::default()
    };
    let runs = match std::env::var_os("PROPTEST_CASES") {
        Some(_) => runs,
        None => Runs { cases: 32, ..runs },
    };
    let seeded = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let outcome = TestRunner::new_with_rng(runs, seeded).run(&cases, |case| {
        survive(&case);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn pauses_loss_and_restarts_in_any_mix_are_survived() {
    check(plain_mishap());
}

#[test]
fn skew_and_changes_of_size_among_them_are_survived() {
    check(any_mishap());
}
