//! Reads traces, and keeps what judging a run on one needs to know.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_channel::Trace;

use super::limits::MAX_BUFFER_BYTES;
use crate::scenario::{Channel, ChannelModel, Link, Problem, ensure};

/// What was measured of a trace. Checkpoints and recordings keep it, as they are judged without the file.
/// The lengths are those of [`simolab_channel::TraceMemory`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TraceFacts {
    pub(crate) steps: u64,
    pub(crate) fade: u64,
    pub(crate) shadow: u64,
    pub(crate) period: u64,
    /// Each user's mean power in the file, if `normalize` took it out.
    pub(crate) removed_gains: Option<Vec<f64>>,
}

impl TraceFacts {
    /// The symbols of one pass, when each step is held for `coherence` of them. No run reaches the cap.
    pub(crate) fn symbols(&self, coherence: u64) -> u64 {
        self.steps.saturating_mul(coherence).clamp(1, 1 << 60)
    }
}

#[derive(Clone)]
pub(super) struct LoadedTrace {
    pub(super) gains: Arc<Trace>,
    /// The CRC-32 of its file.
    pub(super) crc: u32,
    pub(super) facts: TraceFacts,
}

/// Traces by their file and whether they are normalised, so that a sweep reads each once.
pub(super) struct Traces {
    /// Without it, no file is read and block fading stands in for a trace.
    folder: Option<PathBuf>,
    loaded: HashMap<(PathBuf, bool), LoadedTrace>,
}

impl Traces {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder: Some(folder), loaded: HashMap::new() }
    }

    pub(super) fn none() -> Self {
        Self { folder: None, loaded: HashMap::new() }
    }

    pub(super) fn get(&mut self, channel: &Channel, link: &Link) -> Result<Option<LoadedTrace>, Problem> {
        let Some(folder) = self.folder.as_ref().filter(|_| channel.model == ChannelModel::Trace) else {
            return Ok(None);
        };
        let Some(name) = &channel.trace else {
            return Err(Problem::new("channel.trace", "`model: trace` needs the path of a .npy file"));
        };
        let path = folder.join(name);
        let normalize = channel.normalize == Some(true);
        let key = (path.clone(), normalize);
        if !self.loaded.contains_key(&key) {
            let (trace, crc) = read(&path)
                .map_err(|cause| Problem::new("channel.trace", format!("{}: {cause}", path.display())))?;
            check_shape(&trace, link)?;
            self.loaded.insert(key.clone(), measure(trace, crc, normalize));
        }
        let trace = &self.loaded[&key];
        check_shape(&trace.gains, link).map(|()| Some(trace.clone()))
    }
}

fn read(path: &Path) -> Result<(Trace, u32), Box<dyn std::error::Error>> {
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > MAX_BUFFER_BYTES {
        let limit = MAX_BUFFER_BYTES >> 20;
        return Err(format!("a trace is a regular file, up to the limit of {limit} MiB").into());
    }
    let bytes = std::fs::read(path)?;
    Ok((Trace::from_npy(&bytes)?, crc32fast::hash(&bytes)))
}

fn check_shape(trace: &Trace, link: &Link) -> Result<(), Problem> {
    let (time, antennas, users) = trace.dim();
    ensure!(
        (antennas, users) == (link.antennas, link.users.len()),
        "channel.trace",
        "the array has shape ({time}, {antennas}, {users}), but this link needs (time, {}, {}): time × antennas × users",
        link.antennas,
        link.users.len()
    );
    Ok(())
}

fn measure(trace: Trace, crc: u32, normalize: bool) -> LoadedTrace {
    let removed_gains = normalize.then(|| trace.mean_powers());
    let trace = if normalize { trace.normalized() } else { trace };
    let memory = trace.memory();
    let facts = TraceFacts {
        steps: trace.dim().0 as u64,
        fade: memory.fade as u64,
        shadow: memory.shadow as u64,
        period: memory.period as u64,
        removed_gains,
    };
    LoadedTrace { gains: Arc::new(trace), crc, facts }
}
