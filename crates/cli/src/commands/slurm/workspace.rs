//! The shards and the logs that a campaign's jobs leave in its folder.

use std::path::{Path, PathBuf};

use simolab_orchestrator::Checkpoints;

use crate::exit::Failure;
use crate::out_dir::names::ARRAY_SCRIPT;
use crate::out_dir::{self, Claim, Contents, Earlier, Obstacles, entries};

pub(super) const SHARDS: &str = "shards";
pub(super) const LOGS: &str = "logs";
pub(super) const MERGE_LOG: &str = "merge.log";
pub(super) const SLURM_LOG: &str = "slurm.log";
/// Every log starts with this.
pub(super) const LOG_MARK: &str = "simolab log: ";

/// What an earlier campaign has left.
pub(super) struct Workspace {
    shards: Vec<PathBuf>,
    logs: Vec<PathBuf>,
}

impl Workspace {
    /// Adds what is in the way of a campaign of `count` shards in `folder`.
    pub(super) fn inspect(
        folder: &Path,
        count: u32,
        earlier: Earlier,
        obstacles: &mut Obstacles,
    ) -> Result<Self, Failure> {
        let mut found = Self {
            shards: Vec::new(),
            logs: Vec::new(),
        };
        for (name, path) in inside(&folder.join(SHARDS), obstacles) {
            let index = number(&name);
            if index.is_some_and(|index| index < count) {
                obstacles.need_folder(&path);
                Claim::new(&path, Contents::Run, earlier).inspect(obstacles)?;
            } else if Checkpoints::exist_in(&path) {
                // The merge would take whatever stays here for a shard.
                obstacles.need_idle(&path);
                obstacles.need_folder(&path);
                obstacles
                    .foreign
                    .extend(Checkpoints::foreign_in(&path, false));
                if index.is_none() {
                    obstacles.foreign.push(path.clone());
                } else if earlier == Earlier::Refuse {
                    obstacles.add_results(folder, false);
                }
            }
            if index.is_some() && entries::is_folder(&path) && earlier == Earlier::Replace {
                found.shards.push(path);
            }
        }

        let has_unmarked_logs = entries::text(&folder.join(ARRAY_SCRIPT)).is_some_and(|script| {
            script.contains("--out \"shards/$SLURM_ARRAY_TASK_ID\" --resume")
        });
        for (name, path) in inside(&folder.join(LOGS), obstacles) {
            let index = name
                .strip_prefix("shard-")
                .and_then(|rest| number(rest.strip_suffix(".log")?));
            if index.is_none() && name != MERGE_LOG && name != SLURM_LOG {
                continue;
            }
            let is_own = |text: String| {
                text.starts_with(LOG_MARK) || (has_unmarked_logs && is_output(&text))
            };
            if entries::text(&path).is_some_and(is_own) {
                found.logs.push(path);
            } else if index.is_none_or(|index| index < count) {
                obstacles.foreign.push(path);
            }
        }
        if earlier == Earlier::Refuse && !found.logs.is_empty() {
            obstacles.add_results(folder, false);
        }
        Ok(found)
    }

    pub(super) fn discard(&self) -> Result<(), Failure> {
        self.logs.iter().try_for_each(|log| out_dir::remove(log))?;
        self.shards
            .iter()
            .try_for_each(|shard| out_dir::discard(shard))
    }
}

/// The names and paths in one of the campaign's folders.
fn inside(folder: &Path, obstacles: &mut Obstacles) -> Vec<(String, PathBuf)> {
    obstacles.need_folder(folder);
    let names = if entries::is_folder(folder) {
        entries::names(folder)
    } else {
        Vec::new()
    };
    names
        .into_iter()
        .map(|name| (name.clone(), folder.join(name)))
        .collect()
}

/// A shard's number, as the scripts write it.
fn number(text: &str) -> Option<u32> {
    text.parse()
        .ok()
        .filter(|number: &u32| number.to_string() == text)
}

/// Whether a log from the scripts of release 0.1.0, which has no mark, opens as a job's output does.
fn is_output(text: &str) -> bool {
    let Some(line) = text.lines().next() else {
        return true;
    };
    ["error: ", "warning: ", "slurmstepd"]
        .iter()
        .any(|start| line.starts_with(start))
        || (line.contains(" (seed ") && line.ends_with(')'))
}
