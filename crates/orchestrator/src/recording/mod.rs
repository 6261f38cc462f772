//! Received samples as SigMF files, and the receiver run on them afterwards.

mod archive;
mod captures;
mod dataset;
mod path;
mod recorder;
mod replay;
mod session;

pub use path::RecordingPath;
pub(crate) use recorder::{Recorder, Tap};
pub use replay::Replay;

use crate::plan::Plan;

/// The channels of a recording of `plan`, and their sample rate.
fn layout(plan: &Plan) -> (usize, f64) {
    plan.radio.as_ref().map_or((plan.model.antennas, plan.scenario.run.symbol_rate.0), |radio| {
        (radio.inbound.channels, radio.inbound.sample_rate)
    })
}
