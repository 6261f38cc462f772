//! Scenario files: their text, their keys and their sweeps.

mod de;
mod document;
mod keys;
mod problem;
mod schema;
mod source;
pub(crate) mod sweep;
pub(crate) mod units;
mod yaml;

pub(crate) use document::Node;
pub(crate) use keys::*;
pub use problem::ScenarioError;
pub(crate) use problem::{Problem, choices, ensure, excerpt};
pub use schema::scenario_schema;
pub use source::Source;
