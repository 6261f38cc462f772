//! The parts of one point's results.

use super::{Design, Latency, Verdict, record};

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
        /// The stop rule that ended it, if one did.
        pub stopped_by: Option<String>,
        /// The constellations and their theory.
        pub design: Design,
        /// Errors among the decoded payload symbols.
        pub errors: Option<Errors>,
        /// The energies of those symbols: one histogram, or under TDMA one for each user.
        pub energies: Option<Vec<Energies>>,
        /// What became of the frames, in real time.
        pub frames: Option<Frames>,
        /// From each frame's scheduled release to its last decision, in real time. It includes the wait for the
        /// last symbol of a block.
        pub latency_ns: Option<Latency>,
        /// The same less what the host's stalls explain. It only tells whose fault a miss is.
        pub latency_without_stalls_ns: Option<Latency>,
        /// The time that the host took from the real-time threads.
        pub host_stalls: Option<HostStalls>,
        /// The same latency split over the stages.
        pub stages: Option<Vec<Stage>>,
        /// The pace that was kept, in real time.
        pub rate: Option<Pace>,
        /// The radio link, if there was one.
        pub radio: Option<super::Radio>,
        /// What was played, if the channel is a trace.
        pub trace: Option<Trace>,
        /// What the pilots cost.
        pub pilots: Option<Pilots>,
        /// Packets and cycles, if the scenario has a `control` section.
        pub control: Option<super::Control>,
        /// One for each stretch between script steps.
        pub segments: Option<Vec<Segment>>,
        /// The run in at most 200 equal bins, if it is scripted or in real time.
        pub timeline: Option<Vec<Bin>>,
        /// Each budget with its verdict.
        pub budgets: Option<Vec<Budget>>,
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
        /// Present under importance sampling. All counts are then those of the tilted draws, and only the
        /// rates and their intervals describe the link.
        pub importance: Option<Importance>,
        /// Present and true if the energies were drawn directly, with no antenna samples.
        pub direct: Option<bool>,
        /// Payload symbols in lost frames. They are not among `symbols`.
        pub lost_symbols: u64,
        /// The errors of each user.
        pub users: Vec<UserErrors>,
        /// `confusion[i][j]` counts sum level `i` decided as level `j`, numbered as at the start.
        /// Absent in segments and above 256 levels.
        pub confusion: Option<Vec<Vec<u64>>>,
    }

    /// A trace, and how the run went through it.
    pub struct Trace {
        /// Its length.
        pub steps: u64,
        /// How many times it was played. Below 1, no error budget passes.
        pub played: f64,
        /// How long a fade, a blockage or any other spell in it lasts.
        pub memory_steps: u64,
        /// After how many steps it repeats itself, if it does.
        pub period_steps: Option<u64>,
        /// How many such spells it holds. Looping adds none.
        pub independent_fades: f64,
        /// Whether it was declared to be every channel that matters. The results then claim nothing beyond it.
        pub exhaustive: bool,
        /// Each user's mean power in the file, which `normalize` took out.
        pub removed_gains_db: Option<Vec<f64>>,
    }

    /// A histogram of ‖y‖²/N.
    pub struct Energies {
        /// The edges of the bins, ascending. The bins differ in width.
        pub edges_w: Vec<f64>,
        /// The symbols from each edge up to the next.
        pub counts: Vec<u64>,
        /// The symbols beyond the first and the last edge.
        pub outside: u64,
    }

    /// How far an importance estimate can be trusted.
    pub struct Importance {
        /// The errors of equal weight that those drawn are worth: (Σw)²/Σw².
        pub effective_sample_size: f64,
        /// Whether a few weights rule the sum, or one that was not drawn would. The interval is then from 0 to 1,
        /// and the point cannot pass.
        pub degenerate: bool,
    }

    /// Gaps of 25 µs or more in which a real-time thread could not run.
    pub struct HostStalls {
        /// How many there were, on all threads.
        pub count: u64,
        /// Their sum.
        pub total_ns: u64,
        /// The longest.
        pub max_ns: u64,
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
        /// The 95% interval of the share that is lost, which allows for bursts.
        pub loss_ci95: Option<[f64; 2]>,
        /// The variance of `lost` over that of independent frames.
        pub loss_variance_inflation: Option<f64>,
        /// The 95% interval of the share that is late, which allows for bursts.
        pub late_ci95: Option<[f64; 2]>,
        /// Decoded after the deadline.
        pub late: u64,
        /// The deadline, from the frame's release.
        pub deadline_ns: u64,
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
        /// The scenario's rate. Absent if a radio or a recording made an unpaced run go through the rings.
        pub requested_hz: Option<f64>,
        /// Symbols that went through, over the time they took.
        pub achieved_hz: f64,
        /// Whether 95% of the rate or more was achieved.
        pub sustained: bool,
        /// The stages on each thread.
        pub threads: Vec<String>,
    }

    /// The symbols that carry no data.
    pub struct Pilots {
        /// Pilots in the planned run, the preamble included.
        pub symbols: u64,
        /// Pilots before the first data.
        pub preamble: u64,
        /// Their share of all symbols.
        pub overhead: f64,
    }

    /// The stretch from one script step to the next.
    pub struct Segment {
        /// The step's name. The stretch before the first step is `start`.
        pub name: String,
        /// When it begins, in link time.
        pub start_s: f64,
        /// When it ends.
        pub end_s: f64,
        /// Each user's transmit powers, if the step redesigned them.
        pub tx_levels_w: Option<Vec<Vec<f64>>>,
        /// The log₁₀ of the ideal-channel SSER for the segment's gains and the thresholds that the
        /// receiver holds. A learning receiver is taken to be right. Absent during a ramp, and under the
        /// schemes that work in blocks.
        pub log10_ideal_sser: Option<f64>,
        /// Errors among its decoded payload symbols.
        pub errors: Errors,
        /// How long tracked gains took to bring every level within 0.35 standard deviations of the
        /// truth, where errors are within about 1.5 times those with known gains.
        pub settling_s: Option<f64>,
        /// The frames that begin in it.
        pub frames: Option<Frames>,
        /// Their end-to-end latency.
        pub latency_ns: Option<Latency>,
        /// The cycles that end in it.
        pub control: Option<super::Control>,
    }

    /// One bin of the time series.
    pub struct Bin {
        /// When it begins, in link time.
        pub start_s: f64,
        /// When it ends.
        pub end_s: f64,
        /// Payload symbols decoded.
        pub symbols: u64,
        /// Those with an error.
        pub symbol_errors: u64,
        /// The mean end-to-end latency of the frames that begin in it.
        pub mean_latency_ns: Option<f64>,
        /// The longest.
        pub max_latency_ns: Option<u64>,
    }

    /// A limit and how the run did against it.
    pub struct Budget {
        /// The key under `budgets`, such as `latency.p99`.
        pub name: String,
        /// The limit. Times are in nanoseconds.
        pub limit: f64,
        /// The segment that it applies to, unless it is for the whole run.
        pub segment: Option<String>,
        /// What was held against it.
        pub measured: Option<f64>,
        /// The interval that decided the verdict, for a rate.
        pub ci95: Option<[f64; 2]>,
        /// The verdict.
        pub verdict: Verdict,
        /// The reason, in words.
        pub detail: String,
        /// The run length that would settle an inconclusive budget, if the rate stays as measured.
        pub symbols_to_settle: Option<u64>,
    }
}

impl Budget {
    /// Its name with its segment, such as `sser in blocked`.
    pub fn title(&self) -> String {
        self.segment.as_ref().map_or(self.name.clone(), |segment| {
            format!("{} in {segment}", self.name)
        })
    }
}
