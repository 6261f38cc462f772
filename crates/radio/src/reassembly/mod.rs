//! From datagrams in any order to a stream of whole rows.

mod clipping;
mod counters;
mod held;
mod observed;
mod order;
mod pace;
mod reassembler;
mod ruler;
mod sizes;
mod timeline;

pub use counters::Counters;
pub(crate) use observed::Observed;
pub use reassembler::{Event, Reassembler};
