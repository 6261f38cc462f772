//! Turns simolab's reports into [`text`] for a terminal, and into the [`files`] of an output folder: the
//! page, the plots, CSV, a histogram log, JUnit XML and Markdown.
//!
//! Every function returns strings. None touches a file, a terminal or a clock, so the same report always
//! gives the same bytes.
//!
//! It serves simolab's own crates, which ask for exactly its version. Its items may change in any release.

#![doc(hidden)]

mod cell;
mod export;
pub mod files;
mod gate;
mod latency;
pub mod names;
mod page;
mod plots;
pub mod style;
mod tables;
pub mod text;
pub mod warnings;
