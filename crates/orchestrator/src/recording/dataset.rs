//! Opens a recording's metadata and samples, from two files or from an archive.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::Value;
use simolab_radio::sigmf::Metadata;

use super::archive::Archive;
use super::path::RecordingPath;
use super::session::MAX_METADATA_BYTES;
use crate::ScenarioError;
use crate::scenario::Problem;

const ARCHIVE_ENDINGS: [&str; 6] = [
    ".sigmf",
    ".sigmf.gz",
    ".sigmf.xz",
    ".sigmf.zip",
    ".sigmf.bz2",
    ".sigmf.zst",
];

pub(crate) struct Dataset {
    /// The file that holds the metadata.
    pub(crate) origin: PathBuf,
    pub(crate) metadata: Metadata,
    pub(crate) file: File,
    /// The part of `file` that the metadata describes.
    pub(crate) bytes: Range<u64>,
}

impl Dataset {
    /// `path` is an archive, either file of a recording, or the stem of one of those.
    pub(crate) fn open(path: &Path) -> Result<Self, ScenarioError> {
        let pair = RecordingPath::new(path);
        let name = path.as_os_str().as_encoded_bytes();
        let beside = pair.meta.with_extension("sigmf");
        let archive = if ARCHIVE_ENDINGS
            .iter()
            .any(|ending| name.ends_with(ending.as_bytes()))
        {
            Some(path).filter(|path| path.is_file() || !pair.meta.exists())
        } else {
            Some(&*beside).filter(|beside| beside.is_file() && !pair.meta.exists())
        };
        match archive {
            Some(archive) => {
                Self::from_archive(archive).map_err(|message| refusal(archive, message))
            }
            None => Self::from_pair(&pair.meta),
        }
    }

    fn from_pair(meta: &Path) -> Result<Self, ScenarioError> {
        let refuse = |message| refusal(meta, message);
        let metadata = File::open(meta)
            .map_err(unreadable)
            .and_then(read_metadata)
            .map_err(refuse)?;
        let data = data_name(meta, &metadata).map_err(refuse)?;
        let opened = File::open(&data).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (length, file) = opened.map_err(|error| {
            let is_named = metadata.global.other.contains_key("core:dataset");
            let role = if is_named {
                "is the recording's `core:dataset`, but "
            } else {
                ""
            };
            refusal(&data, format!("{role}{}", unreadable(error)))
        })?;
        Ok(Self {
            origin: meta.to_owned(),
            metadata,
            file,
            bytes: 0..length,
        })
    }

    fn from_archive(path: &Path) -> Result<Self, String> {
        let mut file = File::open(path).map_err(unreadable)?;
        let archive = Archive::read(&file)?;
        let meta = archive.metadata_name()?;
        let text = archive.find(meta)?;
        file.seek(SeekFrom::Start(text.start)).map_err(unreadable)?;
        let metadata = read_metadata((&file).take(text.end - text.start))?;
        let bytes = archive.find(&data_name(meta, &metadata)?)?;
        Ok(Self {
            origin: path.to_owned(),
            metadata,
            file,
            bytes,
        })
    }
}

pub(crate) fn refusal(file: &Path, message: String) -> ScenarioError {
    ScenarioError::new(&file.display().to_string(), &Problem::new("", message))
}

fn unreadable(error: std::io::Error) -> String {
    format!("cannot be read: {error}")
}

fn read_metadata(source: impl Read) -> Result<Metadata, String> {
    let mut bytes = Vec::new();
    source
        .take(MAX_METADATA_BYTES)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Metadata::from_json(&bytes)
        .map_err(|error| format!("not SigMF metadata that simolab reads: {error}"))
}

/// The file with the samples, which lies beside `meta`.
fn data_name(meta: &Path, metadata: &Metadata) -> Result<PathBuf, String> {
    let global = &metadata.global.other;
    if global
        .get("core:metadata_only")
        .is_some_and(|value| *value != false)
    {
        return Err("`core:metadata_only` says that there are no samples to replay".to_owned());
    }
    let is_plain = |name: &str| {
        !name.contains(['/', '\\']) && Path::new(name).file_name() == Some(name.as_ref())
    };
    match global.get("core:dataset") {
        None => Ok(meta.with_extension("sigmf-data")),
        Some(Value::String(name)) if is_plain(name) => Ok(meta.with_file_name(name)),
        Some(other) => Err(format!(
            "`core:dataset` must name a file beside the metadata, not {other}"
        )),
    }
}
