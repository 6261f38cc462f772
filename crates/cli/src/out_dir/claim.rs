//! Everything that keeps a command from its folders, found before it touches any of them.

use std::path::{Path, PathBuf};

use simolab_orchestrator::{Checkpoints, FolderLock};

use super::entries;
use super::survey::{Contents, Survey};
use crate::exit::Failure;

/// What becomes of simolab's own earlier results.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Earlier {
    /// The command is refused.
    Refuse,
    /// The checkpoints stay, and the rest is replaced.
    Resume,
    /// They are replaced.
    Replace,
}

impl Earlier {
    /// What `--overwrite`, or its absence, asks for.
    pub fn replace_if(overwrite: bool) -> Self {
        if overwrite {
            Self::Replace
        } else {
            Self::Refuse
        }
    }
}

/// A command's wish to write to a folder.
pub struct Claim {
    pub(super) path: PathBuf,
    pub(super) contents: Contents,
    pub(super) earlier: Earlier,
    /// Those of a suite's scenarios, which have claims of their own.
    pub(super) subfolders: Vec<String>,
}

impl Claim {
    /// Nothing is touched until an `OutDir` is made of it.
    pub fn new(path: &Path, contents: Contents, earlier: Earlier) -> Self {
        Self {
            path: path.to_owned(),
            contents,
            earlier,
            subfolders: Vec::new(),
        }
    }

    pub(crate) fn with_subfolders(self, subfolders: Vec<String>) -> Self {
        Self { subfolders, ..self }
    }

    /// Adds what is in its way.
    pub(crate) fn inspect(&self, obstacles: &mut Obstacles) -> Result<(), Failure> {
        obstacles.need_idle(&self.path);
        self.inspect_survey(&Survey::of(&self.path)?, obstacles);
        Ok(())
    }

    pub(super) fn inspect_survey(&self, survey: &Survey, obstacles: &mut Obstacles) {
        let foreign = survey
            .foreign
            .iter()
            .filter(|name| self.contents.covers(name));
        obstacles
            .foreign
            .extend(foreign.map(|name| self.path.join(name)));
        if self.contents == Contents::Run {
            obstacles.foreign.extend(Checkpoints::foreign_in(
                &self.path,
                self.earlier != Earlier::Replace,
            ));
        }
        self.subfolders
            .iter()
            .for_each(|name| obstacles.need_folder(&self.path.join(name)));
        self.leftovers(survey)
            .for_each(|name| obstacles.need_idle(&self.path.join(name)));
        let is_refused = match self.earlier {
            Earlier::Refuse => true,
            // With no checkpoint, nothing shows that what is there came from this scenario.
            Earlier::Resume => self.contents == Contents::Run && !survey.has_checkpoint(),
            Earlier::Replace => false,
        };
        if is_refused && survey.has_results(self.contents) {
            obstacles.add_results(&self.path, survey.has_checkpoint());
        }
    }

    /// The subfolders of an earlier suite that this command has no use for.
    pub(super) fn leftovers<'a>(&self, survey: &'a Survey) -> impl Iterator<Item = &'a String> {
        let subfolders = survey.own.subfolders.iter();
        subfolders.filter(|name| self.contents.has_report() && !self.subfolders.contains(name))
    }
}

/// The reasons for a refusal.
#[derive(Default)]
pub(crate) struct Obstacles {
    /// What a live run is writing to.
    pub(crate) busy: Vec<PathBuf>,
    /// The files of others, under names that the command uses.
    pub(crate) foreign: Vec<PathBuf>,
    /// The first folder with results that may not be replaced, and whether they can be resumed.
    results: Option<(PathBuf, bool)>,
}

impl Obstacles {
    pub(crate) fn need_idle(&mut self, folder: &Path) {
        if FolderLock::is_taken(folder) {
            self.busy.push(folder.to_owned());
        }
    }

    /// `path` must be a folder, or free to become one.
    pub(crate) fn need_folder(&mut self, path: &Path) {
        if entries::is_there(path) && !entries::is_folder(path) {
            self.foreign.push(path.to_owned());
        }
    }

    pub(crate) fn add_results(&mut self, folder: &Path, can_resume: bool) {
        self.results
            .get_or_insert_with(|| (folder.to_owned(), can_resume));
    }

    /// Fails if there are any.
    pub(crate) fn refuse(mut self) -> Result<(), Failure> {
        self.foreign.sort();
        self.foreign.dedup();
        let lines = |paths: &[PathBuf]| -> String {
            paths
                .iter()
                .map(|path| format!("\n{}", path.display()))
                .collect()
        };
        let message = if !self.busy.is_empty() {
            format!(
                "another run is using these; wait for it, or write elsewhere:{}",
                lines(&self.busy)
            )
        } else if !self.foreign.is_empty() {
            format!(
                "these files are in the way, and simolab replaces only what it wrote itself, even with \
                 --overwrite; move them, or write elsewhere:{}",
                lines(&self.foreign)
            )
        } else if let Some((folder, can_resume)) = self.results {
            format!(
                "{} already holds results; choose another folder, or add --overwrite{}",
                folder.display(),
                if can_resume {
                    ", or go on with `run --resume`"
                } else {
                    ""
                }
            )
        } else {
            return Ok(());
        };
        Err(Failure::bad_input(message))
    }
}
