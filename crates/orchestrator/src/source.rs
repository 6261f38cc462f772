//! A scenario's text, and what can be wrong with it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::ArrayD;
use num_complex::Complex32;

use crate::scenario::{Node, Problem, Text};

/// A scenario that cannot be run. The message names the file, the line, the key and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{}", problem.in_file(file))]
pub struct ScenarioError {
    file: String,
    problem: Problem,
}

impl ScenarioError {
    pub(crate) fn new(file: &str, problem: &Problem) -> Self {
        Self {
            file: file.to_owned(),
            problem: problem.clone(),
        }
    }

    /// The dotted key that is at fault, if one is.
    pub fn key(&self) -> Option<&str> {
        Some(self.problem.key.as_str()).filter(|key| !key.is_empty())
    }

    /// The line of the file, if the fault is on one.
    pub fn line(&self) -> Option<usize> {
        match self.problem.origin {
            Some(crate::scenario::Origin::Line(line)) => Some(line),
            _ => None,
        }
    }
}

/// A scenario that is well-formed YAML, but not yet checked. [`Campaign::new`] checks it.
///
/// [`Campaign::new`]: crate::Campaign::new
#[derive(Debug, Clone)]
pub struct Source {
    /// The file's name in messages.
    pub(crate) label: String,
    /// What the scenario's paths are relative to.
    pub(crate) folder: PathBuf,
    pub(crate) text: Text,
    /// What is played in place of a file.
    pub(crate) trace: Option<Arc<ArrayD<Complex32>>>,
}

impl Source {
    /// What `channel.trace` says of an array that was given.
    pub(crate) const GIVEN_TRACE: &str = "<array>";

    /// Reads a scenario file.
    pub fn from_file(path: &Path) -> Result<Self, ScenarioError> {
        Self::at(path, Text::from_file(path))
    }

    /// Reads a scenario from memory, as if it were the file at `path`.
    pub fn from_bytes(bytes: &[u8], path: &Path) -> Result<Self, ScenarioError> {
        Self::at(path, Text::from_bytes(bytes))
    }

    fn at(path: &Path, text: Result<Text, Problem>) -> Result<Self, ScenarioError> {
        let label = path.display().to_string();
        let text = text.map_err(|problem| ScenarioError::new(&label, &problem))?;
        Ok(Self {
            label,
            folder: path.parent().unwrap_or(Path::new("")).to_owned(),
            text,
            trace: None,
        })
    }

    /// A scenario that results were stored with.
    pub(crate) fn stored(label: &str, document: Node) -> Self {
        Self {
            label: label.to_owned(),
            folder: PathBuf::new(),
            trace: None,
            text: Text {
                document,
                warning: None,
            },
        }
    }

    /// Applies `KEY=VALUE`, where the key is dotted and the value is YAML. The value `null` removes
    /// the key. A key that is swept stops being swept.
    pub fn set(&mut self, assignment: &str) -> Result<(), ScenarioError> {
        self.text
            .set(assignment)
            .map_err(|problem| self.error(problem))
    }

    /// Whether the sweep has this dotted key.
    pub fn sweeps(&self, key: &str) -> bool {
        self.text.document.get(&format!("sweep.{key}")).is_some()
    }

    /// Plays `gains` as the channel, in place of any file. They are time × antennas × users, unless `channel.axes`
    /// says otherwise.
    pub fn set_trace(&mut self, gains: ArrayD<Complex32>) -> Result<(), ScenarioError> {
        self.trace = Some(Arc::new(gains));
        self.text.document.remove("channel.variable");
        if !self.sweeps("channel.model") {
            self.set("channel.model=trace")?;
        }
        self.set(&format!("channel.trace={}", Self::GIVEN_TRACE))
    }

    pub(crate) fn error(&self, mut problem: Problem) -> ScenarioError {
        problem.origin = problem
            .origin
            .or_else(|| self.text.document.locate(&problem.key));
        ScenarioError::new(&self.label, &problem)
    }
}
