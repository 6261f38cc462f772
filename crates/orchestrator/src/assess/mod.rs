//! From measurements to verdicts.

mod advice;
mod budget;
mod compare;
mod frames;
mod learning;
mod packets;
mod point;
mod rare_packets;
mod ruling;
mod scope;
mod stop;
mod summary;
mod theory;
mod trace;

pub use compare::{Change, Comparison, Tolerances};
pub(crate) use point::measured_point;
pub(crate) use scope::Scope;
pub(crate) use stop::reached as stop_rule;
pub(crate) use summary::{conclude, new_report};
pub(crate) use theory::designed_point;
