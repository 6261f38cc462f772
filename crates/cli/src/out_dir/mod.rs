//! The folder given with `--out`.

use std::fs;
use std::path::{Path, PathBuf};

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{Checkpoints, Comparison, Report, write_atomically};

use crate::args::Output;
use crate::exit::Failure;
use crate::gate::Gate;
use crate::plots::{self, Figures};
use crate::{export, page};

pub(crate) const REPORT: &str = "report.json";
pub(crate) const PAGE: &str = "report.html";
const PLOTS: &str = "plots";
const GATE: [&str; 2] = ["junit.xml", "summary.md"];
const COMPARISON: &str = "comparison.json";
/// The file that marks a folder as a Slurm campaign's.
pub(crate) const SUBMIT_SCRIPT: &str = "submit.sh";

pub(crate) struct OutDir(PathBuf);

impl OutDir {
    /// The folder that `output` asks for, if it asks for one.
    pub(crate) fn prepare(output: &Output) -> Result<Option<Self>, Failure> {
        output.out.as_deref().map(|path| Self::create(path, output.overwrite)).transpose()
    }

    /// Makes the folder and proves that it can be written, so that no run is made in vain.
    pub(crate) fn create(path: &Path, may_hold_results: bool) -> Result<Self, Failure> {
        let out = Self(path.to_owned());
        if !may_hold_results {
            out.refuse_earlier_results()?;
        }
        fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path)).map_err(|error| {
            Failure::fault(format!("cannot write results to {}: {error}", path.display()))
        })?;
        Ok(out)
    }

    pub(crate) fn refuse_earlier_results(&self) -> Result<(), Failure> {
        let resumable = Checkpoints::exist_in(&self.0);
        if resumable
            || [REPORT, PAGE, COMPARISON, SUBMIT_SCRIPT].iter().any(|name| self.0.join(name).exists())
        {
            return Err(Failure::bad_input(format!(
                "{} already holds results; choose another folder, or add --overwrite{}",
                self.0.display(),
                if resumable { ", or go on with `run --resume`" } else { "" }
            )));
        }
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn write(&self, name: &str, contents: &str) -> Result<(), Failure> {
        let path = self.0.join(name);
        write_atomically(&path, contents.as_bytes())
            .map_err(|error| Failure::fault(format!("cannot write {}: {error}", path.display())))
    }

    /// Writes a file that some results have. Without `contents`, one from earlier results must not stay.
    fn replace(&self, name: &str, contents: Option<&str>) -> Result<(), Failure> {
        let path = self.0.join(name);
        match contents {
            Some(contents) => self.write(name, contents),
            None if path.is_file() => fs::remove_file(&path)
                .map_err(|error| Failure::fault(format!("cannot remove {}: {error}", path.display()))),
            None => Ok(()),
        }
    }

    fn keep_gate(&self, gate: Option<Gate>) -> Result<(), Failure> {
        self.replace(GATE[0], gate.as_ref().map(Gate::junit).as_deref())?;
        self.replace(GATE[1], gate.as_ref().map(Gate::markdown).as_deref())
    }

    /// Writes the page, the plots and the tables.
    pub(crate) fn draw(&self, reports: &[Report]) -> Result<(), Failure> {
        let figures = Figures::of(reports);
        self.write(PAGE, &page::render(reports, &figures))?;
        export::files(reports).try_for_each(|(name, contents)| self.replace(name, contents.as_deref()))?;

        let earlier = self.0.join(PLOTS).read_dir().into_iter().flatten().flatten();
        for name in earlier.filter_map(|entry| entry.file_name().into_string().ok()) {
            if plots::is_ours(&name) {
                self.replace(&format!("{PLOTS}/{name}"), None)?;
            }
        }
        let folder = Self::create(&self.0.join(PLOTS), true)?;
        figures.iter().flat_map(Figures::all).try_for_each(|figure| folder.write(&figure.file, &figure.svg))
    }

    pub(crate) fn keep(&self, report: &Report) -> Result<(), Failure> {
        let reports = std::slice::from_ref(report);
        self.write(REPORT, &report.to_json())?;
        self.keep_gate(report.verdict.map(|_| Gate::of_budgets(reports)))?;
        // Only the merged counts of a sharded campaign are worth looking at.
        if report.shard.is_none() { self.draw(reports) } else { Ok(()) }
    }

    pub(crate) fn keep_suite(&self, suite: &Suite) -> Result<(), Failure> {
        self.write(REPORT, &json(suite))?;
        self.keep_gate(Some(Gate::of_budgets(&suite.reports)))?;
        self.draw(&suite.reports)
    }

    pub(crate) fn keep_comparison(&self, comparison: &Comparison) -> Result<(), Failure> {
        self.write(COMPARISON, &json(comparison))?;
        self.keep_gate(Some(Gate::of_comparison(comparison)))
    }
}

pub(crate) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only text for keys") + "\n"
}

/// A name for a file or a folder that stays inside its parent, on any system, whatever `text` holds.
pub(crate) fn file_name(text: &str) -> String {
    let words: Vec<&str> =
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty()).collect();
    let name: String = words.join("-").chars().take(60).collect();
    if name.is_empty() { "unnamed".to_owned() } else { name }
}
