//! From measurements to verdicts.

mod advice;
pub(crate) mod budget;
mod compare;
mod frames;
mod learning;
mod rise;
mod ruling;
mod scope;
mod trace;

pub use compare::{Change, Comparison, Tolerances};
pub(crate) use scope::Scope;
