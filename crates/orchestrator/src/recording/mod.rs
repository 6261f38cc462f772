//! Received samples as SigMF files, and the receiver run on them afterwards.

mod recorder;
mod replay;

use std::path::{Path, PathBuf};

pub(crate) use recorder::{Recorder, Tap};
pub use replay::Replay;
use serde::{Deserialize, Serialize};

use crate::plan::{Plan, StoredScheme};

/// The version of [`Session`].
const FORMAT: u64 = 1;
/// Its key in the metadata's `global` object.
const SESSION_KEY: &str = "simolab:session";

/// What a replay needs beside the samples.
#[derive(Serialize, Deserialize)]
struct Session {
    format: u64,
    scenario: serde_json::Value,
    /// Kept because a later version may design better levels than those that were sent.
    schemes: Vec<StoredScheme>,
    /// The power in watts of a sample of magnitude 1, in a recording of the emulator.
    full_scale_w: Option<f64>,
    /// Absent if the run never finished the recording.
    frames_sent: Option<u64>,
}

/// The two files of a SigMF recording.
#[derive(Debug, Clone)]
pub struct RecordingPath {
    meta: PathBuf,
    data: PathBuf,
}

impl RecordingPath {
    /// Takes either file's path, or their common stem.
    pub fn new(path: &Path) -> Self {
        let has_ending =
            path.extension().is_some_and(|ending| ending == "sigmf-meta" || ending == "sigmf-data");
        let with = |ending: &str| {
            let mut name =
                if has_ending { path.with_extension("") } else { path.to_owned() }.into_os_string();
            name.push(ending);
            PathBuf::from(name)
        };
        Self { meta: with(".sigmf-meta"), data: with(".sigmf-data") }
    }

    /// Whether either file is there.
    pub fn exists(&self) -> bool {
        self.meta.exists() || self.data.exists()
    }
}

/// The channels of a recording of `plan`, and their sample rate.
fn layout(plan: &Plan) -> (usize, f64) {
    plan.radio.as_ref().map_or((plan.model.antennas, plan.scenario.run.symbol_rate.0), |radio| {
        (radio.inbound.channels, radio.inbound.sample_rate)
    })
}
