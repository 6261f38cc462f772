//! A campaign's progress on disk. A finished shard is the same file.
//!
//! The file has two lines of JSON: a header with the format and the CRC-32 of the second line, and then
//! the [`Contents`]. The one before it is kept too, in case the latest is damaged.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::identity::Identity;
use crate::measure::Outcome;
use crate::{Campaign, Shard, write_atomically};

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
