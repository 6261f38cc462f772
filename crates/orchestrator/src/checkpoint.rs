//! A campaign's progress on disk. A finished shard is the same file.
//!
//! The file has two lines of JSON: a header with the format and the CRC-32 of the second line, and then
//! the [`Contents`]. The one before it is kept too, in case the latest is damaged.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::measure::Outcome;
use crate::plan::StoredScheme;
use crate::scenario::{Node, Scenario};
use crate::{Campaign, Shard, Source, write_atomically};

/// It covers the layout below, and also the random streams and the size of chunks, which the counts
/// depend on.
const FORMAT: u64 = 1;
const LATEST: &str = "checkpoint.jsonl";
const PREVIOUS: &str = "checkpoint.previous.jsonl";
/// The time between checkpoints doubles from the first of these to the second.
const INTERVALS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(10));

/// Stored results that cannot be used, or a folder that cannot be had.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct StoreError(pub(crate) String);

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    crc32: u32,
}

/// What was run. The scenario is kept as it was written, and is compared only after this version has
/// read it, so that keys added since do not make it look different.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    name: String,
    scenario: Value,
    schemes: Vec<StoredScheme>,
    /// The CRC-32 of each point's trace file.
    traces: Vec<Option<u32>>,
}

impl Identity {
    fn of(campaign: &Campaign) -> Self {
        let schemes = campaign
            .points
            .iter()
            .flat_map(|plan| &plan.script.schemes)
            .map(|scheme| StoredScheme::of(scheme));
        let traces = campaign.points.iter().map(|plan| plan.trace_crc).collect();
        Self {
            name: campaign.name.clone(),
            scenario: campaign.source.document.to_text_json(),
            schemes: schemes.collect(),
            traces,
        }
    }

    /// The campaign, for interpreting its results.
    pub(crate) fn campaign(&self) -> Result<Campaign, String> {
        let mut document = Node::from_json(&self.scenario);
        document.set_default("name", &self.name).map_err(|problem| problem.to_string())?;
        let source = Source::stored(&self.name, document);
        Campaign::plan(source, Some(self.schemes.clone()), &mut |_| {}).map_err(|error| error.to_string())
    }

    /// The first thing in which `other` was run differently.
    pub(crate) fn difference(&self, other: &Self) -> Option<String> {
        let points = |identity: &Self| -> Result<Value, String> {
            // The instruction set and the title have no effect on counts.
            let neutral = |mut scenario: Scenario| {
                (scenario.name, scenario.sweep, scenario.run.simd) = (None, None, Default::default());
                scenario
            };
            let points: Vec<Scenario> =
                identity.campaign()?.points.into_iter().map(|plan| neutral(plan.scenario)).collect();
            serde_json::to_value(points).map_err(|error| error.to_string())
        };
        let keys = (self.scenario != other.scenario).then(|| match (points(self), points(other)) {
            (Ok(ours), Ok(theirs)) => {
                first_difference(&ours, &theirs).map(|path| match path.split_once('.') {
                    Some((_, key)) => format!("`{key}`"),
                    None => "the sweep".to_owned(),
                })
            }
            (Err(error), _) | (_, Err(error)) => Some(error),
        });
        let inputs = [
            (self.traces != other.traces, "the trace file"),
            (self.schemes != other.schemes, "the designed levels"),
        ];
        keys.flatten().or(inputs.into_iter().find(|input| input.0).map(|input| input.1.to_owned()))
    }
}

/// The dotted path at which two values first differ.
fn first_difference(a: &Value, b: &Value) -> Option<String> {
    let below = |key: String, a: &Value, b: &Value| {
        first_difference(a, b).map(|rest| if rest.is_empty() { key } else { format!("{key}.{rest}") })
    };
    match (a, b) {
        (Value::Object(x), Value::Object(y)) => {
            x.keys().chain(y.keys()).find_map(|key| below(key.clone(), &a[key], &b[key]))
        }
        (Value::Array(x), Value::Array(y)) if x.len() == y.len() => {
            (0..x.len()).find_map(|index| below(index.to_string(), &a[index], &b[index]))
        }
        _ => (a != b).then(String::new),
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Contents<I = Identity, O = Vec<Outcome>> {
    pub(crate) identity: I,
    pub(crate) shard: Option<Shard>,
    pub(crate) outcomes: O,
}

pub(crate) enum Unreadable {
    Absent,
    Damaged(String),
    /// From a later release.
    Newer(u64),
}

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Absent => write!(f, "has no {LATEST}"),
            Self::Damaged(cause) => write!(f, "is damaged: {cause}"),
            Self::Newer(format) => write!(f, "has format {format}, which needs an upgrade of simolab"),
        }
    }
}

