//! Builds the tree from what serde_yaml reads, with the lines and names that the outline noted.

use std::collections::HashMap;
use std::fmt;

use serde::de::{
    self, DeserializeSeed, EnumAccess, IgnoredAny, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::super::document::{MAX_DEPTH, Node, Origin, Value};
use super::super::problem::{Problem, excerpt};
use super::limits::{Size, height, too_deep};
use super::outline::{Outline, Token};
use super::section::{Section, not_a_key};
use super::shield::{Style, unshield};

/// Reads the one document that is not empty. With an `origin`, every value gets that instead of its line.
pub(super) fn read(outline: &Outline, origin: Option<Origin>) -> Result<Node, Problem> {
    let mut reader = Reader {
        outline,
        tokens: &outline.tokens,
        line: 1,
        label_line: None,
        origin,
        anchors: HashMap::new(),
        size: Size::default(),
        problem: None,
    };
    let mut root = reader.node(Value::Empty, 1);
    for document in serde_yaml::Deserializer::from_str(&outline.text) {
        let seed = Seed {
            reader: &mut reader,
            depth: 0,
            lead: None,
        };
        let (value, line) = seed
            .deserialize(document)
            .map_err(|error| reader.explain(&error))?;
        if value == Value::Empty {
            continue;
        }
        if root.value != Value::Empty {
            return Err(Problem::at_line(
                line,
                "a second document starts; keep one scenario in a file",
            ));
        }
        root = reader.node(value, line);
    }
    match (&outline.cut, reader.tokens.first()) {
        (Some(problem), _) => Err(problem.clone()),
        (None, Some((_, line))) => Err(outline.syntax_error(*line, "this belongs to no value")),
        (None, None) => Ok(root),
    }
}

/// A value and its line.
type Placed = (Value, usize);

struct Reader<'a> {
    outline: &'a Outline<'a>,
    /// Those that serde_yaml has not reached.
    tokens: &'a [(Token<'a>, usize)],
    /// The line of the last token taken.
    line: usize,
    /// The line of the next value's anchor or tag, which is where that value starts.
    label_line: Option<usize>,
    origin: Option<Origin>,
    anchors: HashMap<&'a str, Anchor>,
    /// All that is held so far, copies kept for anchors included.
    size: Size,
    /// Why reading stopped, since serde's errors carry only text.
    problem: Option<Problem>,
}

enum Anchor {
    /// Its value is still being read.
    Open,
    Closed(Node, Size),
}

impl<'a> Reader<'a> {
    fn take(&mut self) -> Option<Token<'a>> {
        let &(token, line) = self.tokens.split_off_first()?;
        self.line = line;
        Some(token)
    }

    fn take_if(&mut self, wanted: Token) -> bool {
        self.tokens
            .first()
            .is_some_and(|(token, _)| *token == wanted)
            && self.take().is_some()
    }

    fn next_line(&self) -> usize {
        self.tokens.first().map_or(self.line, |(_, line)| *line)
    }

    fn node(&self, value: Value, line: usize) -> Node {
        Node {
            value,
            origin: self.origin.unwrap_or(Origin::Line(line)),
        }
    }

    /// Counts one more value, whose content is on `line`. Returns the line where it starts.
    fn admit(&mut self, depth: usize, line: usize) -> Result<usize, Problem> {
        let line = self.label_line.take().unwrap_or(line);
        if depth > MAX_DEPTH {
            return Err(too_deep(line));
        }
        self.size.grow(Size { nodes: 1, bytes: 0 }, line)?;
        Ok(line)
    }

    /// A scalar or an alias, for which serde_yaml has `read` this.
    fn scalar(&mut self, read: &str, depth: usize) -> Result<Placed, Problem> {
        let token = self.take();
        let labelled = self.label_line.is_some();
        let line = self.admit(depth, self.line)?;
        let style = match token {
            Some(Token::Scalar(style)) => style,
            Some(Token::Alias(_)) if labelled => {
                return Err(self
                    .outline
                    .syntax_error(self.line, "an alias takes no anchor or tag"));
            }
            Some(Token::Alias(name)) => return Ok((self.alias(name, depth)?, line)),
            _ => return Err(self.misplaced()),
        };
        let text = unshield(read, style).ok_or_else(|| self.misplaced())?;
        self.size.grow(
            Size {
                nodes: 0,
                bytes: text.len(),
            },
            line,
        )?;
        let empty = style == Style::Plain && matches!(&*text, "~" | "null" | "Null" | "NULL");
        Ok((
            if empty {
                Value::Empty
            } else {
                Value::Scalar(text)
            },
            line,
        ))
    }

    fn alias(&mut self, name: &str, depth: usize) -> Result<Value, Problem> {
        match self.anchors.get(name) {
            None => Err(self
                .outline
                .syntax_error(self.line, &format!("unknown anchor `{}`", excerpt(name)))),
            Some(Anchor::Open) => Err(Problem::at_line(
                self.line,
                "the alias is inside the value that it stands for",
            )),
            Some(Anchor::Closed(node, _)) if depth + height(node) > MAX_DEPTH => {
                Err(too_deep(self.line))
            }
            Some(Anchor::Closed(node, size)) => {
                self.size.grow(*size, self.line)?;
                Ok(node.value.clone())
            }
        }
    }

    /// For when serde_yaml and the outline disagree on what comes next.
    fn misplaced(&self) -> Problem {
        self.outline
            .syntax_error(self.line, "a value is out of place")
    }

    /// Passes a problem through serde_yaml.
    fn check<T, E: de::Error>(&mut self, result: Result<T, Problem>) -> Result<T, E> {
        result.map_err(|problem| E::custom(self.problem.insert(problem)))
    }

    fn explain(&mut self, error: &serde_yaml::Error) -> Problem {
        if let Some(problem) = self.problem.take() {
            return problem;
        }
        let place = error.location();
        if let Some(problem) = &self.outline.cut
            && place
                .as_ref()
                .is_none_or(|place| place.index() >= self.outline.text.len())
        {
            return problem.clone();
        }
        // The columns that follow the cause are those of the prepared text.
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or(&message);
        self.outline
            .syntax_error(place.map_or(self.line, |place| place.line()), cause)
    }
}

