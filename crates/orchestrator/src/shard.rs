//! Splitting a campaign over machines, and joining the parts again.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::checkpoint::{Contents, read_latest};
use crate::measure::Outcome;
use crate::plan::Plan;
use crate::{Checkpoints, Report, StoreError};

/// One of the equal parts of a campaign. It is written `I/N`, with I counting from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The most shards of one campaign.
    pub const MAX_COUNT: u32 = 100_000;

    /// Its place in the order of a point's chunks. Turning it from point to point spreads small points.
    fn place(self, point: usize) -> u64 {
        (u64::from(self.index) + u64::from(self.count) - point as u64 % u64::from(self.count))
            % u64::from(self.count)
    }

    /// Its chunks of point number `point`. A point whose chunks depend on each other goes whole to one shard.
    pub(crate) fn chunks(self, point: usize, plan: &Plan) -> Range<u64> {
        let is_whole = plan.streams() || plan.learns() || plan.scenario.run.stop.is_some();
        let border = |place: u64| match place {
            1.. if is_whole => plan.chunks(),
            _ => (u128::from(plan.chunks()) * u128::from(place)).div_ceil(self.count.into()) as u64,
        };
        border(self.place(point))..border(self.place(point) + 1)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shard = text
            .split_once('/')
            .and_then(|(index, count)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? }));
        let shard = shard.filter(|shard| shard.index < shard.count && shard.count <= Self::MAX_COUNT);
        shard.ok_or(format!("write I/N, with I from 0 to N - 1 and N up to {}, such as 0/4", Self::MAX_COUNT))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// A folder that has no results of its own stands for those inside it that do.
fn expand(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut inner: Vec<PathBuf> = entries.filter(|path| Checkpoints::exist_in(path)).collect();
    inner.sort();
    if Checkpoints::exist_in(folder) || inner.is_empty() { vec![folder.to_owned()] } else { inner }
}

/// Joins the shards in `folders` into the report that one machine would have given.
///
/// The error has a line for each shard that is missing, repeated, unfinished, damaged or foreign.
pub fn merge(folders: &[PathBuf]) -> Result<Report, StoreError> {
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for folder in folders.iter().flat_map(|folder| expand(folder)) {
        match read_latest(&folder) {
            Ok(Contents { identity, shard: Some(shard), outcomes }) => {
                found.push((folder, identity, shard, outcomes))
            }
            Ok(_) => {
                problems.push(format!("{} is foreign: it is a whole run, not a shard", folder.display()))
            }
            Err(cause) => problems.push(format!("{} {cause}", folder.display())),
        }
    }
    // The campaign is the one that most shards belong to, wherever a stray one is in the list.
    let mut leader = (0, 0);
    for (index, (_, identity, shard, _)) in found.iter().enumerate() {
        let (_, leading, leading_shard, _) = &found[leader.0];
        let agrees = leading_shard.count == shard.count && leading.difference(identity).is_none();
        leader = if agrees {
            (leader.0, leader.1 + 1)
        } else if leader.1 == 0 {
            (index, 1)
        } else {
            (leader.0, leader.1 - 1)
        };
    }
    let Some((_, mut identity, Shard { count, .. }, _)) = found.get(leader.0).cloned() else {
        return Err(refusal(&problems));
    };

    let mut shards: BTreeMap<u32, (PathBuf, Vec<Outcome>)> = BTreeMap::new();
    for (folder, other, shard, outcomes) in found {
        let shown = folder.display();
        if let Some(change) =
            identity.difference(&other).or((shard.count != count).then(|| "the number of shards".to_owned()))
        {
            problems.push(format!("{shown} is foreign: it differs from the others in {change}"));
        } else if let Some((first, _)) = shards.get(&shard.index) {
            problems.push(format!("shard {shard} is repeated: it is in {} and in {shown}", first.display()));
        } else {
            if !outcomes.iter().all(|outcome| outcome.complete) {
                problems.push(format!("shard {shard} in {shown} is unfinished; run it again with --resume"));
            }
            identity.complete_from(&other);
            shards.insert(shard.index, (folder, outcomes));
        }
    }
    problems.extend(
        (0..count)
            .filter(|index| !shards.contains_key(index))
            .map(|index| format!("shard {index}/{count} is missing")),
    );
    if !problems.is_empty() {
        return Err(refusal(&problems));
    }

    let campaign = identity.campaign().map_err(StoreError)?;
    let join = |point: usize| {
        let mut parts: Vec<(u64, &Outcome)> = shards
            .iter()
            .map(|(&index, (_, outcomes))| (Shard { index, count }.place(point), &outcomes[point]))
            .collect();
        parts.sort_by_key(|part| part.0);
        let mut whole = parts[0].1.clone();
        for (_, part) in &parts[1..] {
            whole.tally.append(&part.tally);
            whole.seconds += part.seconds;
        }
        crate::batch::complete_stored(&campaign.points[point], &mut whole.tally);
        whole
    };
    let outcomes: Vec<Outcome> = (0..campaign.points.len()).map(join).collect();
    let elapsed = Duration::from_secs_f64(outcomes.iter().map(|outcome| outcome.seconds).sum());
    Ok(campaign.report(&outcomes, campaign.warnings().to_vec(), None, elapsed))
}

fn refusal(problems: &[String]) -> StoreError {
    const SHOWN: usize = 100;
    let more = problems.len().checked_sub(SHOWN + 1).map(|count| format!("\nand {} more", count + 1));
    StoreError(format!(
        "the shards cannot be merged:\n{}{}",
        problems[..problems.len().min(SHOWN)].join("\n"),
        more.unwrap_or_default()
    ))
}
