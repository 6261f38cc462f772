//! Lets the supervisor see how a run is going, without ever making a stage wait.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::Live;
use crate::control::TICK;
use crate::plan::Pacing;
use crate::stages::FrameAccounts;

/// Rate and latency are averaged over this, and a radio that delivers nothing for so long has no lock.
const WINDOW: Duration = Duration::from_millis(500);

/// The receiver's totals at one time.
#[derive(Clone, Copy, Default)]
struct Reading {
    /// Nanoseconds from the start of the run.
    time: u64,
    decoded: u64,
    lost: u64,
    latency_sum: f64,
    symbols: u64,
    symbol_errors: u64,
}

/// The receiver's end.
pub(super) struct Probe {
    readings: Producer<Reading>,
    due: u64,
}

impl Probe {
    /// Reads `accounts` if that is due at `time`. A supervisor that has fallen behind misses it.
    pub(super) fn offer(&mut self, time: u64, accounts: &FrameAccounts) {
        if time < self.due {
            return;
        }
        self.due = time + TICK.as_nanos() as u64 / 2;
        let (timing, (symbols, symbol_errors)) = (&accounts.timing, accounts.tally.totals());
        let _ = self.readings.push(Reading {
            time,
            decoded: timing.whole.decoded,
            lost: timing.whole.lost.count(),
            latency_sum: timing.series.iter().map(|bin| bin.sum).sum(),
            symbols,
            symbol_errors,
        });
    }
}

/// The supervisor's end.
pub(super) struct Monitor {
    pacing: Pacing,
    has_radio: bool,
    readings: Consumer<Reading>,
    /// Oldest first, and never empty.
    recent: VecDeque<Reading>,
    last_decoded: Instant,
}

pub(super) fn pair(pacing: Pacing, has_radio: bool) -> (Probe, Monitor) {
    let (producer, readings) = RingBuffer::new(16);
    let monitor = Monitor {
        pacing,
        has_radio,
        readings,
        recent: [Reading::default()].into(),
        last_decoded: Instant::now(),
    };
    (
        Probe {
            readings: producer,
            due: 0,
        },
        monitor,
    )
}

impl Monitor {
    /// The symbols done, and the rest. `under_way` is the number of frame buffers in use.
    pub(super) fn look(&mut self, under_way: usize) -> (u64, Live) {
        let pacing = &self.pacing;
        let mut latest = self.recent[self.recent.len() - 1];
        while let Ok(reading) = self.readings.pop() {
            if reading.decoded > latest.decoded {
                self.last_decoded = Instant::now();
            }
            self.recent.push_back(reading);
            latest = reading;
        }
        while self
            .recent
            .get(1)
            .is_some_and(|next| latest.time - next.time > WINDOW.as_nanos() as u64)
        {
            self.recent.pop_front();
        }
        let first = self.recent[0];
        let [before, done] =
            [first, latest].map(|at| pacing.symbols_of(0..at.decoded + at.lost).end);
        let frames = (latest.decoded - first.decoded) as f64;
        let patience = WINDOW.max(Duration::from_nanos(pacing.release(3)));
        let flows = frames > 0.0 && self.last_decoded.elapsed() < patience;
        // The first frame is released at time 0, so it says nothing about the rate.
        let symbols = (done - before).saturating_sub(if before == 0 {
            pacing.frame_symbols as u64
        } else {
            0
        });
        let live = Live {
            rate_hz: if flows {
                symbols as f64 * 1e9 / (latest.time - first.time).max(1) as f64
            } else {
                0.0
            },
            symbols: latest.symbols,
            symbol_errors: latest.symbol_errors,
            lost_frames: latest.lost,
            latency: flows.then(|| {
                Duration::from_nanos(((latest.latency_sum - first.latency_sum) / frames) as u64)
            }),
            ring_fill: under_way as f64 / pacing.ring_frames as f64,
            radio_locked: self.has_radio.then_some(flows),
        };
        (done, live)
    }
}
