//! Finds the scenario files that a command names, and loads them.

use std::io;
use std::path::{Path, PathBuf};

use simolab_orchestrator::{Campaign, ScenarioError, Source};

use crate::exit::Failure;
use crate::{console, progress, starters};

/// `paths`, with each folder replaced by the YAML files in it, in the order of their names.
pub(crate) fn find(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let name = path.display();
        let inside =
            in_folder(path).map_err(|error| Failure::bad_input(format!("{name}: {error}")))?;
        if inside.is_empty() {
            return Err(Failure::bad_input(format!(
                "{name} holds no .yaml or .yml file"
            )));
        }
        files.extend(inside);
    }
    Ok(files)
}

fn in_folder(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        files.push(entry?.path());
    }
    files.retain(|path| is_scenario(path));
    files.sort();
    Ok(files)
}

fn is_scenario(path: &Path) -> bool {
    let is_hidden = path
        .file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let end = path.extension().unwrap_or_default();
    !is_hidden && (end.eq_ignore_ascii_case("yaml") || end.eq_ignore_ascii_case("yml"))
}

pub(crate) fn load(path: &Path, overrides: &[String]) -> Result<Campaign, ScenarioError> {
    console::warn(starters::hint(path).as_slice());
    let mut source = Source::from_file(path)?;
    for assignment in overrides {
        source.set(assignment)?;
    }
    let display = progress::Display::new();
    Campaign::with_progress(source, &mut |share| display.show_search("levels", share))
}

pub(crate) fn load_and_warn(path: &Path, overrides: &[String]) -> Result<Campaign, ScenarioError> {
    let campaign = load(path, overrides)?;
    console::warn(campaign.warnings());
    Ok(campaign)
}
