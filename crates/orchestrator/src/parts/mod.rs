//! The detectors, channels, impairments and wire formats that a scenario can name.
//!
//! Each has a *factory*, which reads the scenario's keys once for every point and gives a [`Recipe`]. Each
//! thread then makes its own part from that. The built-in ones are registered in the same way as yours.

mod block;
mod catalog;
mod chosen;
mod energy;
mod hardware;
mod recipe;
mod scattering;
mod setup;
mod trace;
mod trace_files;

pub use catalog::{Parts, scenario_schema};
pub(crate) use chosen::Chosen;
pub(crate) use energy::threshold_rule;
pub use recipe::{ChannelRecipe, DetectorRecipe, ImpairmentRecipe, Recipe, WireFormatRecipe};
pub(crate) use recipe::{Memory, Support};
pub(crate) use setup::Context;
pub use setup::{PartError, Setup};
pub use simolab_channel::{Channel, Impairment};
pub use simolab_phy::{Detector, Levels, Received, Word};
pub use simolab_radio::WireFormat;
pub(crate) use trace_files::{LoadedTrace, TraceFacts, TraceFiles};
