//! The folder given with `--out`.
//!
//! A command inspects a [`Claim`] for each of its folders, and is refused if any has [`Obstacles`]. It then
//! locks and clears each as an [`OutDir`], does its work, and writes.

mod claim;
pub(crate) mod entries;
mod folder;
mod manifest;
mod survey;
mod unlisted;

pub(crate) use claim::{Claim, Earlier, Obstacles};
pub(crate) use folder::{OutDir, discard, remove};
pub(crate) use survey::Contents;
