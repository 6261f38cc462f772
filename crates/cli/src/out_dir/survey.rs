//! Sorts what a folder holds under simolab's names into its own files and those of others.

use std::path::{Path, PathBuf};

use simolab_orchestrator::{Checkpoints, FolderLock};
use simolab_render::files;
use simolab_render::names::{COMPARISON, JUNIT, PAGE, PLOTS, REPORT, SUMMARY};

use super::entries;
use super::manifest::{Fingerprint, Manifest, Unusable};
use super::names::{ARRAY_SCRIPT, MANIFEST, MERGE_SCRIPT, SUBMIT_SCRIPT};
use super::unlisted::Evidence;
use crate::exit::Failure;

/// What a command puts into a folder.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Contents {
    /// The page, the plots and the tables.
    Drawing,
    /// A comparison, with its forms for CI.
    Comparison,
    /// A report in all its forms. A comparison of the report before it goes.
    Results,
    /// The same, with checkpoints.
    Run,
    /// Slurm's scripts, and later the merged results.
    Campaign,
}

impl Contents {
    /// Whether the command may write or remove the file `name`.
    pub(super) fn covers(self, name: &str) -> bool {
        match name {
            MANIFEST | FolderLock::FILE => true,
            ARRAY_SCRIPT | MERGE_SCRIPT | SUBMIT_SCRIPT => self == Self::Campaign,
            REPORT => self.has_report(),
            COMPARISON | JUNIT | SUMMARY => self != Self::Drawing,
            _ => self != Self::Comparison,
        }
    }

    pub(super) fn has_report(self) -> bool {
        !matches!(self, Self::Drawing | Self::Comparison)
    }
}

/// A folder as it was found. Taking a survey changes nothing.
pub(super) struct Survey {
    pub(super) path: PathBuf,
    /// Only what is there, and unchanged.
    pub(super) own: Manifest,
    pub(super) foreign: Vec<String>,
}

impl Survey {
    pub(super) fn of(path: &Path) -> Result<Self, Failure> {
        let mut survey = Self {
            path: path.to_owned(),
            own: Manifest::default(),
            foreign: Vec::new(),
        };
        let lock = path.join(FolderLock::FILE);
        if entries::is_there(&lock) && entries::length(&lock).is_none() {
            survey.foreign.push(FolderLock::FILE.to_owned());
        }
        if entries::is_there(&path.join(PLOTS)) && !entries::is_folder(&path.join(PLOTS)) {
            survey.foreign.push(PLOTS.to_owned());
        }
        if let Some(manifest) = survey.read_manifest()? {
            survey.sort(|name, text| {
                manifest.files.get(name) == Some(&Fingerprint::of(text.as_bytes()))
            });
            survey.own.subfolders = manifest.subfolders;
            survey
                .own
                .subfolders
                .retain(|name| entries::is_folder(&path.join(name)));
        } else {
            let evidence = Evidence::gather(path);
            survey.sort(|name, text| evidence.vouches_for(name, text));
            survey.own.subfolders = evidence.subfolders(path);
        }
        Ok(survey)
    }

    pub(super) fn has_checkpoint(&self) -> bool {
        Checkpoints::exist_in(&self.path) && Checkpoints::foreign_in(&self.path, true).is_empty()
    }

    /// Whether it holds earlier work, which a command that writes `contents` must be told to replace.
    pub(super) fn has_results(&self, contents: Contents) -> bool {
        let marks_results = |name: &str| [REPORT, PAGE, COMPARISON, SUBMIT_SCRIPT].contains(&name);
        self.has_checkpoint()
            || self
                .own
                .files
                .keys()
                .any(|name| marks_results(name) || contents.covers(name))
    }

    fn read_manifest(&mut self) -> Result<Option<Manifest>, Failure> {
        let path = self.path.join(MANIFEST);
        if !entries::is_there(&path) {
            return Ok(None);
        }
        match Manifest::from_json(&entries::text(&path).unwrap_or_default()) {
            Ok(manifest) => Ok(Some(manifest)),
            Err(Unusable::Foreign) => {
                self.foreign.push(MANIFEST.to_owned());
                Ok(None)
            }
            Err(Unusable::Newer(format)) => Err(Failure::bad_input(format!(
                "{} has format {format}, which needs an upgrade of simolab",
                path.display()
            ))),
        }
    }

    /// `is_own` gets each file's name and text.
    fn sort(&mut self, is_own: impl Fn(&str, &str) -> bool) {
        for name in names_in(&self.path) {
            match entries::text(&self.path.join(&name)).filter(|text| is_own(&name, text)) {
                Some(text) => drop(
                    self.own
                        .files
                        .insert(name, Fingerprint::of(text.as_bytes())),
                ),
                None => self.foreign.push(name),
            }
        }
    }
}

/// Those of simolab's names that are taken in `folder`.
fn names_in(folder: &Path) -> Vec<String> {
    let fixed = [
        REPORT,
        PAGE,
        JUNIT,
        SUMMARY,
        COMPARISON,
        ARRAY_SCRIPT,
        MERGE_SCRIPT,
        SUBMIT_SCRIPT,
    ];
    let mut names: Vec<String> = fixed
        .into_iter()
        .chain(files::table_names())
        .map(str::to_owned)
        .collect();
    names.retain(|name| entries::is_there(&folder.join(name)));
    if entries::is_folder(&folder.join(PLOTS)) {
        let figures = entries::names(&folder.join(PLOTS))
            .into_iter()
            .filter(|name| files::is_plot_name(name));
        names.extend(figures.map(|name| format!("{PLOTS}/{name}")));
    }
    names
}
