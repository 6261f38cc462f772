//! What test bursts showed of a radio.

use super::record;

record! {
    /// The first contact with a radio. Levels are relative to full scale.
    pub struct Probe {
        /// The version of this format.
        pub format: u64,
        /// The version of simolab that wrote it.
        pub version: String,
        /// What the scenario expects of the radio.
        pub settings: String,
        /// Whether test bursts came back with all channels in line, up to the end.
        pub locked: bool,
        /// Whether an interrupt ended the test early.
        pub partial: bool,
        /// How far the test bursts are below those of a run.
        pub below_run_db: f64,
        /// Each returning channel. There are none if no samples came.
        pub channels: Vec<ProbedChannel>,
        /// Samples in a second on each channel, at the scenario's symbol rate.
        pub sample_rate_hz: f64,
        /// The rate at which they came back.
        pub measured_sample_rate_hz: Option<f64>,
        /// Whether they kept coming when nothing was sent. If not, the measured rate only follows the sender's.
        pub has_clock: bool,
        /// The test bursts that came back intact, after the lock.
        pub bursts_intact: u64,
        /// Those that did not.
        pub bursts_lost: u64,
        /// The share of datagrams lost on the way to the radio. Only a link that locks shows it.
        pub loss_to_radio: Option<f64>,
        /// The share lost on the way back.
        pub loss_from_radio: Option<f64>,
        /// The settings to change, the most pressing first.
        pub advice: Vec<String>,
    }

    /// One returning channel.
    pub struct ProbedChannel {
        /// `aligned`, `dead`, `out-of-reach` or `not-found`.
        pub state: String,
        /// The channel that was sent what this one returns, if that is another.
        pub swapped_with: Option<usize>,
        /// After the earliest channel.
        pub delay_samples: Option<f64>,
        /// Of the test bursts' markers. Absent if they were not read.
        pub level_dbfs: Option<f64>,
        /// The highest I or Q.
        pub peak_dbfs: Option<f64>,
        /// Between the markers, or else in the quietest stretch. Absent if there is none.
        pub noise_dbfs: Option<f64>,
        /// Absent if there is none.
        pub dc_offset_dbfs: Option<f64>,
        /// The share of samples at the converter's limit.
        pub clipped: f64,
    }
}