fn read(path: &Path) -> Result<Contents, Unreadable> {
    let damaged = |cause: &dyn std::fmt::Display| Unreadable::Damaged(cause.to_string());
    let bytes = fs::read(path).map_err(|error| {
        if error.kind() == ErrorKind::NotFound { Unreadable::Absent } else { damaged(&error) }
    })?;
    let (header, body) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n').unwrap_or(0));
    let header: Header = serde_json::from_slice(header).map_err(|_| damaged(&"its header cannot be read"))?;
    if crc32fast::hash(body.trim_ascii()) != header.crc32 {
        return Err(damaged(&"its checksum is wrong"));
    }
    if header.format != FORMAT {
        return Err(Unreadable::Newer(header.format));
    }
    serde_json::from_slice(body).map_err(|error| damaged(&error))
}

/// The latest checkpoint in `folder`.
pub(crate) fn read_latest(folder: &Path) -> Result<Contents, Unreadable> {
    read(&folder.join(LATEST))
}

/// A folder in which one run keeps its progress. No other run can use it meanwhile.
#[derive(Debug)]
pub struct Checkpoints {
    folder: PathBuf,
    identity: Identity,
    pub(crate) shard: Option<Shard>,
    pub(crate) resumed: Option<Vec<Outcome>>,
    pub(crate) warnings: Vec<String>,
    saved: Instant,
    interval: Duration,
    _lock: File,
}

impl Checkpoints {
    /// Whether `folder` holds the progress of some run.
    pub fn exist_in(folder: &Path) -> bool {
        [LATEST, PREVIOUS].iter().any(|name| folder.join(name).exists())
    }

    /// Takes over the existing `folder` for `campaign`, or for one `shard` of it. With `resume`, the run
    /// goes on from the checkpoint there, if there is one. Without, that checkpoint is discarded.
    pub fn open(
        folder: &Path,
        campaign: &Campaign,
        shard: Option<Shard>,
        resume: bool,
    ) -> Result<Self, StoreError> {
        let failed = |what: &dyn std::fmt::Display| StoreError(format!("{}: {what}", folder.display()));
        let lock = File::create(folder.join(".lock")).map_err(|error| failed(&error))?;
        // Some cluster file systems have no locks, which is no reason to refuse.
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(failed(&"another run is using this folder"));
        }
        let (identity, mut resumed, mut warnings) = (Identity::of(campaign), None, Vec::new());
        for path in [LATEST, PREVIOUS].map(|name| folder.join(name)) {
            if !resume && path.exists() {
                fs::remove_file(&path).map_err(|error| failed(&error))?;
            }
            match read(&path) {
                Ok(stored) if stored.shard != shard => {
                    return Err(failed(
                        &"its checkpoint is of another shard; give the same --shard as before",
                    ));
                }
                Ok(stored) => {
                    if let Some(change) = stored.identity.difference(&identity) {
                        return Err(failed(&format!(
                            "the scenario has changed since its checkpoint, in {change}; undo that, or choose another folder"
                        )));
                    }
                    resumed = Some(stored.outcomes);
                    break;
                }
                Err(Unreadable::Absent) => {}
                Err(newer @ Unreadable::Newer(_)) => return Err(failed(&format!("its checkpoint {newer}"))),
                Err(damage) => {
                    // Set aside, so that it does not take the place of the good one before it.
                    fs::rename(&path, path.with_extension("damaged")).map_err(|error| failed(&error))?;
                    warnings.push(format!(
                        "{} {damage}, so the work since the checkpoint before it is done again",
                        path.display()
                    ));
                }
            }
        }
        Ok(Self {
            folder: folder.to_owned(),
            identity,
            shard,
            resumed,
            warnings,
            saved: Instant::now(),
            interval: INTERVALS.0,
            _lock: lock,
        })
    }

    /// Whether the run goes on from a checkpoint, rather than from its start.
    pub fn resumes(&self) -> bool {
        self.resumed.is_some()
    }

    pub(crate) fn save_if_due(&mut self, outcomes: &[Outcome]) -> Result<(), String> {
        if self.saved.elapsed() < self.interval {
            return Ok(());
        }
        self.interval = (2 * self.interval).min(INTERVALS.1);
        self.save(outcomes)
    }

    pub(crate) fn save(&mut self, outcomes: &[Outcome]) -> Result<(), String> {
        let (latest, started) = (self.folder.join(LATEST), Instant::now());
        let write = || -> io::Result<()> {
            let body =
                serde_json::to_string(&Contents { identity: &self.identity, shard: self.shard, outcomes })?;
            let header =
                serde_json::to_string(&Header { format: FORMAT, crc32: crc32fast::hash(body.as_bytes()) })?;
            if latest.exists() {
                fs::rename(&latest, self.folder.join(PREVIOUS))?;
            }
            write_atomically(&latest, format!("{header}\n{body}\n").as_bytes())
        };
        write().map_err(|error| format!("cannot write {}: {error}", latest.display()))?;
        // The workers wait meanwhile, so a slow disk is asked less often.
        (self.saved, self.interval) = (Instant::now(), self.interval.max(20 * started.elapsed()));
        Ok(())
    }
}
