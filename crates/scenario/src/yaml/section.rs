//! The rules for the keys of one section.

use std::collections::{HashMap, HashSet};

use super::super::document::{Node, Value};
use super::super::problem::{Problem, excerpt};
use super::super::units::comma_message;

pub(super) fn not_a_key(line: usize) -> Problem {
    Problem::at_line(line, "a key must be a plain word")
}

#[derive(Default)]
pub(super) struct Section {
    entries: Vec<(String, Node)>,
    lines: HashMap<String, usize>,
}

impl Section {
    /// Adds a `key` that was written on `line`.
    pub(super) fn insert(&mut self, key: String, line: usize, node: Node) -> Result<(), Problem> {
        // Inside braces, `power: 0,5 W` reads as `power: 0` and a key `5 W`.
        if let Some((
            name,
            Node {
                value: Value::Scalar(before),
                ..
            },
        )) = self.entries.last()
            && node.value == Value::Empty
            && before.ends_with(|c: char| c.is_ascii_digit())
            && key.starts_with(|c: char| c.is_ascii_digit())
        {
            let message = comma_message(&format!("{before},{key}"));
            return Err(Problem::new(name, message).or_at(node.origin));
        }
        if let Some(first) = self.lines.insert(key.clone(), line) {
            let key = excerpt(&key);
            let message = format!("duplicate key `{key}`, first given on line {first}; keep one");
            return Err(Problem::at_line(line, message));
        }
        self.entries.push((key, node));
        Ok(())
    }

    /// Applies the merge key `<<`: a section's own keys win, then those of the earlier source.
    pub(super) fn finish(self) -> Result<Value, Problem> {
        let mut entries = self.entries;
        let Some(index) = entries.iter().position(|(key, _)| key == "<<") else {
            return Ok(Value::Map(entries));
        };
        let (_, merged) = entries.remove(index);
        let mut seen: HashSet<String> = entries.iter().map(|(key, _)| key.clone()).collect();
        let sources = match merged.value {
            Value::List(items) => items.into_iter().map(|item| item.value).collect(),
            value => vec![value],
        };
        for source in sources {
            let Value::Map(source) = source else {
                return Err(Problem::new("<<", "only sections can be merged").or_at(merged.origin));
            };
            entries.extend(
                source
                    .into_iter()
                    .filter(|(key, _)| seen.insert(key.clone())),
            );
        }
        Ok(Value::Map(entries))
    }
}
