//! Runs points unpaced on all cores.
//!
//! A point is cut into chunks that depend only on its plan. Workers take chunks as they come free, and
//! the results are joined in order, so an outcome always covers one unbroken run of chunks. That is what
//! a stop rule looks at, and what a checkpoint keeps.

mod direct;
mod engine;
mod importance;
mod line;
mod packets;
mod patterns;
mod pool;
mod rare_blocks;
mod sampler;
mod tilted_turn;
mod waveform;

pub(crate) use importance::complete_stored;
pub(crate) use pool::run;
