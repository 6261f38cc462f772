//! The names of checkpoints, and how simolab's own are told from a user's files, even when damaged.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::lock::FolderLock;

pub(crate) const LATEST: &str = "checkpoint.jsonl";
pub(crate) const PREVIOUS: &str = "checkpoint.previous.jsonl";

#[derive(Clone, Copy, PartialEq)]
enum Look {
    Absent,
    /// It opens as a checkpoint does, whatever follows.
    Own,
    /// What a crash can leave of any file: nothing, zeros, or the first few bytes.
    Blank,
    Unknown,
    /// A link, a folder, or a file that cannot be read.
    Untouchable,
}

fn look(path: &Path) -> Look {
    let Ok(found) = path.symlink_metadata() else {
        return Look::Absent;
    };
    let mut start = Vec::new();
    if !found.is_file()
        || File::open(path)
            .and_then(|file| file.take(128).read_to_end(&mut start))
            .is_err()
    {
        return Look::Untouchable;
    }
    let text = String::from_utf8_lossy(&start);
    let after_format = text
        .strip_prefix("{\"format\":")
        .map(|rest| rest.trim_start_matches(char::is_numeric));
    let has_header = after_format.is_some_and(|rest| rest.starts_with(",\"crc32\":"));
    if has_header || text.contains("{\"identity\":{\"name\":") {
        Look::Own
    } else if "{\"format\":1,\"crc32\":".starts_with(text.trim_end_matches('\0')) {
        Look::Blank
    } else {
        Look::Unknown
    }
}

/// The files under the two names that a run may not take over.
pub(crate) fn foreign(folder: &Path, resume: bool) -> Vec<PathBuf> {
    let paths = [LATEST, PREVIOUS].map(|name| folder.join(name));
    let looks = paths.each_ref().map(|path| look(path));
    let has_own = looks.contains(&Look::Own);
    let was_locked = folder
        .join(FolderLock::FILE)
        .metadata()
        .is_ok_and(|lock| lock.len() == 0);
    let is_foreign = |look: Look| match look {
        Look::Absent | Look::Own => false,
        Look::Blank => !has_own && !was_locked,
        // Beside a checkpoint of ours it is taken for damage, which resuming sets aside and keeps.
        Look::Unknown => !(has_own && resume),
        Look::Untouchable => true,
    };
    paths
        .into_iter()
        .zip(looks)
        .filter(|(_, look)| is_foreign(*look))
        .map(|(path, _)| path)
        .collect()
}

/// Whether `path` is there and shows no sign of being a checkpoint.
pub(crate) fn is_unknown(path: &Path) -> bool {
    look(path) == Look::Unknown
}

/// Renames a damaged checkpoint, over nothing but an earlier one. Returns its new name.
pub(crate) fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let mut aside = path.with_extension("damaged");
    let mut number = 1;
    while !matches!(look(&aside), Look::Absent | Look::Own) {
        number += 1;
        aside = path.with_extension(format!("damaged-{number}"));
    }
    fs::rename(path, &aside).map(|()| aside)
}
