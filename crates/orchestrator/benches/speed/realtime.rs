//! The real-time pipeline beside the batch rate, its own compute time and a bare hand-over.

use std::time::Instant;

use rtrb::RingBuffer;
use simolab_orchestrator::report::Point;

use crate::harness::{batch_rate, campaign, median, medians, run, show};

fn paced(threads: usize, rate: f64, overrides: &[&str]) -> Point {
    let pace = format!("run={{mode: realtime, duration: 400 ms, symbol_rate: {rate} Hz}}");
    run(&campaign(&[&[&*pace], overrides].concat()), threads)
        .points
        .remove(0)
}

/// The highest rate, in steps of 2% down from what an overloaded pipeline achieves, at which no backlog
/// builds up: 99% of the rate is achieved, and the median frame meets the deadline of 1 ms.
fn highest_rate(threads: usize, antennas: usize) -> f64 {
    let size = format!("link.antennas={antennas}");
    let symbols = format!("run.symbols={}", (64 << 20) / antennas);
    let overloaded = run(
        &campaign(&[
            &size,
            &symbols,
            "run.mode=realtime",
            "run.symbol_rate=1 GHz",
        ]),
        threads,
    );
    let ceiling = overloaded.points[0].rate.as_ref().unwrap().achieved_hz;
    let is_sustained = |rate: &f64| {
        let point = paced(threads, *rate, &[&size]);
        point.rate.unwrap().achieved_hz >= 0.99 * rate && point.latency_ns.unwrap().p50 <= 1_000_000
    };
    (0..50)
        .map(|step| ceiling * (1.0 - 0.02 * f64::from(step)))
        .find(is_sustained)
        .unwrap_or(0.0)
}

/// The ratio is to one core's batch rate at the same size.
pub(crate) fn rates() {
    for antennas in [64, 128, 256, 512, 1024] {
        let sizes = [
            format!("link.antennas={antennas}"),
            format!("run.symbols={}", (64 << 20) / antennas),
        ];
        let rates = medians(vec![
            batch_rate(&[&sizes[0], &sizes[1]]),
            Box::new(|| highest_rate(2, antennas)),
            Box::new(|| highest_rate(1, antennas)),
        ]);
        for (threads, rate) in ["two threads", "one thread"].iter().zip(&rates[1..]) {
            show(
                &format!("highest rate, N = {antennas}, {threads}"),
                rate / 1e6,
                "M symbols/s",
                rate / rates[0],
            );
        }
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
    let half_load = 0.5 * 0.7 * median((0..5).map(|_| batch()).collect());
    let end_to_end =
        |overrides: &[&str]| paced(2, half_load, overrides).latency_ns.unwrap().p50 as f64;
    let times = medians(vec![
        Box::new(|| 1e9 / batch()),
        Box::new(rtrb_round_trip),
        Box::new(|| end_to_end(&[])),
        Box::new(|| end_to_end(&["run.frame_symbols=1"])),
    ]);
    let [symbol, trip, frame, single] = [0, 1, 2, 3].map(|index| times[index] / 1e3);
    show("load", half_load / 1e6, "M symbols/s", 0.35);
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
