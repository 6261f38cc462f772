//! Finds the files that `ci/array_files.py` wrote.

use std::path::{Path, PathBuf};

pub(crate) fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/files")
        .join(name)
}

/// The files whose arrays all follow the formula.
pub(crate) fn sound_files() -> Vec<PathBuf> {
    let entries = path("").read_dir().unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file());
    paths.sort();
    paths
}

/// Every index of each axis.
pub(crate) fn whole(shape: &[usize]) -> Vec<Vec<usize>> {
    shape.iter().map(|len| (0..*len).collect()).collect()
}
