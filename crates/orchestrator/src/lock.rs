//! The lock that keeps two commands from writing to one folder.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::store::StoreError;

/// The sole right to write to a folder. It ends with the last clone, or with the process.
#[derive(Debug, Clone)]
pub struct FolderLock {
    folder: PathBuf,
    _file: Arc<File>,
}

impl FolderLock {
    /// The file in the folder that is locked. What it holds is neither read nor changed.
    pub const FILE: &str = ".lock";

    /// Locks the existing `folder`, without waiting.
    pub fn take(folder: &Path) -> Result<Self, StoreError> {
        let path = folder.join(Self::FILE);
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return Err(StoreError(format!(
                "{} is not simolab's lock; move it",
                path.display()
            )));
        }
        // NFS locks only a file that is open for writing.
        let file = match File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
        {
            Err(error) if error.kind() == ErrorKind::PermissionDenied && path.exists() => {
                File::open(&path)
            }
            opened => opened,
        };
        let file = file.map_err(|error| StoreError(format!("{}: {error}", path.display())))?;
        // Some cluster file systems have no locks, which is no reason to refuse.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(StoreError(format!(
                "{}: another run is using this folder",
                folder.display()
            )));
        }
        Ok(Self {
            folder: folder.to_owned(),
            _file: Arc::new(file),
        })
    }

    /// Whether anyone holds the lock of `folder` now. This creates nothing.
    pub fn is_taken(folder: &Path) -> bool {
        is_locked(&folder.join(Self::FILE))
    }

    /// The folder that is locked.
    pub fn folder(&self) -> &Path {
        &self.folder
    }
}

pub(crate) fn is_locked(path: &Path) -> bool {
    let is_refused = |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    path.is_file() && File::open(path).is_ok_and(is_refused)
}
