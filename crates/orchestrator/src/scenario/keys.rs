//! Every key of a scenario, with its type and default. Ranges are checked when the plan is made.

use serde::{Deserialize, Serialize};

use super::units::{Angle, Frequency, Gain, Power, Time};

/// The version of the scenario format.
pub(crate) const VERSION: u64 = 1;

/// The sections that mean nothing when they are empty.
pub(crate) const OPTIONAL_SECTIONS: &[&str] = &["design", "detector", "channel", "run", "sweep", "budgets"];

/// A section of keys. Unknown keys are refused, and absent ones are not written out.
macro_rules! section {
    ($($(#[$meta:meta])* struct $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)* })*) => {$(
        #[serde_with::skip_serializing_none]
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        $(#[$meta])*
        pub(crate) struct $name { $($(#[$field_meta])* pub(crate) $field: $type,)* }
    )*};
}

/// A choice among words. The first is the default.
macro_rules! choice {
    ($($(#[$meta:meta])* enum $name:ident { $($variants:tt)* })*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        $(#[$meta])*
        pub(crate) enum $name { #[default] $($variants)* }
    )*};
}

fn one<T: From<u8>>() -> T {
    1.into()
}

fn two() -> usize {
    2
}

section! {
    /// A simolab scenario.
    struct Scenario {
        /// The version of the scenario format.
        #[serde(default = "one")]
        version: u64,
        /// A title for reports. The file's name by default.
        name: Option<String>,
        /// Every random draw follows from this.
        #[serde(default = "one")]
        seed: u64,
        /// The users, the antennas and the noise.
        link: Link,
        /// How the transmit levels are chosen.
        #[serde(default)]
        design: Design,
        /// How the receiver decides.
        #[serde(default)]
        detector: Detector,
        /// The small-scale fading.
        #[serde(default)]
        channel: Channel,
        /// How long and how fast to run.
        #[serde(default)]
        run: Run,
        /// Dotted keys, each with a list or a range of values. Every combination is run.
        sweep: Option<serde_json::Map<String, serde_json::Value>>,
        /// The limits that decide the verdict.
        #[serde(default)]
        budgets: Budgets,
    }

    struct Link {
        /// Receive antennas, N.
        antennas: usize,
        /// The noise power at each antenna, σ².
        noise_power: Power,
        /// How the users share the channel.
        #[serde(default)]
        access: Access,
        /// One to eight transmitters.
        users: Vec<User>,
    }

    struct User {
        /// The limit on the average transmit power, P.
        power: Power,
        /// The power gain to each antenna, β. 0 dB by default.
        path_gain: Option<Gain>,
        /// The number of levels, M.
        #[serde(default = "two")]
        order: usize,
        /// The direction from the array's broadside, for a Rician channel.
        angle: Option<Angle>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Design {
        /// The design method.
        method: Method,
        /// Each user's transmit powers, for the `custom` method.
        levels: Option<Vec<Vec<Power>>>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Detector {
        /// Where the decision thresholds lie.
        thresholds: ThresholdRule,
        /// What the receiver knows of β and σ².
        gains: Gains,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Channel {
        /// The kind of fading.
        model: ChannelModel,
        /// Symbols for which the fading stays constant. 1 by default.
        coherence_symbols: Option<u64>,
    }

    #[serde(default)]
    struct Run {
        /// Unpaced on all cores, or paced at the symbol rate.
        mode: Mode,
        /// Payload symbols to send.
        symbols: u64,
        /// Symbols in a second of link time.
        symbol_rate: Frequency,
        /// Symbols that go through the real-time stages together.
        frame_symbols: usize,
        /// How the error rate is measured.
        estimator: Estimator,
        /// A frame decoded later than this after its release is late. By default 1 ms, or one frame if longer.
        deadline: Option<Time>,
        /// What happens to a frame that finds the rings full.
        overflow: Overflow,
        /// The most frames in the rings at once. By default 64, or fewer if they would pass 64 MiB.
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

    struct InjectedDelay {
        /// The stage to slow down.
        stage: StageName,
        /// How long the stage keeps its core busy.
        delay: Time,
        /// Delays one frame in this many.
        #[serde(default = "one")]
        every: u64,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Budgets {
        /// The highest system symbol error rate.
        sser: Option<f64>,
        /// The highest end-to-end latency at each percentile.
        latency: Option<LatencyBudgets>,
        /// The highest fraction of frames that miss the deadline.
        late_frames: Option<f64>,
        /// The highest fraction of frames that are lost. With it, lost symbols do not count as errors.
        frame_loss: Option<f64>,
    }

    struct LatencyBudgets {
        /// The median.
        p50: Option<Time>,
        /// The 90th percentile.
        p90: Option<Time>,
        /// The 99th percentile.
        p99: Option<Time>,
        /// The 99.9th percentile.
        #[serde(alias = "p99.9")]
        p999: Option<Time>,
        /// The 99.99th percentile.
        #[serde(alias = "p99.99")]
        p9999: Option<Time>,
        /// The slowest frame.
        max: Option<Time>,
    }
}

impl Default for Run {
    fn default() -> Self {
        Self {
            mode: Mode::Batch,
            symbols: 1_000_000,
            symbol_rate: Frequency(200e3),
            frame_symbols: 32,
            estimator: Estimator::Waveform,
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

impl LatencyBudgets {
    /// The name, quantile and limit of each budget that is set.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&'static str, f64, Time)> {
        let all = [
            ("p50", 0.5, self.p50),
            ("p90", 0.9, self.p90),
            ("p99", 0.99, self.p99),
            ("p999", 0.999, self.p999),
            ("p9999", 0.9999, self.p9999),
            ("max", 1.0, self.max),
        ];
        all.into_iter().filter_map(|(name, quantile, limit)| Some((name, quantile, limit?)))
    }
}

choice! {
    enum Access {
        /// All users send at once.
        Noma,
    }

    enum Method {
        /// The paper's design: nested uniform levels with the largest smallest ratio.
        Serm,
        /// The baseline: evenly spaced sums.
        Med,
        /// The levels in `design.levels`.
        Custom,
    }

    enum ThresholdRule {
        /// Maximum likelihood under i.i.d. Rayleigh fading.
        Ml,
        /// Halfway between neighbouring levels.
        Midpoint,
    }

    enum Gains {
        /// The true values at every symbol.
        Known,
    }

    enum ChannelModel {
        /// Scattering only.
        Rayleigh,
    }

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

/// The word that a scenario uses for one of the choices above.
pub(crate) fn word_for(choice: impl Serialize) -> String {
    serde_json::to_value(choice).ok().and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}

impl User {
    /// β, linear.
    pub(crate) fn gain(&self) -> f64 {
        self.path_gain.map_or(1.0, |gain| gain.0)
    }
}
