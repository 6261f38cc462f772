//! A campaign's progress on disk. A finished shard is the same file.
//!
//! The file has two lines of JSON: a header with the format and the CRC-32 of the second line, and then
//! the [`Contents`]. The one before it is kept too, in case the latest is damaged.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::checkpoint_files::{self, LATEST, PREVIOUS};
use super::identity::Identity;
use super::{Campaign, Shard};
use crate::lock::FolderLock;
use crate::measure::Outcome;
use crate::store::{StoreError, write_atomically};

/// It covers the layout below, and also the random streams and the size of chunks, which the counts
/// depend on.
const FORMAT: u64 = 1;
/// The time between checkpoints doubles from the first of these to the second.
const INTERVALS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(10));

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
            Self::Newer(format) => {
                write!(f, "has format {format}, which needs an upgrade of simolab")
            }
        }
    }
}

fn read(path: &Path) -> Result<Contents, Unreadable> {
    let damaged = |cause: &dyn std::fmt::Display| Unreadable::Damaged(cause.to_string());
    let bytes = fs::read(path).map_err(|error| {
        if error.kind() == ErrorKind::NotFound {
            Unreadable::Absent
        } else {
            damaged(&error)
        }
    })?;
    let (header, body) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n').unwrap_or(0));
    let header: Header =
        serde_json::from_slice(header).map_err(|_| damaged(&"its header cannot be read"))?;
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

fn refuse_foreign(folder: &Path, resume: bool) -> Result<(), StoreError> {
    let foreign = checkpoint_files::foreign(folder, resume);
    if foreign.is_empty() {
        return Ok(());
    }
    let names: Vec<String> = foreign
        .iter()
        .map(|path| path.display().to_string())
        .collect();
    Err(StoreError(format!(
        "not simolab's checkpoints, and so not replaced: {}",
        names.join(", ")
    )))
}

/// A folder in which one run keeps its progress. No other run can use it meanwhile.
#[derive(Debug)]
pub struct Checkpoints {
    identity: Identity,
    pub(crate) shard: Option<Shard>,
    pub(crate) resumed: Option<Vec<Outcome>>,
    pub(crate) warnings: Vec<String>,
    saved: Instant,
    interval: Duration,
    lock: FolderLock,
}

impl Checkpoints {
    /// Whether `folder` holds the progress of some run.
    pub fn exist_in(folder: &Path) -> bool {
        [LATEST, PREVIOUS]
            .iter()
            .any(|name| folder.join(name).exists())
    }

    /// The files in `folder` that have a checkpoint's name but are not simolab's. [`open`](Self::open)
    /// refuses a folder that has any.
    pub fn foreign_in(folder: &Path, resume: bool) -> Vec<PathBuf> {
        checkpoint_files::foreign(folder, resume)
    }

    /// Removes simolab's own checkpoints from a folder, and no other file.
    pub fn discard(lock: &FolderLock) -> Result<(), StoreError> {
        let foreign = Self::foreign_in(lock.folder(), false);
        for path in [PREVIOUS, LATEST].map(|name| lock.folder().join(name)) {
            if path.exists() && !foreign.contains(&path) {
                fs::remove_file(&path)
                    .map_err(|error| StoreError(format!("{}: {error}", path.display())))?;
            }
        }
        Ok(())
    }

    /// Takes over the existing `folder` for `campaign`, or for one `shard` of it. With `resume`, the run
    /// goes on from the checkpoint there, if there is one. Without, that checkpoint is discarded.
    pub fn open(
        folder: &Path,
        campaign: &Campaign,
        shard: Option<Shard>,
        resume: bool,
    ) -> Result<Self, StoreError> {
        // Before the lock too, so that a refusal leaves no lock file.
        refuse_foreign(folder, resume)?;
        Self::open_locked(FolderLock::take(folder)?, campaign, shard, resume)
    }

    /// The same, in a folder that the caller has locked.
    pub fn open_locked(
        lock: FolderLock,
        campaign: &Campaign,
        shard: Option<Shard>,
        resume: bool,
    ) -> Result<Self, StoreError> {
        let folder = lock.folder();
        let failed =
            |what: &dyn std::fmt::Display| StoreError(format!("{}: {what}", folder.display()));
        refuse_foreign(folder, resume)?;
        if !resume {
            Self::discard(&lock)?;
        }
        let identity = Identity::of(campaign);
        let mut resumed = None;
        let mut damaged = Vec::new();
        for path in [LATEST, PREVIOUS].map(|name| folder.join(name)) {
            match read(&path) {
                Ok(stored) if stored.shard != shard => {
                    return Err(failed(
                        &"its checkpoint is of another shard; give the same --shard as before",
                    ));
                }
                Ok(stored) => {
                    if let Some(change) = stored.identity.difference(&identity, &campaign.parts) {
                        return Err(failed(&format!(
                            "the scenario has changed since its checkpoint, in {change}; undo that, or choose another folder"
                        )));
                    }
                    resumed = Some(stored.outcomes);
                    break;
                }
                Err(Unreadable::Absent) => {}
                Err(newer @ Unreadable::Newer(_)) => {
                    return Err(failed(&format!("its checkpoint {newer}")));
                }
                Err(damage) => damaged.push((path, damage)),
            }
        }
        let mut warnings = Vec::new();
        for (path, damage) in damaged {
            // Set aside, so that it does not take the place of the good one before it.
            let aside = checkpoint_files::set_aside(&path).map_err(|error| failed(&error))?;
            warnings.push(format!(
                "{} {damage}, so the work since the checkpoint before it is done again; it is kept as {}",
                path.display(),
                aside.display()
            ));
        }
        let previous = folder.join(PREVIOUS);
        if checkpoint_files::is_unknown(&previous) {
            let aside = checkpoint_files::set_aside(&previous).map_err(|error| failed(&error))?;
            warnings.push(format!(
                "{} is damaged; it is kept as {}",
                previous.display(),
                aside.display()
            ));
        }
        Ok(Self {
            identity,
            shard,
            resumed,
            warnings,
            saved: Instant::now(),
            interval: INTERVALS.0,
            lock,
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
        let (latest, started) = (self.lock.folder().join(LATEST), Instant::now());
        let write = || -> io::Result<()> {
            let body = serde_json::to_string(&Contents {
                identity: &self.identity,
                shard: self.shard,
                outcomes,
            })?;
            let header = serde_json::to_string(&Header {
                format: FORMAT,
                crc32: crc32fast::hash(body.as_bytes()),
            })?;
            if latest.exists() {
                fs::rename(&latest, self.lock.folder().join(PREVIOUS))?;
            }
            write_atomically(&latest, format!("{header}\n{body}\n").as_bytes())
        };
        write().map_err(|error| format!("cannot write {}: {error}", latest.display()))?;
        // The workers wait meanwhile, so a slow disk is asked less often.
        (self.saved, self.interval) = (Instant::now(), self.interval.max(20 * started.elapsed()));
        Ok(())
    }
}
