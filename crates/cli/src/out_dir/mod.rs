//! The folder given with `--out`.
//!
//! A command inspects a [`Claim`] for each of its folders, and is refused if any has obstacles. It then
//! locks and clears each as an [`OutDir`], does its work, and writes.

mod claim;
pub(crate) mod entries;
mod folder;
mod manifest;
pub(crate) mod names;
mod survey;
mod unlisted;

pub(crate) use claim::Obstacles;
pub use claim::{Claim, Earlier};
pub use folder::OutDir;
pub(crate) use folder::{discard, remove};
pub use survey::Contents;
