//! Every key of a scenario, with its type and default. Ranges are checked when the plan is made.

use serde::{Deserialize, Serialize};

/// The version of the scenario format.
pub const VERSION: u64 = 1;

/// The sections that mean nothing when they are empty.
pub const OPTIONAL_SECTIONS: &[&str] = &[
    "design",
    "detector",
    "channel",
    "impairments",
    "run",
    "sweep",
    "script",
    "control",
    "budgets",
    "radio",
];

/// A section of keys. Unknown keys are refused, and absent ones are not written out.
macro_rules! section {
    ($($(#[$meta:meta])* struct $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)* })*) => {$(
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        $(#[$meta])*
        pub struct $name {
            $($(#[$field_meta])* #[serde(skip_serializing_if = "crate::keys::Absent::is_absent")] pub $field: $type,)*
        }

        impl crate::keys::Absent for $name {}
    )*};
}

/// A choice among words. The first is the default.
macro_rules! choice {
    ($($(#[$meta:meta])* enum $name:ident { $($variants:tt)* })*) => {$(
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        $(#[$meta])*
        pub enum $name { #[default] $($variants)* }

        impl crate::keys::Absent for $name {}
    )*};
}

mod absent;
mod budgets;
mod channel;
mod link;
mod part;
mod radio;
mod run;

use absent::Absent;
pub use budgets::*;
pub use channel::*;
pub use link::*;
pub use part::{Options, PartName};
pub use radio::*;
pub use run::*;

fn one<T: From<u8>>() -> T {
    1.into()
}

section! {
    /// A simolab scenario.
    struct Scenario {
        /// The version of the scenario format.
        #[serde(default = "one::<u64>")]
        version: u64,
        /// A title for reports. The file's name by default.
        name: Option<String>,
        /// Every random draw follows from this.
        #[serde(default = "one::<u64>")]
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
        /// The hardware's faults. There are none by default.
        #[serde(default)]
        impairments: Impairments,
        /// How long and how fast to run.
        #[serde(default)]
        run: Run,
        /// Dotted keys, each with a list or a range of values. Every combination is run.
        #[schemars(with = "Option<std::collections::BTreeMap<String, crate::range::Values>>")]
        sweep: Option<serde_json::Map<String, serde_json::Value>>,
        /// Changes during the run.
        #[serde(default)]
        script: Vec<Step>,
        /// The messages that the link carries, for packet and cycle statistics.
        control: Option<Control>,
        /// The limits that decide the verdict.
        #[serde(default)]
        budgets: Budgets,
        /// Sends the samples through an external radio over UDP.
        radio: Option<Radio>,
    }
}

/// The word that a scenario uses for one of the choices above.
pub fn word_for(choice: impl Serialize) -> String {
    serde_json::to_value(choice)
        .ok()
        .and_then(|value| value.as_str().map(str::to_owned))
        .unwrap_or_default()
}

impl Scenario {
    /// Whether it always goes through rings, not in chunks.
    pub fn streams(&self) -> bool {
        self.run.mode == Mode::Realtime || self.radio.is_some()
    }
}
