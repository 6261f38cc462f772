//! A recording's two files, and whether a new recording may take their place.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde_json::Value;
use simolab_radio::sigmf::Metadata;

use super::session::{MAX_METADATA_BYTES, SESSION_KEY, Session};
use crate::lock::is_locked;

/// The keys of the `global` object that the recorder writes, beside the layout of the samples.
const OWN_KEYS: [&str; 5] = [
    "core:version",
    "core:sample_rate",
    "core:recorder",
    "core:extensions",
    SESSION_KEY,
];

/// The two files of a SigMF recording.
#[derive(Debug, Clone)]
pub struct RecordingPath {
    pub(super) meta: PathBuf,
    pub(super) data: PathBuf,
}

impl RecordingPath {
    /// Takes either file's path, or their common stem.
    pub fn new(path: &Path) -> Self {
        let has_ending = path
            .extension()
            .is_some_and(|ending| ending == "sigmf-meta" || ending == "sigmf-data");
        let with = |ending: &str| {
            let mut name = if has_ending {
                path.with_extension("")
            } else {
                path.to_owned()
            }
            .into_os_string();
            name.push(ending);
            PathBuf::from(name)
        };
        Self {
            meta: with(".sigmf-meta"),
            data: with(".sigmf-data"),
        }
    }

    /// Whether either file is there.
    pub fn exists(&self) -> bool {
        self.meta.exists() || self.data.exists()
    }

    /// Whether a run is recording there now.
    pub fn is_in_use(&self) -> bool {
        is_locked(&self.data)
    }

    /// Those of the two files that are there, but not as simolab wrote them. A run does not record over them.
    pub fn foreign_files(&self) -> Vec<PathBuf> {
        let own = own_metadata(&self.meta);
        let is_own_data = own
            .as_ref()
            .is_some_and(|(metadata, session)| fits(&self.data, metadata, session));
        [(&self.meta, own.is_some()), (&self.data, is_own_data)]
            .into_iter()
            .filter(|(path, is_own)| !is_own && path.symlink_metadata().is_ok())
            .map(|(path, _)| path.clone())
            .collect()
    }
}

fn open_plain(path: &Path) -> Option<File> {
    path.symlink_metadata()
        .ok()
        .filter(|found| found.is_file())?;
    File::open(path).ok()
}

/// The recorder's metadata, unless someone has added to it.
fn own_metadata(path: &Path) -> Option<(Metadata, Session)> {
    let mut text = String::new();
    open_plain(path)?
        .take(MAX_METADATA_BYTES)
        .read_to_string(&mut text)
        .ok()?;
    let metadata = Metadata::from_json(text.as_bytes()).ok()?;
    let session = Session::of(&metadata).ok()?;
    let annotations = serde_json::from_str::<Value>(&text).ok()?["annotations"]
        .as_array()?
        .len();
    let is_unchanged = metadata.to_json() == text
        && annotations == 0
        && metadata
            .global
            .other
            .keys()
            .all(|key| OWN_KEYS.contains(&key.as_str()))
        && metadata
            .captures
            .iter()
            .all(|capture| capture.header_bytes == 0);
    is_unchanged.then_some((metadata, session))
}

/// Whether `data` is the file that `metadata` was written for.
fn fits(data: &Path, metadata: &Metadata, session: &Session) -> bool {
    let Some(file) = open_plain(data) else {
        return false;
    };
    if let Some(expected) = session.data_crc32 {
        return crc32(file).is_ok_and(|found| found == expected);
    }
    // A kill can end the file within a row, though not within a sample.
    let channels = if session.frames_sent.is_some() {
        metadata.global.channels
    } else {
        1
    };
    let unit = channels.saturating_mul(metadata.global.sample_type.bytes()) as u64;
    file.metadata().is_ok_and(|found| found.len() % unit == 0)
}

fn crc32(mut file: File) -> io::Result<u32> {
    let mut hasher = crc32fast::Hasher::new();
    let mut block = vec![0; 1 << 20];
    loop {
        match file.read(&mut block)? {
            0 => return Ok(hasher.finalize()),
            count => hasher.update(&block[..count]),
        }
    }
}
