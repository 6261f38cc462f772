//! Reads MATLAB's v5 format, which v6 and v7 share.
//!
//! The `matfile` crate holds a whole file in memory, so the format is parsed here, as a stream.

mod tag;
mod values;
mod variables;

pub(crate) use values::{Place, read};
pub(crate) use variables::list;
