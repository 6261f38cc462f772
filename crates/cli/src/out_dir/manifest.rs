//! The list of the files that simolab has written to a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

const FORMAT: u64 = 1;
const WRITER: &str = "simolab";

/// Tells a file from another of its name, and from itself after an edit.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    bytes: u64,
    crc32: u32,
}

impl Fingerprint {
    pub(super) fn of(contents: &[u8]) -> Self {
        Self {
            bytes: contents.len() as u64,
            crc32: crc32fast::hash(contents),
        }
    }
}

/// A file is listed before it is written, so that no kill leaves one of ours unlisted.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    format: u64,
    writer: String,
    pub(super) files: BTreeMap<String, Fingerprint>,
    /// Those of a suite's scenarios. Each has a manifest of its own.
    pub(super) subfolders: BTreeSet<String>,
}

pub(super) enum Unusable {
    Foreign,
    Newer(u64),
}

impl Default for Manifest {
    fn default() -> Self {
        Self {
            format: FORMAT,
            writer: WRITER.to_owned(),
            files: BTreeMap::new(),
            subfolders: BTreeSet::new(),
        }
    }
}

impl Manifest {
    pub(super) fn from_json(text: &str) -> Result<Self, Unusable> {
        let json: Value = serde_json::from_str(text).map_err(|_| Unusable::Foreign)?;
        match json["format"].as_u64().filter(|_| json["writer"] == WRITER) {
            Some(FORMAT) => {}
            Some(format @ 2..) => return Err(Unusable::Newer(format)),
            _ => return Err(Unusable::Foreign),
        }
        let manifest: Self = serde_json::from_value(json).map_err(|_| Unusable::Foreign)?;
        let stays_inside = |name: &String| Path::new(name).file_name() == Some(name.as_ref());
        if manifest.subfolders.iter().all(stays_inside) {
            Ok(manifest)
        } else {
            Err(Unusable::Foreign)
        }
    }
}
