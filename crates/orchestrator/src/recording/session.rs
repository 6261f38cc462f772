//! What simolab adds to a recording's metadata.

use serde::{Deserialize, Serialize};
use simolab_radio::sigmf::Metadata;

use crate::parts::TraceFacts;
use crate::plan::StoredScheme;

/// The version of [`Session`].
pub(crate) const FORMAT: u64 = 1;
/// Its key in the metadata's `global` object.
pub(crate) const SESSION_KEY: &str = "simolab:session";
pub(crate) const MAX_METADATA_BYTES: u64 = 64 << 20;

/// What a replay needs beside the samples.
#[derive(Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) format: u64,
    pub(crate) scenario: serde_json::Value,
    /// Kept because a later version may design better levels than those that were sent.
    pub(crate) schemes: Vec<StoredScheme>,
    /// The power in watts of a sample of magnitude 1, in a recording of the emulator.
    pub(crate) full_scale_w: Option<f64>,
    /// Absent if the run never finished the recording.
    pub(crate) frames_sent: Option<u64>,
    /// What was measured of the channel's trace, if it is one. The first recordings lack it.
    pub(crate) trace: Option<TraceFacts>,
    /// Of the finished data file. It shows that the file is still the recorder's; a replay ignores it.
    pub(crate) data_crc32: Option<u32>,
}

impl Session {
    pub(crate) fn of(metadata: &Metadata) -> Result<Self, String> {
        let session = metadata.global.other.get(SESSION_KEY).ok_or(format!(
            "there is no `{SESSION_KEY}` to say what was sent; record with `simolab run --record`"
        ))?;
        if session["format"] != FORMAT {
            return Err(format!(
                "this simolab reads recordings of format {FORMAT}, not {}; a later one needs an upgrade",
                session["format"]
            ));
        }
        serde_json::from_value(session.clone())
            .map_err(|error| format!("`{SESSION_KEY}` is damaged: {error}"))
    }
}
