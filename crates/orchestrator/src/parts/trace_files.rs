//! Reads traces, and keeps what judging a run on one needs to know.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_channel::Trace;

use crate::limits::MAX_BUFFER_BYTES;
use crate::scenario::{Channel, Link, Problem, ensure};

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

#[derive(Debug, Clone)]
pub(crate) struct LoadedTrace {
    pub(crate) gains: Arc<Trace>,
    /// The CRC-32 of its file.
    pub(crate) crc: u32,
    pub(crate) facts: TraceFacts,
}

/// Traces by their file and whether they are normalised, so that a sweep reads each once.
pub(crate) struct TraceFiles {
    /// Without it, no file is read and block fading stands in for a trace.
    folder: Option<PathBuf>,
    loaded: RefCell<HashMap<(PathBuf, bool), LoadedTrace>>,
}

impl TraceFiles {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self {
            folder: Some(folder),
            loaded: RefCell::default(),
        }
    }

    pub(crate) fn none() -> Self {
        Self {
            folder: None,
            loaded: RefCell::default(),
        }
    }

    pub(crate) fn get(
        &self,
        channel: &Channel,
        link: &Link,
    ) -> Result<Option<LoadedTrace>, Problem> {
        let Some(folder) = &self.folder else {
            return Ok(None);
        };
        let Some(name) = &channel.trace else {
            return Err(Problem::new(
                "channel.trace",
                "`model: trace` needs the path of a .npy file",
            ));
        };
        let path = folder.join(name);
        let normalize = channel.normalize == Some(true);
        let key = (path.clone(), normalize);
        let mut loaded = self.loaded.borrow_mut();
        if !loaded.contains_key(&key) {
            let (trace, crc) = read(&path).map_err(|cause| {
                Problem::new("channel.trace", format!("{}: {cause}", path.display()))
            })?;
            check_shape(&trace, link)?;
            loaded.insert(key.clone(), measure(trace, crc, normalize));
        }
        let trace = &loaded[&key];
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
        (antennas, users) == (link.antennas, link.user_count()),
        "channel.trace",
        "the array has shape ({time}, {antennas}, {users}), but this link needs (time, {}, {}): time × antennas × users",
        link.antennas,
        link.user_count()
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
    LoadedTrace {
        gains: Arc::new(trace),
        crc,
        facts,
    }
}
