//! From a user's file or array to a trace: which array, which axes, and which part of each.

mod axes;
mod inspect;
mod select;
mod store;
mod variable;

pub use inspect::inspect;
pub(crate) use store::Store;
