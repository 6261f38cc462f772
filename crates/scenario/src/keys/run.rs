//! How a run is paced, and what changes during it.

use serde::{Deserialize, Serialize};

use super::one;
use crate::units::{Frequency, Time};

section! {
    #[serde(default)]
    struct Run {
        /// Unpaced on all cores, or paced at the symbol rate.
        mode: Mode,
        /// Payload symbols to send. Pilots come on top. 1e6 by default, or 1e9 with `stop`.
        symbols: Option<u64>,
        /// The length of the run in link time, instead of `symbols`.
        duration: Option<Time>,
        /// Symbols in a second of link time.
        symbol_rate: Frequency,
        /// Symbols that go through the real-time stages together, rounded up to whole blocks.
        frame_symbols: usize,
        /// How the error rate is measured.
        estimator: Estimator,
        /// Ends a batch run before `symbols`, as soon as any of these rules is met.
        stop: Option<Stop>,
        /// A frame decoded later than this after its release is late. By default 1 ms, or one frame if longer.
        /// The wait for a block comes on top.
        deadline: Option<Time>,
        /// What happens to a frame that finds the rings full.
        overflow: Overflow,
        /// The most frames in the rings at once. By default 64, or 256 with a radio, or fewer if they would pass 64 MiB.
        ring_frames: Option<usize>,
        /// Pins each real-time thread to a core.
        pin_threads: bool,
        /// Asks for this SCHED_FIFO priority, from 1 to 99, for the real-time threads.
        priority: Option<u8>,
        /// Slows one stage down, to prove that a latency budget can fail.
        inject_delay: Option<InjectedDelay>,
        /// The emulator's instruction set. The counts are the same on all of them.
        simd: Simd,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Stop {
        /// This many symbol errors, or under importance sampling this effective sample size.
        errors: Option<u64>,
        /// The SSER's interval is within this fraction of the estimate, such as 2%.
        precision: Option<f64>,
        /// An error budget has failed, or all have passed.
        settled: bool,
        /// This much wall-clock time. Counts then differ from run to run.
        time: Option<Time>,
    }

    struct Step {
        /// The link time of the change.
        at: Time,
        /// The name of the segment that starts here, for reports and budgets.
        name: Option<String>,
        /// Dotted keys with their new values.
        #[serde(default)]
        set: serde_json::Map<String, serde_json::Value>,
        /// How long the values take to get there. They change at once by default.
        ramp: Option<Time>,
        /// Designs new transmit levels for the new values.
        #[serde(default)]
        redesign: bool,
    }

    struct InjectedDelay {
        /// The stage to slow down.
        stage: StageName,
        /// How long the stage keeps its core busy.
        delay: Time,
        /// Delays one frame in this many.
        #[serde(default = "one::<u64>")]
        every: u64,
    }
}

choice! {
    enum Mode {
        /// Unpaced, on all cores.
        Batch,
        /// Paced at the symbol rate, with latency measured.
        #[serde(alias = "real-time")]
        Realtime,
    }

    enum Estimator {
        /// Counts the errors of symbols sent through the channel.
        Waveform,
        /// Makes errors common by tilting the antenna samples, and weights them. For rates down to 1e-280.
        Importance,
        /// Draws each symbol's energy from its exact law, with no antenna samples, and counts the errors.
        Direct,
    }

    enum Overflow {
        /// It waits, and arrives late.
        Block,
        /// It is lost.
        Drop,
    }

    enum Simd {
        /// The fastest that the processor has.
        Auto,
        Avx512,
        Avx2,
        Portable,
    }

    enum StageName {
        Transmitter,
        Medium,
        Receiver,
    }
}

impl Default for Run {
    fn default() -> Self {
        Self {
            mode: Mode::Batch,
            symbols: None,
            duration: None,
            symbol_rate: Frequency(200e3),
            frame_symbols: 32,
            estimator: Estimator::Waveform,
            stop: None,
            deadline: None,
            overflow: Overflow::Block,
            ring_frames: None,
            pin_threads: false,
            priority: None,
            inject_delay: None,
            simd: Simd::Auto,
        }
    }
}
