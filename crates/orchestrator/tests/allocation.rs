//! Counts what the stage threads allocate, and the most memory that a run holds.
//!
//! This file has a single test, since the counters see the whole process.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use simolab_orchestrator::{Campaign, RunOptions, SoftwareRadio, Source};

static STARTED: AtomicBool = AtomicBool::new(false);
static BY_WORKERS: AtomicUsize = AtomicUsize::new(0);
static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_SUPERVISOR: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every request goes to the system allocator unchanged, and the counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // The first to allocate is the test harness's main thread, which goes on doing so beside the test.
        if !STARTED.swap(true, Relaxed) {
            IS_SUPERVISOR.set(true);
        }
        BY_WORKERS.fetch_add(usize::from(!IS_SUPERVISOR.get()), Relaxed);
        PEAK.fetch_max(
            HELD.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller's guarantees are the ones that this call needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const LINK: &str =
    "link: { antennas: 16, noise_power: 10 mW, users: [{ power: 316 mW }, { power: 316 mW }] }";

/// Allocations on the run's own threads, and the peak of bytes held.
fn measure(symbols: u64, threads: usize, overrides: &[&str]) -> (usize, usize) {
    let mut source = Source::from_bytes(LINK.as_bytes(), "test.yaml".as_ref()).unwrap();
    for assignment in [&format!("run.symbols={symbols}"), "run.symbol_rate=2 MHz"]
        .iter()
        .chain(overrides)
    {
        source.set(assignment).unwrap();
    }
    let campaign = Campaign::new(source).unwrap();
    let mut options = RunOptions::default();
    options.threads = threads.try_into().ok();
    let (allocations, held) = (BY_WORKERS.load(Relaxed), HELD.load(Relaxed));
    PEAK.store(held, Relaxed);
    // A report grows a little with the distinct latencies in it, so streaming is measured before it is made.
    let mut streaming_peak = None;
    let report = std::thread::scope(|scope| {
        if let Ok(radio) = SoftwareRadio::new(&campaign) {
            let interrupt = &options.interrupt;
            scope.spawn(move || {
                IS_SUPERVISOR.set(true);
                radio.serve(interrupt, || {}).unwrap();
            });
        }
        let report = campaign.run(&options, &mut |progress| {
            streaming_peak = progress.live.as_ref().map(|_| PEAK.load(Relaxed))
        });
        options.interrupt.raise();
        report
    });
    assert!(!report.partial, "{:?}", report.fault);
    (
        BY_WORKERS.load(Relaxed) - allocations,
        streaming_peak.unwrap_or(PEAK.load(Relaxed)) - held,
    )
}

#[test]
fn the_hot_path_allocates_nothing_and_memory_is_flat() {
    IS_SUPERVISOR.set(true);
    let everything = [
        "channel={model: rician, k_factor: 3 dB, correlation: 0.5, doppler: 1 kHz}",
        "impairments={tx_leakage: -30 dB, gain_mismatch: 1 dB, adc: {bits: 6, full_scale: 9 W}, interferer: {power: 1 mW}}",
        "detector={gains: tracked, thresholds: trained}",
        "control={message_bytes: 2, survival_time: 1 ms}",
        "script=[{at: 2 ms, ramp: 1 ms, set: {link.users.0.angle: 9 deg, impairments.dead_antennas: 3}}, \
                 {at: 5 ms, redesign: true, set: {link.users.1.path_gain: -3 dB}}]",
    ];
    let ramp = ["script=[{at: 1 ms, ramp: 5 ms, set: {link.users.1.path_gain: -9 dB}}]"];
    let cell = [
        &everything[..],
        &["link.users.0.count=4", "link.group_size=2"],
    ]
    .concat();
    let in_blocks = |scheme, detector| {
        let oscillators = [
            "impairments.frequency_offset=1 kHz",
            "impairments.linewidth=10 Hz",
        ];
        [
            &cell[..],
            &oscillators,
            &[scheme, detector, "link.antennas=8"],
        ]
        .concat()
    };
    let cases: [&[&str]; 10] = [
        &in_blocks("link.scheme=block", "detector={}"),
        &in_blocks("link.scheme=coherent", "detector={phase_tracking: true}"),
        &in_blocks("link.scheme=coherent", "detector={csi: perfect}"),
        &cell,
        &[],
        &["channel.coherence_symbols=5"],
        &["run.overflow=drop", "run.ring_frames=1"],
        &everything,
        &ramp,
        &["run.inject_delay={stage: medium, delay: 1 ns}"],
    ];
    for (case, threads) in cases.into_iter().flat_map(|case| [(case, 1), (case, 2)]) {
        let case = [case, &["run.mode=realtime"]].concat();
        let start = Vec::from_iter(case.iter().copied().filter(|key| key.starts_with("run.")));
        // A run of one symbol has all of the start-up and none of the streaming.
        let (start_up, _) = measure(1, threads, &start);
        let (_, short_peak) = measure(40_000, threads, &case);
        let (streaming, long_peak) = measure(400_000, threads, &case);
        assert_eq!(streaming, start_up, "{case:?}");
        assert!(
            long_peak < short_peak + 16_384,
            "{case:?}: {short_peak} then {long_peak}"
        );
    }

    for protocol in ["gnuradio", "difi", "gnuradio, busy_poll: false"] {
        let [radio, own] = [(); 2]
            .map(|()| std::net::UdpSocket::bind("127.0.0.1:0").unwrap())
            .map(|socket| socket.local_addr().unwrap());
        let faults = "{loss_to_radio: 0.01, loss_from_radio: 0.01, reordering: 0.01}";
        let keys = format!(
            "radio={{protocol: {protocol}, send_to: '{radio}', listen: '{own}', software: {faults}}}"
        );
        assert_eq!(
            measure(100_000, 2, &[&keys]).0,
            measure(1000, 2, &[&keys]).0,
            "{protocol}"
        );
    }

    // Batch workers allocate for each chunk, which shows that the counter sees such threads.
    let (short, long) = (measure(1_000_000, 2, &[]), measure(10_000_000, 2, &[]));
    assert!(
        long.0 > short.0 && long.1 < short.1 + 16_384,
        "{short:?} then {long:?}"
    );
}
