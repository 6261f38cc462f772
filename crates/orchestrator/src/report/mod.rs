//! The results of a run, as they are stored in `report.json`.

mod build;
mod design;
pub mod format;
mod host;
mod point;
mod radio;
mod suite;
mod theory;

use std::fmt;
use std::time::Duration;

pub(crate) use build::{latency, measured_point};
pub(crate) use design::{designed_point, exact_sser};
pub use host::Host;
pub use point::*;
pub use radio::{Datagrams, Radio};
use serde::{Deserialize, Serialize};
pub use suite::Suite;
pub use theory::*;

use crate::plan::Plan;

/// The version of the report format.
const FORMAT: u64 = 1;

/// Declares a part of the report. Later releases may add fields, so absent ones get their default.
macro_rules! record {
    ($($(#[$meta:meta])* pub struct $name:ident { $($fields:tt)* })*) => {$(
        #[serde_with::skip_serializing_none]
        #[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        $(#[$meta])*
        pub struct $name { $($fields)* }
    )*};
}
use record;

/// The outcome of a budget, a point or a run. A worse one is greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Shown to be within the limit.
    Pass,
    /// The measurement cannot tell.
    #[default]
    Inconclusive,
    /// Shown to be beyond the limit.
    Fail,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&crate::scenario::word_for(self))
    }
}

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
    /// The `first` point stands for the scenario.
    pub(crate) fn new(name: &str, first: &Plan, points: Vec<Point>, warnings: Vec<String>) -> Self {
        let scenario = &first.scenario;
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            name: name.to_owned(),
            warnings,
            seed: scenario.seed,
            scenario: serde_json::to_value(scenario).expect("a scenario has only text for keys"),
            host: Host::this(first.model.simd),
            points,
            ..Self::default()
        }
    }

    /// Draws the run's verdict from its points.
    pub(crate) fn conclude(&mut self, fault: Option<String>, elapsed: Duration) {
        self.verdict = self.points.iter().filter_map(|point| point.verdict).max();
        self.partial = self.points.iter().any(|point| point.partial == Some(true));
        self.fault = fault;
        self.elapsed_s = Some(elapsed.as_secs_f64());
        for point in &self.points {
            if let Some(rate) = point.rate.as_ref().filter(|rate| !rate.sustained) {
                let (requested, achieved) = (
                    format::si(rate.requested_hz.unwrap_or_default(), "Hz"),
                    format::si(rate.achieved_hz, "Hz"),
                );
                let at = if point.params.is_empty() {
                    String::new()
                } else {
                    format!(" at {}", format::params(&point.params))
                };
                self.warnings.push(format!(
                    "the symbol rate of {requested} was not sustained{at}: {achieved} was achieved"
                ));
            }
        }
    }

    /// The text of `report.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only text for keys") + "\n"
    }
}
