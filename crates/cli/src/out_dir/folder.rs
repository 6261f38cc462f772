//! A locked output folder, in which only simolab's own files are removed and none is replaced.

use std::fs;
use std::io;
use std::path::Path;

use simolab_orchestrator::{Checkpoints, FolderLock, write_atomically};
use simolab_render::files::Files;
use simolab_render::names::{JUNIT, PLOTS, REPORT, SUMMARY};

use super::claim::{Claim, Earlier, Obstacles};
use super::entries;
use super::manifest::Fingerprint;
use super::names::MANIFEST;
use super::survey::{Contents, Survey};
use crate::exit::Failure;

/// An output folder, which stays locked as long as this value lives.
pub struct OutDir {
    claim: Claim,
    survey: Survey,
    lock: FolderLock,
}

impl OutDir {
    /// Checks, locks and clears a command's one folder.
    pub fn prepare(claim: Claim) -> Result<Self, Failure> {
        let mut obstacles = Obstacles::default();
        claim.inspect(&mut obstacles)?;
        obstacles.refuse()?;
        let mut out = Self::lock(claim)?;
        out.clear()?;
        Ok(out)
    }

    /// Makes an inspected folder and proves that it can be written, so that no run is made in vain.
    pub(crate) fn lock(claim: Claim) -> Result<Self, Failure> {
        let path = &claim.path;
        (fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)))
            .map_err(|error| cannot("write results to", path, &error))?;
        let lock = FolderLock::take(path)?;
        // Another command may have come and gone since the inspection.
        let survey = Survey::of(path)?;
        let mut obstacles = Obstacles::default();
        claim.inspect_survey(&survey, &mut obstacles);
        obstacles.refuse()?;
        Ok(Self {
            claim,
            survey,
            lock,
        })
    }

    /// As it was claimed.
    pub fn path(&self) -> &Path {
        &self.claim.path
    }

    /// The lock, for checkpoints that are kept in the same folder.
    pub fn folder_lock(&self) -> &FolderLock {
        &self.lock
    }

    pub(crate) fn refuse_earlier_results(&self) -> Result<(), Failure> {
        let mut obstacles = Obstacles::default();
        if self.survey.has_results(self.claim.contents) {
            obstacles.add_results(self.path(), false);
        }
        obstacles.refuse()
    }

    /// Removes the results that the command replaces. It comes before the work, so that a kill leaves no
    /// verdict of another run.
    pub(crate) fn clear(&mut self) -> Result<(), Failure> {
        let leftovers: Vec<String> = self.claim.leftovers(&self.survey).cloned().collect();
        self.survey
            .own
            .subfolders
            .extend(self.claim.subfolders.iter().cloned());
        remove_own(&mut self.survey, self.claim.contents)?;

        let starts_afresh = self.claim.earlier == Earlier::Replace
            && (self.claim.contents == Contents::Run
                || self.claim.contents == Contents::Campaign
                || !self.claim.subfolders.is_empty());
        if starts_afresh {
            Checkpoints::discard(&self.lock)?;
        }
        for name in leftovers {
            let folder = self.path().join(&name);
            if starts_afresh {
                discard(&folder)?;
                self.survey.own.subfolders.remove(&name);
            } else {
                let _lock = FolderLock::take(&folder)?;
                remove_own(&mut Survey::of(&folder)?, Contents::Results)?;
            }
        }
        Ok(())
    }

    /// Writes `files`, which are names with their contents, into the cleared folder.
    pub fn write(&mut self, files: Files) -> Result<(), Failure> {
        let path = self.claim.path.clone();
        let (late, files): (Vec<_>, Vec<_>) = files
            .into_iter()
            .partition(|(name, _)| entries::is_there(&path.join(name)));
        let listed = files
            .iter()
            .map(|(name, text)| (name.clone(), Fingerprint::of(text.as_bytes())));
        self.survey.own.files.extend(listed);
        save_manifest(&self.survey)?;
        for (name, text) in files {
            let file = path.join(name);
            (file.parent().map_or(Ok(()), fs::create_dir_all))
                .and_then(|()| write_atomically(&file, text.as_bytes()))
                .map_err(|error| cannot("write", &file, &error))?;
        }
        if late.is_empty() {
            return Ok(());
        }
        let names: String = late
            .iter()
            .map(|(name, _)| format!("\n{}", path.join(name).display()))
            .collect();
        Err(Failure::fault(format!(
            "cannot write these, as other files have taken their names:{names}"
        )))
    }
}

/// Removes simolab's results and checkpoints from `folder`, and then the folder if that empties it.
pub(crate) fn discard(folder: &Path) -> Result<(), Failure> {
    let mut survey = Survey::of(folder)?;
    if !survey.has_results(Contents::Results) && !entries::is_there(&folder.join(FolderLock::FILE))
    {
        return Ok(());
    }
    let lock = FolderLock::take(folder)?;
    remove_own(&mut survey, Contents::Results)?;
    Checkpoints::discard(&lock)?;
    let is_bookkeeping = |name: &String| match name.as_str() {
        MANIFEST => !survey.foreign.contains(name),
        FolderLock::FILE => entries::length(&folder.join(name)) == Some(0),
        _ => false,
    };
    let names = entries::names(folder);
    if names.iter().all(is_bookkeeping) {
        names
            .iter()
            .try_for_each(|name| remove(&folder.join(name)))?;
        drop(lock);
        // An empty folder that stays does no harm.
        let _ = fs::remove_dir(folder);
    }
    Ok(())
}

pub(crate) fn remove(file: &Path) -> Result<(), Failure> {
    fs::remove_file(file).map_err(|error| cannot("remove", file, &error))
}

fn remove_own(survey: &mut Survey, contents: Contents) -> Result<(), Failure> {
    let mut names: Vec<String> = survey
        .own
        .files
        .keys()
        .filter(|name| contents.covers(name))
        .cloned()
        .collect();
    // Files that were known only by the report or the page stay known once those are gone.
    let is_worth_listing = !names.is_empty() || !survey.own.subfolders.is_empty();
    if is_worth_listing && !survey.foreign.iter().any(|name| name == MANIFEST) {
        save_manifest(survey)?;
    }
    // What a gate reads goes first.
    names.sort_by_key(|name| ![REPORT, JUNIT, SUMMARY].contains(&name.as_str()));
    for name in &names {
        remove(&survey.path.join(name))?;
        survey.own.files.remove(name);
    }
    if names.iter().any(|name| name.starts_with(PLOTS)) {
        // It stays if the user has files there.
        let _ = fs::remove_dir(survey.path.join(PLOTS));
    }
    Ok(())
}

fn save_manifest(survey: &Survey) -> Result<(), Failure> {
    let path = survey.path.join(MANIFEST);
    let text = serde_json::to_string_pretty(&survey.own)
        .expect("a manifest has only text for keys")
        + "\n";
    write_atomically(&path, text.as_bytes()).map_err(|error| cannot("write", &path, &error))
}

fn cannot(action: &str, path: &Path, error: &io::Error) -> Failure {
    Failure::fault(format!("cannot {action} {}: {error}", path.display()))
}
