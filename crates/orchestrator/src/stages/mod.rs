//! The stages of the link: transmitter → medium → receiver → scorer. Batch runs call them in a loop, and
//! real-time runs join them by rings.
//!
//! Each stage's work on a symbol depends only on its configuration and the symbol's index, apart from what a
//! learning receiver carries forward.

mod accounts;
mod frame;
mod listener;
mod medium;
mod paths;
mod receiver;
mod scorer;
mod transmitter;

pub(crate) use accounts::FrameAccounts;
pub(crate) use frame::Frame;
pub(crate) use listener::Digest;
pub(crate) use medium::Medium;
pub(crate) use paths::Paths;
pub(crate) use receiver::Receiver;
pub(crate) use scorer::Scorer;
pub(crate) use transmitter::Transmitter;
