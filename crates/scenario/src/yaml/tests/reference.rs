//! A second reader, on saphyr-parser's events, that shares no code with the product's but `clean`.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Parser, ScalarStyle, StrInput};

use super::super::super::document::{MAX_DEPTH, Node, Origin, Value};
use super::super::super::problem::{Problem, excerpt};
use super::super::super::units::comma_message;
use super::super::decode::clean;

const MAX_NODES: usize = 200_000;
const MAX_TEXT_BYTES: usize = 8 << 20;

/// Parses `text`. With an `origin`, every value gets that instead of its line.
pub(super) fn parse(text: &str, origin: Option<Origin>) -> Result<Node, Problem> {
    let text = clean(text)?;
    let mut reader = Reader {
        parser: Parser::new_from_str(&text),
        text: &text,
        origin,
        anchors: HashMap::new(),
        size: Size::default(),
    };
    let mut root = Node {
        value: Value::Empty,
        origin: origin.unwrap_or(Origin::Line(1)),
    };
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(root),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, line) => match reader.node(event, line, 0)? {
                Node {
                    value: Value::Empty,
                    ..
                } => {}
                node if root.value == Value::Empty => root = node,
                _ => {
                    return Err(Problem::at_line(
                        line,
                        "a second document starts; keep one scenario in a file",
                    ));
                }
            },
        }
    }
}

#[derive(Default, Clone, Copy)]
struct Size {
    nodes: usize,
    bytes: usize,
}

struct Reader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    text: &'a str,
    origin: Option<Origin>,
    anchors: HashMap<usize, (Node, Size)>,
    /// All that is held so far, copies kept for anchors included.
    size: Size,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<(Event<'a>, usize), Problem> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            None => Ok((Event::StreamEnd, 0)),
            Some(Err(error)) => {
                let line = error.marker().line();
                let shown = self.text.lines().nth(line.saturating_sub(1)).unwrap_or("");
                let hint = if shown.contains('\t') {
                    "replace the tab with a space"
                } else {
                    "check the indentation, brackets and quotes up to here"
                };
                Err(Problem::at_line(
                    line,
                    format!("not valid YAML ({}); {hint}", error.info()),
                ))
            }
        }
    }

    fn grow(&mut self, by: Size, line: usize) -> Result<(), Problem> {
        self.size = Size {
            nodes: self.size.nodes + by.nodes,
            bytes: self.size.bytes + by.bytes,
        };
        if self.size.nodes > MAX_NODES || self.size.bytes > MAX_TEXT_BYTES {
            let limit = format!("{MAX_NODES} values or {} MiB", MAX_TEXT_BYTES >> 20);
            return Err(Problem::at_line(
                line,
                format!("with its aliases expanded, the scenario passes the limit of {limit}"),
            ));
        }
        Ok(())
    }

    fn node(&mut self, event: Event<'a>, line: usize, depth: usize) -> Result<Node, Problem> {
        let too_deep = || {
            Problem::at_line(
                line,
                format!("the nesting passes the limit of {MAX_DEPTH} levels"),
            )
        };
        if depth > MAX_DEPTH {
            return Err(too_deep());
        }
        let before = self.size;
        self.grow(Size { nodes: 1, bytes: 0 }, line)?;
        let (value, anchor) = match event {
            Event::Scalar(text, style, anchor, _) => {
                self.grow(
                    Size {
                        nodes: 0,
                        bytes: text.len(),
                    },
                    line,
                )?;
                let empty = style == ScalarStyle::Plain
                    && matches!(&*text, "" | "~" | "null" | "Null" | "NULL");
                (
                    if empty {
                        Value::Empty
                    } else {
                        Value::Scalar(text.into_owned())
                    },
                    anchor,
                )
            }
            Event::SequenceStart(anchor, _) => (self.list(depth)?, anchor),
            Event::MappingStart(anchor, _) => (self.map(depth)?, anchor),
            Event::Alias(anchor) => {
                let Some((node, size)) = self.anchors.get(&anchor) else {
                    return Err(Problem::at_line(
                        line,
                        "the alias is inside the value that it stands for",
                    ));
                };
                if depth + height(node) > MAX_DEPTH {
                    return Err(too_deep());
                }
                self.grow(*size, line)?;
                (self.anchors[&anchor].0.value.clone(), 0)
            }
            _ => {
                return Err(Problem::at_line(
                    line,
                    "not valid YAML (a value is missing)",
                ));
            }
        };
        let node = Node {
            value,
            origin: self.origin.unwrap_or(Origin::Line(line)),
        };
        if anchor != 0 {
            let size = Size {
                nodes: self.size.nodes - before.nodes,
                bytes: self.size.bytes - before.bytes,
            };
            self.grow(size, line)?;
            self.anchors.insert(anchor, (node.clone(), size));
        }
        Ok(node)
    }

    fn list(&mut self, depth: usize) -> Result<Value, Problem> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Value::List(items)),
                (event, line) => items.push(self.node(event, line, depth + 1)?),
            }
        }
    }

    fn map(&mut self, depth: usize) -> Result<Value, Problem> {
        let mut entries: Vec<(String, Node)> = Vec::new();
        let mut lines = HashMap::new();
        loop {
            let (event, line) = match self.next()? {
                (Event::MappingEnd, _) => return merge(entries),
                next => next,
            };
            let Node {
                value: Value::Scalar(key),
                origin,
            } = self.node(event, line, depth + 1)?
            else {
                return Err(Problem::at_line(line, "a key must be a plain word"));
            };
            let (event, value_line) = self.next()?;
            let value = self.node(event, value_line, depth + 1)?.value;

            // Inside braces, `power: 0,5 W` reads as `power: 0` and a key `5 W`.
            if let Some((
                name,
                Node {
                    value: Value::Scalar(before),
                    ..
                },
            )) = entries.last()
                && value == Value::Empty
                && before.ends_with(|c: char| c.is_ascii_digit())
                && key.starts_with(|c: char| c.is_ascii_digit())
            {
                let message = comma_message(&format!("{before},{key}"));
                return Err(Problem::new(name, message).or_at(origin));
            }
            if let Some(first) = lines.insert(key.clone(), line) {
                let key = excerpt(&key);
                return Err(Problem::at_line(
                    line,
                    format!("duplicate key `{key}`, first given on line {first}; keep one"),
                ));
            }
            entries.push((key, Node { value, origin }));
        }
    }
}

fn height(node: &Node) -> usize {
    match &node.value {
        Value::List(items) => 1 + items.iter().map(height).max().unwrap_or(0),
        _ => node
            .entries()
            .iter()
            .map(|(_, node)| 1 + height(node))
            .max()
            .unwrap_or(0),
    }
}

/// Applies the merge key `<<`: a section's own keys win, then those of the earlier source.
fn merge(mut entries: Vec<(String, Node)>) -> Result<Value, Problem> {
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
