//! Measures the time that the host takes from a real-time thread.
//!
//! A thread that only polls reads the clock every microsecond or so, and any longer gap is the host's. A
//! thread at work may take any time, so there the host's share is the wall time that the thread's CPU
//! clock did not see. A hypervisor that hides its theft from that clock is blamed on the pipeline.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;

use crate::report::HostStalls;

/// Shorter gaps are not looked into, as reading the CPU clock takes a system call.
const NOTICEABLE: u64 = 25_000;

/// The stalls of all threads, in nanoseconds.
#[derive(Default)]
pub(super) struct Stalls {
    count: AtomicU64,
    total: AtomicU64,
    longest: AtomicU64,
}

impl Stalls {
    pub(super) fn total(&self) -> u64 {
        self.total.load(Relaxed)
    }

    pub(super) fn summary(&self) -> HostStalls {
        HostStalls {
            count: self.count.load(Relaxed),
            total_ns: self.total(),
            max_ns: self.longest.load(Relaxed),
        }
    }
}

/// One thread's clock. Times are nanoseconds since the first frame's release.
pub(super) struct Clock<'a> {
    epoch: Instant,
    stalls: &'a Stalls,
    latest: Cell<u64>,
    /// Wall time less CPU time, when the two were last compared.
    away: Cell<i64>,
    is_needed: Cell<bool>,
}

impl<'a> Clock<'a> {
    /// Waits for `epoch`.
    pub(super) fn start(epoch: Instant, stalls: &'a Stalls) -> Self {
        while Instant::now() < epoch {
            std::thread::yield_now();
        }
        let clock = Self {
            epoch,
            stalls,
            latest: Cell::new(0),
            away: Cell::new(0),
            is_needed: Cell::new(true),
        };
        clock.now();
        clock.newly_away(clock.latest.get());
        clock
    }

    fn newly_away(&self, now: u64) -> u64 {
        let away = ThreadTime::try_now().map_or(self.away.get(), |cpu| {
            now as i64 - cpu.as_duration().as_nanos() as i64
        });
        (away - self.away.replace(away)).max(0) as u64
    }

    /// The time, for a thread that has done nothing to speak of since it last asked.
    pub(super) fn now(&self) -> u64 {
        self.read(|gap, _| gap)
    }

    /// The time, for a thread that has been at work since it last asked.
    pub(super) fn after_work(&self) -> u64 {
        self.read(u64::min)
    }

    /// `stall` gets the gap since the last reading, and the time that the thread was off its core.
    fn read(&self, stall: impl Fn(u64, u64) -> u64) -> u64 {
        let now = self.epoch.elapsed().as_nanos() as u64;
        let gap = now.saturating_sub(self.latest.replace(now));
        if gap > NOTICEABLE
            && let stall @ NOTICEABLE.. = stall(gap, self.newly_away(now))
            && self.is_needed.get()
        {
            self.stalls.count.fetch_add(1, Relaxed);
            self.stalls.total.fetch_add(stall, Relaxed);
            self.stalls.longest.fetch_max(stall, Relaxed);
        }
        now
    }

    /// The stalls of a thread that no frame waits for excuse nothing, and are not counted.
    pub(super) fn set_needed(&self, is_needed: bool) {
        self.is_needed.set(is_needed);
    }

    /// Sleeps. Only waking more than `grace` nanoseconds late is a stall.
    pub(super) fn sleep(&self, time: Duration, grace: u64) {
        std::thread::sleep(time);
        self.latest
            .set(self.latest.get() + time.as_nanos() as u64 + grace);
        self.newly_away(self.now());
    }
}
