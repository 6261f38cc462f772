//! The report of one scenario.

use super::{Host, Point, Verdict, record};

/// The version of the report format.
pub(crate) const FORMAT: u64 = 1;

record! {
    /// Everything that a run found, with what is needed to repeat it.
    pub struct Report {
        /// The version of this format.
        pub format: u64,
        /// The version of simolab that wrote it.
        pub version: String,
        /// The scenario's name.
        pub name: String,
        /// The worst verdict of any point. Absent if nothing was run.
        pub verdict: Option<Verdict>,
        /// Whether an interrupt or a fault ended the run early.
        pub partial: bool,
        /// `I/N` if this is one shard. It then has no verdict, as only the merged counts are judged.
        pub shard: Option<String>,
        /// What went wrong while running.
        pub fault: Option<String>,
        /// What deserves a second look.
        pub warnings: Vec<String>,
        /// The scenario's seed.
        pub seed: u64,
        /// The scenario after overrides, with defaults filled in. It is a valid scenario file.
        pub scenario: serde_json::Value,
        /// The machine.
        pub host: Host,
        /// The wall-clock time of the run, in seconds.
        pub elapsed_s: Option<f64>,
        /// One for each combination of the sweep, the first key changing slowest.
        pub points: Vec<Point>,
    }
}

impl Report {
    /// The text of `report.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only text for keys") + "\n"
    }
}
