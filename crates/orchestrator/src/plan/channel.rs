//! The fading model of a point.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use simolab_channel::{Fading, Model, SimdPath, Trace};

use super::Script;
use super::limits::{MAX_BUFFER_BYTES, MAX_SYMBOLS, check_count, check_level, check_memory};
use crate::scenario::{Channel, ChannelModel, Problem, Scenario, Simd, ensure, word_for};

/// Refuses keys that the model has no use for, unless they are `excused`.
pub(super) fn check_keys(channel: &Channel, excused: &dyn Fn(&str) -> bool) -> Result<(), Problem> {
    let (rician, trace) = (channel.model == ChannelModel::Rician, channel.model == ChannelModel::Trace);
    let keys = [
        ("channel.k_factor", channel.k_factor.is_some() && !rician, "it needs `model: rician`"),
        ("channel.trace", channel.trace.is_some() && !trace, "it needs `model: trace`"),
        ("channel.normalize", channel.normalize.is_some() && !trace, "it needs `model: trace`"),
        ("channel.correlation", channel.correlation.is_some() && trace, "a trace has its own correlation"),
        ("channel.doppler", channel.doppler.is_some() && trace, "a trace has its own course in time"),
    ];
    for (key, unused, reason) in keys {
        ensure!(!unused || excused(key), key, "this key would be ignored, as {reason}");
    }
    ensure!(
        !rician || channel.k_factor.is_some(),
        "channel.k_factor",
        "`model: rician` needs this key, such as 7 dB"
    );
    Ok(())
}

/// Traces by their file and whether they are normalised, so that a sweep reads each once.
pub(super) struct Traces {
    /// Without it, no file is read and block fading stands in for a trace.
    folder: Option<PathBuf>,
    loaded: HashMap<(PathBuf, bool), (Arc<Trace>, u32)>,
}

impl Traces {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder: Some(folder), loaded: HashMap::new() }
    }

    pub(super) fn none() -> Self {
        Self { folder: None, loaded: HashMap::new() }
    }

    /// With the CRC-32 of its file.
    pub(super) fn get(&mut self, channel: &Channel) -> Result<Option<(Arc<Trace>, u32)>, Problem> {
        let Some(folder) = self.folder.as_ref().filter(|_| channel.model == ChannelModel::Trace) else {
            return Ok(None);
        };
        let name = channel
            .trace
            .as_ref()
            .ok_or_else(|| Problem::new("channel.trace", "`model: trace` needs the path of a .npy file"))?;
        let key = (folder.join(name), channel.normalize == Some(true));
        if let Some(trace) = self.loaded.get(&key) {
            return Ok(Some(trace.clone()));
        }
        let (trace, crc) = read_trace(&key.0)
            .map_err(|cause| Problem::new("channel.trace", format!("{}: {cause}", key.0.display())))?;
        let trace = (Arc::new(if key.1 { trace.normalized() } else { trace }), crc);
        self.loaded.insert(key, trace.clone());
        Ok(Some(trace))
    }
}

fn read_trace(path: &Path) -> Result<(Trace, u32), Box<dyn std::error::Error>> {
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > MAX_BUFFER_BYTES {
        return Err(
            format!("a trace is a regular file, up to the limit of {} MiB", MAX_BUFFER_BYTES >> 20).into()
        );
    }
    let mut bytes = Vec::new();
    File::open(path)?.read_to_end(&mut bytes)?;
    Ok((Trace::from_npy(&bytes)?, crc32fast::hash(&bytes)))
}

pub(super) fn model(
    scenario: &Scenario,
    script: &Script,
    symbols: u64,
    trace: Option<Arc<Trace>>,
    warnings: &mut Vec<Problem>,
) -> Result<Model, Problem> {
    let (link, channel) = (&scenario.link, &scenario.channel);
    let coherence = channel.coherence_symbols.unwrap_or(1);
    check_count(coherence, "channel.coherence_symbols", MAX_SYMBOLS)?;
    let mut model = Model::new(link.antennas, link.users.len());
    model.simd = simd_path(scenario.run.simd)?;
    model.fading = if let Some(trace) = trace {
        check_trace(&trace, scenario, script, symbols.div_ceil(coherence), warnings)?;
        Fading::Trace(trace, coherence)
    } else if let Some(doppler) = channel.doppler.filter(|_| channel.model != ChannelModel::Trace) {
        let frequency = doppler.0 / scenario.run.symbol_rate.0;
        ensure!(coherence == 1, "channel.doppler", "give this or `coherence_symbols`, not both");
        ensure!(
            frequency <= 0.25,
            "channel.doppler",
            "the limit is a quarter of the symbol rate; remove the key for fading that is new at every symbol"
        );
        if frequency * (MAX_SYMBOLS as f64) < 1.0 {
            Fading::Block(MAX_SYMBOLS)
        } else {
            Fading::Doppler(frequency)
        }
    } else {
        Fading::Block(coherence)
    };
    check_memory(model.memory_bytes(), "link.antennas", "the channel's buffers", "use fewer antennas")?;
    Ok(model)
}

fn check_trace(
    trace: &Trace,
    scenario: &Scenario,
    script: &Script,
    steps: u64,
    warnings: &mut Vec<Problem>,
) -> Result<(), Problem> {
    let ((time, antennas, users), link) = (trace.dim(), &scenario.link);
    ensure!(
        (antennas, users) == (link.antennas, link.users.len()),
        "channel.trace",
        "the array has shape ({time}, {antennas}, {users}), but this link needs (time, {}, {}): time × antennas × users",
        link.antennas,
        link.users.len()
    );
    for (index, power) in trace.mean_powers().into_iter().enumerate() {
        check_level(
            power * script.planned.path_gains[index] * link.users[index].power.0 / script.unit(),
            "channel.trace",
        )?;
        if !(0.8..=1.25).contains(&power) {
            let message = format!(
                "user {index} has a mean power of {power:.2e} in the trace, while the design assumes 1; consider `normalize: true`"
            );
            warnings.push(Problem::new("channel.trace", message));
        }
    }
    if steps > time as u64 {
        let message = format!(
            "the trace ends after step {time} and is played in a loop, so the error rate is that of those steps alone"
        );
        warnings.push(Problem::new("channel.model", message));
    }
    Ok(())
}

fn simd_path(choice: Simd) -> Result<SimdPath, Problem> {
    let name = word_for(choice);
    SimdPath::available()
        .find(|path| choice == Simd::Auto || path.to_string() == name)
        .ok_or_else(|| Problem::new("run.simd", format!("this processor has no {name}; use `auto`")))
}
