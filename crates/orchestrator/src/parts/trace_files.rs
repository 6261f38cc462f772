//! Loads each trace of a campaign once, and keeps what judging a run on one needs to know.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simolab_channel::Trace;

use crate::limits::check_memory;
use crate::scenario::{Channel, Link, PathGains, Problem, ensure};
use crate::source::Source;
use crate::traces::Store;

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
    /// The same, if it is part of the path gains.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) path_gains: Option<Vec<f64>>,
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
    /// The CRC-32 of its file, or of the part that is played.
    pub(crate) crc: u32,
    pub(crate) facts: TraceFacts,
}

/// Traces by the keys that choose them, so that a sweep reads each once.
pub(crate) struct TraceFiles {
    /// Without it, nothing is read and block fading stands in for a trace.
    source: Option<Source>,
    loaded: RefCell<HashMap<String, LoadedTrace>>,
}

impl TraceFiles {
    pub(crate) fn new(source: Option<Source>) -> Self {
        Self {
            source,
            loaded: RefCell::default(),
        }
    }

    pub(crate) fn get(
        &self,
        channel: &Channel,
        link: &Link,
    ) -> Result<Option<LoadedTrace>, Problem> {
        let Some(source) = &self.source else {
            return Ok(None);
        };
        let Some(name) = &channel.trace else {
            return Err(Problem::new(
                "channel.trace",
                "`model: trace` needs the path of a .npy, .npz, .mat or HDF5 file",
            ));
        };
        ensure!(
            channel.normalize != Some(true) || channel.path_gains != Some(PathGains::Trace),
            "channel.normalize",
            "this takes out the powers that `path_gains: trace` keeps; remove one of the two"
        );
        let size = [link.antennas, link.user_count()];
        let choice = (name, &channel.variable, &channel.axes, &channel.select);
        let key = format!(
            "{choice:?} {size:?} {:?} {:?}",
            channel.normalize, channel.path_gains
        );
        let mut loaded = self.loaded.borrow_mut();
        if !loaded.contains_key(&key) {
            let mut store = match &source.trace {
                Some(values) if name == Source::GIVEN_TRACE => Store::given(values.clone()),
                _ => Store::open(&source.folder.join(name))?,
            };
            let (trace, crc) = store.load(channel, Some(size))?;
            loaded.insert(key.clone(), measure(trace, crc, channel)?);
            let parts = loaded.values().filter(|_| channel.select.is_some());
            let values = parts
                .map(|trace| trace.gains.dim())
                .map(|(steps, antennas, users)| steps * antennas * users);
            check_memory(
                8 * values.sum::<usize>() as u64,
                "sweep",
                "the parts of the trace",
                "split the sweep",
            )?;
        }
        Ok(Some(loaded[&key].clone()))
    }
}

fn measure(trace: Trace, crc: u32, channel: &Channel) -> Result<LoadedTrace, Problem> {
    let removed_gains = (channel.normalize == Some(true)).then(|| trace.mean_powers());
    let path_gains = (channel.path_gains == Some(PathGains::Trace)).then(|| trace.mean_powers());
    let powers = removed_gains.as_ref().or(path_gains.as_ref());
    if let Some(user) = powers.and_then(|powers| powers.iter().position(|power| *power == 0.0)) {
        let message = format!("user {user} has no signal at any step; leave it out with `select`");
        return Err(Problem::new("channel.trace", message));
    }
    let trace = if powers.is_some() {
        trace.normalized()
    } else {
        trace
    };
    let memory = trace.memory();
    let facts = TraceFacts {
        steps: trace.dim().0 as u64,
        fade: memory.fade as u64,
        shadow: memory.shadow as u64,
        period: memory.period as u64,
        removed_gains,
        path_gains,
    };
    Ok(LoadedTrace {
        gains: Arc::new(trace),
        crc,
        facts,
    })
}
