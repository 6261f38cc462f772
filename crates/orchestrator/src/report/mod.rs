//! The results of a run, as they are stored in `report.json`.

mod control;
mod dimensioning;
pub mod format;
mod host;
mod inspection;
mod latency;
mod point;
mod probe;
mod radio;
mod record;
mod run;
mod suite;
mod theory;
mod verdict;

pub use control::*;
pub use dimensioning::*;
pub use host::Host;
pub use inspection::*;
pub use latency::Latency;
pub use point::*;
pub use probe::*;
pub use radio::*;
use record::record;
pub(crate) use run::FORMAT;
pub use run::Report;
pub use suite::Suite;
pub use theory::*;
pub use verdict::Verdict;
