//! When frames are released, and how many may be under way.

use std::ops::Range;

use simolab_phy::Framing;

use super::Blocks;
use crate::limits::{self, check_count, check_memory};
use crate::scenario::units::Time;
use crate::scenario::{Problem, Run, Scenario, ensure};

pub(super) const DEFAULT_SYMBOLS: u64 = 1_000_000;
const DEFAULT_RING_FRAMES: u64 = 64;
const DEFAULT_RING_BYTES: u64 = 64 << 20;

/// The first symbol that starts at `time` or later.
pub(super) fn symbol_at(time: Time, rate: f64) -> u64 {
    // 0.07 s × 100 Hz is 7.000000000000001, and must give 7.
    (time.0 * rate * (1.0 - 1e-15)).ceil() as u64
}

/// The real-time schedule. Times are nanoseconds from the start of the run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pacing {
    /// All symbols of the run, pilots included.
    pub(crate) symbols: u64,
    pub(crate) frame_symbols: usize,
    pub(crate) ring_frames: usize,
    pub(crate) deadline: u64,
    /// The symbols that are decided together: 1 unless they come in blocks.
    pub(crate) together: u64,
    symbol_nanos: f64,
}

impl Pacing {
    /// Checks the `run` section.
    pub(super) fn new(
        scenario: &Scenario,
        framing: &Framing,
        blocks: Option<Blocks>,
        seats: usize,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let (run, link) = (&scenario.run, &scenario.link);

        check_count(run.frame_symbols as u64, "run.frame_symbols", 1 << 20)?;
        let together = blocks.map_or(1, |blocks| blocks.symbols);
        let frame_symbols = run.frame_symbols.next_multiple_of(together as usize);
        if ![frame_symbols, Run::default().frame_symbols].contains(&run.frame_symbols) {
            let message = format!("a frame holds whole blocks, so it has {frame_symbols} symbols");
            warnings.push(Problem::new("run.frame_symbols", message));
        }
        let rate = run.symbol_rate.0;
        ensure!(
            (1.0..=1e12).contains(&rate),
            "run.symbol_rate",
            "give a rate from 1 Hz to 1000 GHz"
        );
        ensure!(
            run.priority.is_none_or(|p| (1..=99).contains(&p)),
            "run.priority",
            "give a priority from 1 to 99"
        );
        if let Some(injected) = &run.inject_delay {
            check_count(
                injected.every,
                "run.inject_delay.every",
                limits::MAX_SYMBOLS,
            )?;
        }

        let symbols = match (run.symbols, run.duration) {
            (Some(_), Some(_)) => {
                return Err(Problem::new(
                    "run.duration",
                    "give this or `run.symbols`, not both",
                ));
            }
            (None, Some(duration)) => symbol_at(duration, rate),
            (symbols, None) => {
                let symbols = symbols.unwrap_or(DEFAULT_SYMBOLS);
                check_count(symbols, "run.symbols", limits::MAX_SYMBOLS)?;
                framing.length(symbols)
            }
        };
        let preamble = framing.preamble();
        ensure!(
            symbols > preamble,
            "run.duration",
            "the run ends before its first data, which follows {preamble} pilots"
        );
        check_count(
            framing.payload_before(symbols),
            "run.duration",
            limits::MAX_SYMBOLS,
        )?;

        let symbols = symbols.next_multiple_of(together);

        let gains = if blocks.is_some_and(|blocks| blocks.is_informed) {
            seats * link.antennas
        } else {
            0
        };
        let frame_bytes = 8 * frame_symbols as u64 * (link.antennas + seats + gains) as u64;
        // A frame keeps its buffer for its whole trip through a radio.
        let most = if scenario.radio.is_some() {
            4 * DEFAULT_RING_FRAMES
        } else {
            DEFAULT_RING_FRAMES
        };
        let fitting = (DEFAULT_RING_BYTES / frame_bytes).clamp(3, most);
        let ring_frames = run.ring_frames.unwrap_or(fitting as usize);
        check_count(ring_frames as u64, "run.ring_frames", 1 << 20)?;
        if scenario.streams() {
            let remedy = "lower `run.frame_symbols` or `run.ring_frames`";
            check_memory(
                frame_bytes * ring_frames as u64,
                "run.frame_symbols",
                "the frame buffers",
                remedy,
            )?;
        }
        let frame_time = frame_symbols as f64 / rate;
        let wait = blocks.map_or(0.0, |_| frame_time);
        let deadline = run.deadline.unwrap_or(Time(wait + frame_time.max(1e-3)));
        ensure!(
            deadline.0 > 0.0,
            "run.deadline",
            "no frame can meet a deadline of 0; give a longer one"
        );
        Ok(Self {
            symbols,
            frame_symbols,
            together,
            ring_frames,
            deadline: deadline.nanos(),
            symbol_nanos: 1e9 / rate,
        })
    }

    pub(crate) fn frames(&self) -> u64 {
        self.symbols.div_ceil(self.frame_symbols as u64)
    }

    /// The symbols of `frames`. The last frame of a run may be short.
    pub(crate) fn symbols_of(&self, frames: Range<u64>) -> Range<u64> {
        let start_of = |frame: u64| (frame * self.frame_symbols as u64).min(self.symbols);
        start_of(frames.start)..start_of(frames.end)
    }

    /// The link time at which `symbol` starts.
    pub(crate) fn time_of(&self, symbol: u64) -> u64 {
        (symbol as f64 * self.symbol_nanos) as u64
    }

    pub(crate) fn release(&self, frame: u64) -> u64 {
        self.time_of(frame * self.frame_symbols as u64)
    }

    /// When the last symbol of `frame` has been sent, if the receiver must wait for it.
    pub(crate) fn last_symbol_in(&self, frame: u64) -> Option<u64> {
        (self.together > 1).then(|| self.time_of(self.symbols_of(frame..frame + 1).end))
    }

    /// The number of frames whose release is before `now`, give or take one for rounding.
    pub(crate) fn released_by(&self, now: u64) -> u64 {
        ((now as f64 / (self.symbol_nanos * self.frame_symbols as f64)).ceil() as u64)
            .min(self.frames())
    }
}