/// Reads one value.
struct Seed<'r, 'a> {
    reader: &'r mut Reader<'a>,
    depth: usize,
    /// The `-`, `?` or `:` that may come before it.
    lead: Option<Token<'a>>,
}

impl<'a> Seed<'_, 'a> {
    fn child(&mut self, lead: Option<Token<'a>>) -> Seed<'_, 'a> {
        Seed {
            reader: self.reader,
            depth: self.depth + 1,
            lead,
        }
    }

    fn admit<E: de::Error>(&mut self, line: usize) -> Result<usize, E> {
        let admitted = self.reader.admit(self.depth, line);
        self.reader.check(admitted)
    }
}

impl<'de> DeserializeSeed<'de> for Seed<'_, '_> {
    type Value = Placed;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Placed, D::Error> {
        if let Some(lead) = self.lead {
            self.reader.take_if(lead);
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seed<'_, '_> {
    type Value = Placed;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value, a list or a section")
    }

    /// A text with no document.
    fn visit_none<E: de::Error>(self) -> Result<Placed, E> {
        Ok((Value::Empty, 1))
    }

    /// A value that was left out.
    fn visit_unit<E: de::Error>(mut self) -> Result<Placed, E> {
        let line = self.admit(self.reader.line)?;
        Ok((Value::Empty, line))
    }

    fn visit_str<E: de::Error>(self, read: &str) -> Result<Placed, E> {
        let scalar = self.reader.scalar(read, self.depth);
        self.reader.check(scalar)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Placed, A::Error> {
        let line = self.admit(self.reader.next_line())?;
        let lead = if self.reader.take_if(Token::Bracket) {
            None
        } else {
            Some(Token::Dash)
        };
        let mut items = Vec::new();
        while let Some((value, line)) = list.next_element_seed(self.child(lead))? {
            items.push(self.reader.node(value, line));
        }
        Ok((Value::List(items), line))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Placed, A::Error> {
        let line = self.admit(self.reader.next_line())?;
        self.reader.take_if(Token::HiddenTag);
        self.reader.take_if(Token::Brace);
        let mut section = Section::default();
        while let Some((key, line)) = map.next_key_seed(self.child(Some(Token::Question)))? {
            let Value::Scalar(key) = key else {
                return self.reader.check(Err(not_a_key(line)));
            };
            let (value, _) = map.next_value_seed(self.child(Some(Token::Colon)))?;
            let inserted = section.insert(key, line, self.reader.node(value, line));
            self.reader.check(inserted)?;
        }
        Ok((self.reader.check(section.finish())?, line))
    }

    /// A value with an anchor or a tag.
    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<Placed, A::Error> {
        let Seed { reader, depth, .. } = self;
        reader.label_line = Some(reader.next_line());
        reader.take_if(Token::HiddenTag);
        let Some(Token::Label(name)) = reader.take() else {
            return reader.check(Err(reader.misplaced()));
        };
        let (IgnoredAny, content) = tagged.variant()?;
        let Some(name) = name else {
            return content.newtype_variant_seed(Seed {
                reader,
                depth,
                lead: None,
            });
        };
        reader.anchors.insert(name, Anchor::Open);
        let before = reader.size;
        let (value, line) = content.newtype_variant_seed(Seed {
            reader,
            depth,
            lead: None,
        })?;

        let size = reader.size.since(before);
        let grown = reader.size.grow(size, line);
        reader.check(grown)?;
        // If the name was used again inside the value, that later use holds.
        if matches!(reader.anchors[name], Anchor::Open) {
            reader
                .anchors
                .insert(name, Anchor::Closed(reader.node(value.clone(), line), size));
        }
        Ok((value, line))
    }
}
