//! A scenario as an untyped tree that remembers where each value was written.
//!
//! Overrides, sweeps and script steps all edit this tree, so any key works in each of them and is
//! checked by the same code.

use serde_json::Value as Json;

pub(crate) use super::Origin;
use super::Problem;
use super::units::{parse_count, parse_number};

/// The deepest nesting of lists and sections.
pub(crate) const MAX_DEPTH: usize = 32;

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Empty,
    /// Its type is decided by the key that holds it, so `"128"` is as good as `128`.
    Scalar(String),
    List(Vec<Node>),
    /// Keys are unique.
    Map(Vec<(String, Node)>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub value: Value,
    pub origin: Origin,
}

impl Node {
    pub fn scalar(text: impl Into<String>, origin: Origin) -> Self {
        Self {
            value: Value::Scalar(text.into()),
            origin,
        }
    }

    /// The entries of a section. Anything else has none.
    pub fn entries(&self) -> &[(String, Node)] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }

    fn child(&self, part: &str) -> Option<&Node> {
        match &self.value {
            Value::List(items) => items.get(part.parse::<usize>().ok()?),
            _ => self
                .entries()
                .iter()
                .find(|(key, _)| key == part)
                .map(|(_, node)| node),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        parts(key).into_iter().try_fold(self, Node::child)
    }

    /// Where `key` was written, or else the nearest section around it.
    pub fn locate(&self, key: &str) -> Option<Origin> {
        let path = parts(key).into_iter().scan(self, |node, part| {
            *node = node.child(part)?;
            Some(node.origin)
        });
        path.last()
    }

    /// Replaces the value of a dotted `key`, making sections as needed. An empty value removes the key.
    pub fn set(&mut self, key: &str, new: Node) -> Result<(), Problem> {
        let origin = new.origin;
        let parts = parts(key);
        let result = if parts.len() > MAX_DEPTH || parts.contains(&"") {
            Err("this is not a key; write one such as link.users.0.power".to_owned())
        } else {
            self.set_parts(&parts, new)
        };
        result.map_err(|message| Problem::new(key, message).or_at(origin))
    }

    /// Gives `key` a value unless it has one.
    pub fn set_default(&mut self, key: &str, text: &str) -> Result<(), Problem> {
        if self.get(key).is_some() {
            Ok(())
        } else {
            self.set(key, Self::scalar(text, self.origin))
        }
    }

    /// Removes `key` if it is there.
    pub fn remove(&mut self, key: &str) {
        if self.get(key).is_some() {
            self.set(
                key,
                Node {
                    value: Value::Empty,
                    origin: self.origin,
                },
            )
            .expect("the key exists");
        }
    }

    fn set_parts(&mut self, parts: &[&str], new: Node) -> Result<(), String> {
        let Some((&part, rest)) = parts.split_first() else {
            *self = new;
            return Ok(());
        };
        let removing = new.value == Value::Empty;
        if self.value == Value::Empty {
            self.value = Value::Map(Vec::new());
        }
        match &mut self.value {
            Value::List(items) => match part.parse::<usize>() {
                Ok(index) if index < items.len() && removing && rest.is_empty() => {
                    drop(items.remove(index))
                }
                Ok(index) if index < items.len() => items[index].set_parts(rest, new)?,
                _ => {
                    let len = items.len();
                    return Err(format!(
                        "`{part}` is no place in this list of {len}, which counts from 0"
                    ));
                }
            },
            Value::Map(entries) => match entries.iter().position(|(key, _)| key == part) {
                Some(index) if removing && rest.is_empty() => drop(entries.remove(index)),
                Some(index) => entries[index].1.set_parts(rest, new)?,
                None if removing => {}
                None => {
                    let mut child = Node {
                        value: Value::Empty,
                        origin: new.origin,
                    };
                    child.set_parts(rest, new)?;
                    entries.push((part.to_owned(), child));
                }
            },
            _ => {
                return Err(format!(
                    "`{part}` is looked for inside a single value, which has no keys"
                ));
            }
        }
        Ok(())
    }

    /// As JSON, with numbers as numbers and everything else as written.
    pub fn to_json(&self) -> Json {
        self.convert(|text| match (parse_count(text), parse_number(text)) {
            (Ok(count), _) => count.into(),
            (_, Ok(number)) => number.into(),
            _ => text.into(),
        })
    }

    /// As JSON that [`from_json`](Self::from_json) turns into the same values.
    pub fn to_text_json(&self) -> Json {
        self.convert(|text| text.into())
    }

    fn convert(&self, scalar: fn(&str) -> Json) -> Json {
        match &self.value {
            Value::Empty => Json::Null,
            Value::Scalar(text) => scalar(text),
            Value::List(items) => items.iter().map(|item| item.convert(scalar)).collect(),
            Value::Map(entries) => entries
                .iter()
                .map(|(key, node)| (key.clone(), node.convert(scalar)))
                .collect(),
        }
    }

    pub fn from_json(json: &Json) -> Self {
        let value = match json {
            Json::Null => Value::Empty,
            Json::String(text) => Value::Scalar(text.clone()),
            Json::Array(items) => Value::List(items.iter().map(Self::from_json).collect()),
            Json::Object(entries) => Value::Map(
                entries
                    .iter()
                    .map(|(key, json)| (key.clone(), Self::from_json(json)))
                    .collect(),
            ),
            Json::Bool(_) | Json::Number(_) => Value::Scalar(json.to_string()),
        };
        Self {
            value,
            origin: Origin::Stored,
        }
    }
}

/// Splits a dotted key. The keys inside `sweep` and a step's `set` have dots of their own.
fn parts(key: &str) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut rest = key;
    while let Some((part, after)) = rest.split_once('.') {
        parts.push(part);
        rest = after;
        if matches!(parts[..], ["sweep"] | ["script", _, "set"]) {
            break;
        }
    }
    parts.push(rest);
    parts
}
