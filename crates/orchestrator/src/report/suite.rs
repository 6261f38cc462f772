//! The reports of several scenarios, and reading reports back.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::{FORMAT, Report, Verdict, record};
use crate::StoreError;

const MAX_FILE_BYTES: u64 = 1 << 30;

record! {
    /// What `run` gives for several scenarios or a folder.
    pub struct Suite {
        /// The version of this format.
        pub format: u64,
        /// The worst verdict of any report.
        pub verdict: Option<Verdict>,
        /// One for each scenario that was run.
        pub reports: Vec<Report>,
    }
}

impl Suite {
    /// Gathers `reports` under one verdict.
    pub fn new(reports: Vec<Report>) -> Self {
        Self {
            format: FORMAT,
            verdict: reports.iter().filter_map(|report| report.verdict).max(),
            reports,
        }
    }

    /// Reads a stored suite, or a stored report as a suite of one. A folder stands for its `report.json`.
    pub fn from_file(path: &Path) -> Result<Self, StoreError> {
        let path = if path.is_dir() {
            path.join("report.json")
        } else {
            path.to_owned()
        };
        let read = || -> Result<Self, Box<dyn std::error::Error>> {
            let mut bytes = Vec::new();
            File::open(&path)?
                .take(MAX_FILE_BYTES)
                .read_to_end(&mut bytes)?;
            // PowerShell's redirection writes UTF-16.
            let json: Value = serde_json::from_str(&crate::scenario::decode_marked(&bytes))?;
            match (
                json["format"].as_u64(),
                json["points"].is_array(),
                json["reports"].is_array(),
            ) {
                (Some(FORMAT), true, _) => Ok(Self::new(vec![serde_json::from_value(json)?])),
                (Some(FORMAT), _, true) => Ok(serde_json::from_value(json)?),
                (Some(format @ 2..), ..) => {
                    Err(format!("it has format {format}, which needs an upgrade of simolab").into())
                }
                _ => Err("it has no `format` and `points`".into()),
            }
        };
        read().map_err(|cause| {
            StoreError(format!(
                "{} cannot be read as a report: {cause}",
                path.display()
            ))
        })
    }
}
