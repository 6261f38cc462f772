//! The radio link beside a bare UDP echo of the same datagrams.
//!
//! Both talk to the same far end: a thread that busy-polls its socket and sends back what it gets,
//! which is a valid radio in GNU Radio's format.

use std::net::{SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use simolab_orchestrator::report::Point;

use crate::harness::{Contender, campaign, median, medians, run, show};

const PAYLOAD: usize = 1472;
const DATAGRAM_SAMPLES: f64 = 183.0;
/// As many as simolab keeps under way.
const WINDOW: usize = 64;
const SETTINGS: [(&str, &[&str]); 3] = [
    ("defaults", &[]),
    ("no batch_sends", &["radio.batch_sends=false"]),
    ("no busy_poll", &["radio.busy_poll=false"]),
];

/// Shows what `bare` measures, and beside it what `simolab` does under each of the settings.
fn compare(what: &str, unit: &str, bare: impl Fn() -> f64, simolab: impl Fn(&[&str]) -> f64) {
    let simolab = &simolab;
    let mut contenders: Vec<Contender> = vec![Box::new(bare)];
    contenders.extend(
        SETTINGS.map(|(_, overrides)| -> Contender { Box::new(move || simolab(overrides)) }),
    );
    let values = medians(contenders);
    for (name, value) in ["bare echo"]
        .into_iter()
        .chain(SETTINGS.map(|setting| setting.0))
        .zip(&values)
    {
        show(&format!("{what}, {name}"), *value, unit, value / values[0]);
    }
}

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_nonblocking(true).unwrap();
    socket
}

fn with_echo<T>(body: impl FnOnce(SocketAddr) -> T) -> T {
    struct Stop<'a>(&'a AtomicBool);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }
    let (echo, stopped) = (socket(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let _stop = Stop(&stopped);
        scope.spawn(|| {
            let mut buffer = [0; PAYLOAD];
            while !stopped.load(Ordering::Relaxed) {
                match echo.recv_from(&mut buffer) {
                    Ok((len, from)) => drop(echo.send_to(&buffer[..len], from)),
                    Err(_) => std::thread::yield_now(),
                }
            }
        });
        body(echo.local_addr().unwrap())
    })
}

/// Sends `count` datagrams with at most `window` under way, and returns the seconds until all are back.
fn exchange(own: &UdpSocket, echo: SocketAddr, count: usize, window: usize) -> f64 {
    let (mut buffer, mut sent, mut received, started) = ([0; PAYLOAD], 0, 0, Instant::now());
    while received < count {
        if sent < count.min(received + window) {
            own.send_to(&buffer, echo).unwrap();
            sent += 1;
        }
        received += usize::from(own.recv(&mut buffer).is_ok());
        assert!(started.elapsed().as_secs() < 30, "the echo lost a datagram");
    }
    started.elapsed().as_secs_f64()
}

fn through(echo: SocketAddr, overrides: &[&str]) -> Point {
    let own = socket().local_addr().unwrap();
    let radio = format!("radio={{send_to: '{echo}', listen: '{own}'}}");
    let point = run(&campaign(&[&[&*radio], overrides].concat()), 2)
        .points
        .remove(0);
    assert_eq!(
        point.frames.as_ref().unwrap().lost,
        0,
        "the rate must be free of loss"
    );
    point
}

pub(crate) fn against_an_echo() {
    with_echo(|echo| {
        let own = socket();
        // The shortest frame, and the usual one.
        for (symbols, datagrams) in [(1, 3), (32, 26)] {
            let frames = [
                format!("run.frame_symbols={symbols}"),
                format!("run.symbols={}", 400 * symbols),
                format!("run.symbol_rate={} Hz", 2000 * symbols),
            ];
            let simolab = |extra: &[&str]| {
                let point = through(
                    echo,
                    &[
                        &[
                            &*frames[0],
                            &*frames[1],
                            &*frames[2],
                            "detector={gains: known, thresholds: ml}",
                        ],
                        extra,
                    ]
                    .concat(),
                );
                let radio = point.radio.unwrap();
                assert_eq!(
                    (radio.sample_rate_hz / 2000.0 / DATAGRAM_SAMPLES).round() as usize,
                    datagrams
                );
                radio.round_trip_ns.p50 as f64 / 1e3
            };
            let bare = || {
                1e6 * median(
                    (0..400)
                        .map(|_| exchange(&own, echo, datagrams, WINDOW))
                        .collect(),
                )
            };
            compare(
                &format!("round trip of {datagrams} datagrams"),
                "us",
                bare,
                simolab,
            );
        }

        let simolab = |extra: &[&str]| {
            let point = through(
                echo,
                &[&["run.mode=batch", "run.symbols=60_000"], extra].concat(),
            );
            point.rate.unwrap().achieved_hz / 200e3 * point.radio.unwrap().sample_rate_hz / 1e6
        };
        let bare = || 50_000.0 * DATAGRAM_SAMPLES / exchange(&own, echo, 50_000, WINDOW) / 1e6;
        compare("loss-free rate", "M samples/s", bare, simolab);
    });
}
