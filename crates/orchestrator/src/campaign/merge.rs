//! Joining the shards of a campaign.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::checkpoint::{Contents, read_latest};
use super::{Checkpoints, Shard};
use crate::measure::Outcome;
use crate::parts::Parts;
use crate::report::Report;
use crate::store::StoreError;

/// A folder that has no results of its own stands for those inside it that do.
fn expand(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut inner: Vec<PathBuf> = entries.filter(|path| Checkpoints::exist_in(path)).collect();
    inner.sort();
    if Checkpoints::exist_in(folder) || inner.is_empty() {
        vec![folder.to_owned()]
    } else {
        inner
    }
}

/// Joins the shards in `folders` into the report that one machine would have given.
///
/// The error has a line for each shard that is missing, repeated, unfinished, damaged or foreign.
pub fn merge(folders: &[PathBuf]) -> Result<Report, StoreError> {
    merge_with_parts(folders, &Parts::default())
}

/// The same for a campaign that may name any of `parts`.
pub fn merge_with_parts(folders: &[PathBuf], parts: &Parts) -> Result<Report, StoreError> {
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for folder in folders.iter().flat_map(|folder| expand(folder)) {
        match read_latest(&folder) {
            Ok(Contents {
                identity,
                shard: Some(shard),
                outcomes,
            }) => found.push((folder, identity, shard, outcomes)),
            Ok(_) => problems.push(format!(
                "{} is foreign: it is a whole run, not a shard",
                folder.display()
            )),
            Err(cause) => problems.push(format!("{} {cause}", folder.display())),
        }
    }
    // The campaign is the one that most shards belong to, wherever a stray one is in the list.
    let mut leader = (0, 0);
    for (index, (_, identity, shard, _)) in found.iter().enumerate() {
        let (_, leading, leading_shard, _) = &found[leader.0];
        let agrees =
            leading_shard.count == shard.count && leading.difference(identity, parts).is_none();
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
        if let Some(change) = identity
            .difference(&other, parts)
            .or((shard.count != count).then(|| "the number of shards".to_owned()))
        {
            problems.push(format!(
                "{shown} is foreign: it differs from the others in {change}"
            ));
        } else if let Some((first, _)) = shards.get(&shard.index) {
            problems.push(format!(
                "shard {shard} is repeated: it is in {} and in {shown}",
                first.display()
            ));
        } else {
            if !outcomes.iter().all(|outcome| outcome.complete) {
                problems.push(format!(
                    "shard {shard} in {shown} is unfinished; run it again with --resume"
                ));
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

    let campaign = identity.campaign(parts).map_err(StoreError)?;
    let join = |point: usize| {
        let mut pieces: Vec<(u64, &Outcome)> = shards
            .iter()
            .map(|(&index, (_, outcomes))| (Shard { index, count }.place(point), &outcomes[point]))
            .collect();
        pieces.sort_by_key(|part| part.0);
        let mut whole = pieces[0].1.clone();
        for (_, part) in &pieces[1..] {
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
    let more = problems
        .len()
        .checked_sub(SHOWN + 1)
        .map(|count| format!("\nand {} more", count + 1));
    StoreError(format!(
        "the shards cannot be merged:\n{}{}",
        problems[..problems.len().min(SHOWN)].join("\n"),
        more.unwrap_or_default()
    ))
}
