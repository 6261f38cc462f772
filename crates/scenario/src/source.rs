//! A scenario's text with its overrides.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::document::{Node, Origin, Value};
use super::problem::excerpt;
use super::yaml::{self, MAX_FILE_BYTES};
use super::{Problem, VERSION, ensure};

/// A scenario that is well-formed YAML, but not yet checked.
#[derive(Debug, Clone)]
pub struct Text {
    pub document: Node,
    /// About its encoding.
    pub warning: Option<Problem>,
}

impl Text {
    pub fn from_file(path: &Path) -> Result<Self, Problem> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| Problem::new("", format!("cannot be read: {error}")))?;
        Self::from_bytes(&bytes)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Problem> {
        read(bytes).map(|(document, warning)| Self { document, warning })
    }

    /// Applies `KEY=VALUE`, where the key is dotted and the value is YAML.
    pub fn set(&mut self, assignment: &str) -> Result<(), Problem> {
        self.apply(assignment).map_err(|problem| Problem {
            origin: Some(Origin::Override),
            ..problem
        })
    }

    fn apply(&mut self, assignment: &str) -> Result<(), Problem> {
        let Some((key, text)) = assignment.split_once('=') else {
            return Err(Problem::new(
                "",
                format!("`{}` is not KEY=VALUE", excerpt(assignment)),
            ));
        };
        let key = key.trim();
        ensure!(
            !text.trim().is_empty(),
            key,
            "the value is missing; write `null` to remove the key"
        );
        // Only brackets and quotes start YAML, so that a name may hold `: ` or ` #`.
        let value = if text.trim().starts_with(['[', '{', '"', '\'']) || text.trim() == "null" {
            yaml::parse(text, Some(Origin::Override)).map_err(|problem| problem.within(key))?
        } else {
            Node::scalar(text, Origin::Override)
        };
        let sweep = format!("sweep.{key}");
        if value.value == Value::Empty
            && self
                .document
                .get(key)
                .or(self.document.get(&sweep))
                .is_none()
        {
            return Err(Problem::new(key, "the scenario has no such key to remove"));
        }
        self.document.remove(&sweep);
        self.document.set(key, value)
    }
}

fn read(bytes: &[u8]) -> Result<(Node, Option<Problem>), Problem> {
    ensure!(
        bytes.len() as u64 <= MAX_FILE_BYTES,
        "",
        "the file passes the limit of {} MiB",
        MAX_FILE_BYTES >> 20
    );
    let (mut document, warning) = yaml::parse_file(bytes)?;
    let Value::Map(entries) = &mut document.value else {
        return Err(Problem::new(
            "",
            "this is not a scenario, which has at least a `link:` section",
        ));
    };
    // Keys that start with `x-` only hold anchors. An empty section is the same as none.
    let optional_section = |key: &str| super::OPTIONAL_SECTIONS.contains(&key);
    entries.retain(|(key, node)| {
        !(key.starts_with("x-") || node.value == Value::Empty && optional_section(key))
    });
    // Checked first, since the keys of a later version would only give confusing messages.
    if let Some(node) = document.get("version") {
        let located = |problem: Problem| problem.within("version").or_at(node.origin);
        let version: u64 = node.read().map_err(located)?;
        if version != VERSION {
            let message = format!(
                "this simolab reads version {VERSION}, not {version}; a later one needs an upgrade"
            );
            return Err(located(Problem::new("", message)));
        }
    }
    Ok((document, warning))
}
