//! Real time beside the batch rate, its own compute time and a bare hand-over.

use std::time::Instant;

use rtrb::RingBuffer;
use simolab_orchestrator::report::Point;

use crate::harness::{batch_rate, campaign, median, medians, run, show};
use crate::release;

fn paced(threads: usize, rate: f64, overrides: &[&str]) -> Point {
    let pace = format!("run={{mode: realtime, duration: 400 ms, symbol_rate: {rate} Hz}}");
    run(&campaign(&[&[&*pace], overrides].concat()), threads)
        .points
        .remove(0)
}

/// A run that is given more than it can do.
fn overloaded(threads: usize, antennas: usize) -> Point {
    let [antennas, symbols] = release::sized(antennas);
    let keys = [
        &antennas,
        &symbols,
        "run.mode=realtime",
        "run.symbol_rate=1 GHz",
    ];
    run(&campaign(&keys), threads).points.remove(0)
}

/// The highest rate, in steps of 2% down from what an overloaded run achieves, at which no backlog
/// builds up: 99% of the rate is achieved, and the median frame meets the deadline of 1 ms.
fn highest_rate(threads: usize, antennas: usize) -> f64 {
    let size = format!("link.antennas={antennas}");
    let ceiling = overloaded(threads, antennas).rate.unwrap().achieved_hz;
    let is_sustained = |rate: &f64| {
        let point = paced(threads, *rate, &[&size]);
        point.rate.unwrap().achieved_hz >= 0.99 * rate && point.latency_ns.unwrap().p50 <= 1_000_000
    };
    (0..50)
        .map(|step| ceiling * (1.0 - 0.02 * f64::from(step)))
        .find(is_sustained)
        .unwrap_or(0.0)
}

pub(crate) fn rates() {
    for antennas in [128, 1024] {
        let rates = medians(vec![
            release::batch_rate(antennas),
            Box::new(|| highest_rate(1, antennas)),
            Box::new(|| highest_rate(2, antennas)),
        ]);
        for (name, rate) in [
            "e5b64d1 in batch",
            "sustained on one core",
            "sustained on two",
        ]
        .iter()
        .zip(&rates)
        {
            show(
                &format!("N = {antennas}, {name}"),
                rate / 1e6,
                "M symbols/s",
                rate / rates[0],
            );
        }
    }
}

/// An estimate for 15 lanes and their collector, from a frame's time on each of two lanes, and from the most that
/// the collector can take: all that is not the transmitter or the medium.
pub(crate) fn sixteen_cores() {
    for antennas in [128, 1024] {
        let frame_time = |point: &Point| 32e9 / point.rate.as_ref().unwrap().achieved_hz;
        let rest = || {
            let point = overloaded(1, antennas);
            let stages = &point.stages.as_ref().unwrap()[..2];
            frame_time(&point)
                - stages
                    .iter()
                    .map(|stage| stage.computing_ns.mean)
                    .sum::<f64>()
        };
        let times = medians(vec![
            Box::new(|| 2.0 * frame_time(&overloaded(2, antennas))),
            Box::new(rest),
        ]);
        let (lane, rest) = (times[0], times[1]);
        show(
            &format!("N = {antennas}, a frame on a lane"),
            lane / 1e3,
            "us",
            1.0,
        );
        show(
            &format!("N = {antennas}, receiving and collecting it"),
            rest / 1e3,
            "us",
            rest / lane,
        );
        let time = rest.max(lane / 15.0);
        show(
            &format!("N = {antennas}, estimate for 16 cores"),
            32e3 / time,
            "M symbols/s",
            lane / time,
        );
    }
}

/// The median nanoseconds for a word to go to another spinning thread and back.
fn rtrb_round_trip() -> f64 {
    const TRIPS: u32 = 100_000;
    let ((mut out, mut far_in), (mut far_out, mut back)) =
        (RingBuffer::new(64), RingBuffer::new(64));
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while !far_in.is_abandoned() {
                far_in
                    .pop()
                    .into_iter()
                    .for_each(|word| far_out.push(word).unwrap());
            }
        });
        let trip = move |word: u32| {
            let started = Instant::now();
            out.push(word).unwrap();
            while back.pop().is_err() {}
            started.elapsed().as_nanos() as f64
        };
        median((0..TRIPS).map(trip).collect())
    })
}

/// The frame's compute time is what its symbols take in batch, where nothing is handed over or timed.
pub(crate) fn latency() {
    let mut batch = batch_rate(&["run.symbols=5e5"]);
    let load = 0.35 * median((0..5).map(|_| batch()).collect());
    let end_to_end = |overrides: &[&str]| paced(2, load, overrides).latency_ns.unwrap().p50 as f64;
    let times = medians(vec![
        Box::new(|| 1e9 / batch()),
        Box::new(rtrb_round_trip),
        Box::new(|| end_to_end(&[])),
        Box::new(|| end_to_end(&["run.frame_symbols=1"])),
    ]);
    let [symbol, trip, frame, single] = [0, 1, 2, 3].map(|index| times[index] / 1e3);
    show("load", load / 1e6, "M symbols/s", 0.35);
    show("32 symbols, compute time", 32.0 * symbol, "us", 1.0);
    show(
        "32 symbols, end to end",
        frame,
        "us",
        frame / (32.0 * symbol),
    );
    show("bare rtrb round trip", trip, "us", 1.0);
    show("1 symbol, compute time", symbol, "us", symbol / trip);
    show("1 symbol, end to end", single, "us", single / trip);
    show(
        "1 symbol, end to end less compute time",
        single - symbol,
        "us",
        (single - symbol) / trip,
    );
}
