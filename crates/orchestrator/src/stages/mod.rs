//! The three stages of the link. Batch runs call them in a loop, and real-time runs join them by rings.
//!
//! Each stage's work on a symbol depends only on the plan and the symbol's index, apart from what a
//! learning receiver carries forward.

mod frame;
mod learning;
mod medium;
mod receiver;
mod scorer;
mod transmitter;

pub(crate) use frame::Frame;
pub(crate) use learning::Learning;
pub(crate) use medium::Medium;
pub(crate) use receiver::Receiver;
pub(crate) use scorer::Scorer;
pub(crate) use transmitter::Transmitter;
