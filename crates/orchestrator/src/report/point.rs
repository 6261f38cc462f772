//! The parts of one point's results.

use super::{Verdict, record};

/// The swept keys of a point with their values, in the sweep's order.
pub type Params = serde_json::Map<String, serde_json::Value>;

record! {
    /// One combination of the sweep.
    pub struct Point {
        /// The swept keys and their values here.
        pub params: Params,
        /// The worst verdict of its budgets. A point that did not finish never passes.
        pub verdict: Option<Verdict>,
        /// Whether it ended early.
        pub partial: Option<bool>,
        /// The constellations and their theory.
        pub design: Design,
        /// Errors among the decoded payload symbols.
        pub errors: Option<Errors>,
        /// What became of the frames, in real time.
        pub frames: Option<Frames>,
        /// From each frame's scheduled release to its last decision, in real time.
        pub latency_ns: Option<Latency>,
        /// The same latency split over the stages.
        pub stages: Option<Vec<Stage>>,
        /// The pace that was kept, in real time.
        pub rate: Option<Pace>,
        /// Each budget with its verdict.
        pub budgets: Option<Vec<Budget>>,
    }

    /// The constellations, and their error rate under i.i.d. Rayleigh fading.
    pub struct Design {
        /// The design method.
        pub method: String,
        /// Receive antennas, N.
        pub antennas: usize,
        /// Each user's transmit powers |x|², ascending, in the scenario's order of users.
        pub tx_levels_w: Vec<Vec<f64>>,
        /// The label (the bits, for an order that is a power of two) of each transmit level.
        pub labels: Vec<Vec<u16>>,
        /// The received powers, noise included, ascending.
        pub sum_levels_w: Vec<f64>,
        /// The decision thresholds on ‖y‖²/N.
        pub thresholds_w: Vec<f64>,
        /// The smallest ratio of neighbouring sum levels.
        pub min_ratio: f64,
        /// The exact SSER. It underflows to 0 below 1e-308.
        pub sser: f64,
        /// Its logarithm, which does not underflow.
        pub log10_sser: f64,
    }

    /// Measured errors.
    pub struct Errors {
        /// Payload symbols decoded.
        pub symbols: u64,
        /// Those in which any user's label was wrong.
        pub symbol_errors: u64,
        /// Their ratio. With no errors, only the upper end of `ci95` says anything.
        pub sser: Option<f64>,
        /// The 95% interval of the SSER, which allows for bursts.
        pub ci95: [f64; 2],
        /// The variance of the error count over that of independent symbols.
        pub variance_inflation: f64,
        /// Payload symbols in lost frames. They are not among `symbols`.
        pub lost_symbols: u64,
        /// The errors of each user.
        pub users: Vec<UserErrors>,
        /// `confusion[i][j]` counts sum level `i` decided as level `j`. Absent above 256 levels.
        pub confusion: Option<Vec<Vec<u64>>>,
    }

    /// One user's errors.
    pub struct UserErrors {
        /// The user's symbols that were decoded.
        pub symbols: u64,
        /// Those with a wrong label.
        pub symbol_errors: u64,
        /// Their ratio.
        pub ser: Option<f64>,
        /// Its 95% interval.
        pub ser_ci95: [f64; 2],
        /// Bits decoded. This and the fields below are absent unless the order is a power of two.
        pub bits: Option<u64>,
        /// Wrong bits.
        pub bit_errors: Option<u64>,
        /// Their ratio.
        pub ber: Option<f64>,
        /// Its 95% interval.
        pub ber_ci95: Option<[f64; 2]>,
    }

    /// Frame counts. `sent` is always `decoded + lost`.
    pub struct Frames {
        /// Released by the schedule.
        pub sent: u64,
        /// Decided by the receiver.
        pub decoded: u64,
        /// Never decided.
        pub lost: u64,
        /// Decoded after the deadline.
        pub late: u64,
        /// The deadline, from the frame's release.
        pub deadline_ns: u64,
    }

    /// A distribution of times in nanoseconds, to three digits.
    pub struct Latency {
        /// The number of frames.
        pub count: u64,
        /// The shortest.
        pub min: u64,
        /// The mean.
        pub mean: f64,
        /// The median.
        pub p50: u64,
        /// The 90th percentile.
        pub p90: u64,
        /// The 99th percentile.
        pub p99: u64,
        /// The 99.9th percentile.
        pub p999: u64,
        /// The longest.
        pub max: u64,
        /// Pairs of an upper edge and the count since the edge before. The edges double.
        pub histogram: Vec<(u64, u64)>,
    }

    /// Where frames spent their time in one stage.
    pub struct Stage {
        /// `transmitter`, `medium` or `receiver`.
        pub name: String,
        /// From the release, or the end of the stage before, to the start of this one.
        pub waiting_ns: Latency,
        /// The stage's own work.
        pub computing_ns: Latency,
    }

    /// The symbol rate of a real-time run.
    pub struct Pace {
        /// The scenario's rate.
        pub requested_hz: f64,
        /// Symbols that went through, over the time they took.
        pub achieved_hz: f64,
        /// Whether 95% of the rate or more was achieved.
        pub sustained: bool,
        /// The stages on each thread.
        pub threads: Vec<String>,
    }

    /// A limit and how the run did against it.
    pub struct Budget {
        /// The key under `budgets`, such as `latency.p99`.
        pub name: String,
        /// The limit. Times are in nanoseconds.
        pub limit: f64,
        /// What was held against it.
        pub measured: Option<f64>,
        /// The interval that decided the verdict, for an error rate.
        pub ci95: Option<[f64; 2]>,
        /// The verdict.
        pub verdict: Verdict,
        /// The reason, in words.
        pub detail: String,
        /// The run length that would settle an inconclusive error rate, if the rate stays as measured.
        pub symbols_to_settle: Option<u64>,
    }
}
