//! Scenario files: from their text to typed keys, with units, sweeps and a schema. It knows no physics.
//!
//! It serves simolab's own crates, which ask for exactly its version. Its items may change in any release.

#![doc(hidden)]

mod de;
mod document;
mod keys;
mod problem;
mod range;
mod schema;
mod source;
pub mod sweep;
pub mod units;
mod yaml;

pub use document::Node;
pub use keys::*;
pub use problem::{Origin, Problem, ProblemKind, choices, excerpt};
pub use schema::schema;
pub use source::Text;
pub use yaml::decode_marked;
