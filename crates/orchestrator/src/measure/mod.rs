//! What a run counts and times.

mod counts;
mod cycles;
mod failures;
mod latency;
mod outcome;
mod packet_weights;
mod tally;
mod timing;

pub(crate) use counts::Counts;
pub(crate) use cycles::CycleCounts;
pub(crate) use latency::Latency;
pub(crate) use outcome::{Learning, Outcome};
pub(crate) use packet_weights::{PacketWeights, Weighed};
pub(crate) use tally::{Decision, Tally};
pub(crate) use timing::{FrameCounts, Stamps, Timing};
