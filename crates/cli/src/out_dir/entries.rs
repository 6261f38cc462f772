//! Looks at what a folder holds, without following links.

use std::fs;
use std::path::Path;

/// Nothing that simolab writes is longer.
const MAX_BYTES: u64 = 1 << 30;

pub(crate) fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub(crate) fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

/// The length of a plain file. Anything else has none.
pub(crate) fn length(path: &Path) -> Option<u64> {
    path.symlink_metadata()
        .ok()
        .filter(|found| found.is_file())
        .map(|found| found.len())
}

/// What a plain file holds, if that is text.
pub(crate) fn text(path: &Path) -> Option<String> {
    length(path).filter(|length| *length <= MAX_BYTES)?;
    fs::read_to_string(path).ok()
}

/// The names in `folder`, sorted.
pub(crate) fn names(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}
