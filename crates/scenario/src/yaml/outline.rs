//! Finds the line of each value, and prepares the text for serde_yaml.
//!
//! The prepared text has the same lines and indentation as the source. What changes:
//!
//! - Scalars are shielded, comments are emptied, and directives are left out.
//! - An alias becomes a scalar and an anchor becomes a tag, which serde_yaml shows to its caller. Its own
//!   aliases take only ASCII names, and lead to the wrong value once a name has been used twice.
//! - A tag loses its name, and so its effect.
//! - The text ends where it is far past a limit. serde_yaml holds a whole document before it shows any of
//!   it, and its time grows with the square of the depth of brackets.

use super::super::document::MAX_DEPTH;
use super::super::problem::Problem;
use super::limits::{MAX_NODES, too_deep, too_large};
use super::scalars::{self, at_gap, at_separator, is_document_marker, line_length, name_length};
use super::section::not_a_key;
use super::shield::{Style, shield};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Scalar(Style),
    Alias(&'a str),
    /// An anchor with this name, or a tag with no anchor.
    Label(Option<&'a str>),
    /// A tag on a line before an anchor. serde_yaml does not show it.
    HiddenTag,
    Dash,
    Question,
    Colon,
    Bracket,
    Brace,
}

/// What serde_yaml is given for an anchor or a tag: a tag, which it shows, or an anchor, which it hides.
const SHOWN: &str = "!a ";
const HIDDEN: &str = "&a ";

#[derive(Default)]
pub(super) struct Outline<'a> {
    source: &'a str,
    /// What serde_yaml reads.
    pub(super) text: String,
    /// In order, each with its line.
    pub(super) tokens: Vec<(Token<'a>, usize)>,
    /// Why `text` ends early, if it does.
    pub(super) cut: Option<Problem>,
}

impl Outline<'_> {
    pub(super) fn syntax_error(&self, line: usize, cause: &str) -> Problem {
        let shown = self
            .source
            .lines()
            .nth(line.saturating_sub(1))
            .unwrap_or("");
        let hint = if shown.contains('\t') {
            "replace the tab with a space"
        } else {
            "check the indentation, brackets and quotes up to here"
        };
        Problem::at_line(line, format!("not valid YAML ({cause}); {hint}"))
    }
}

pub(super) fn outline(source: &str) -> Outline<'_> {
    let outline = Outline {
        source,
        ..Outline::default()
    };
    let mut scanner = Scanner {
        outline,
        rest: source,
        line: 1,
        ..Scanner::default()
    };
    while !scanner.rest.is_empty() && scanner.outline.cut.is_none() {
        scanner.outline.cut = scanner.step().err();
    }
    scanner.outline
}

#[derive(Default)]
struct Scanner<'a> {
    outline: Outline<'a>,
    rest: &'a str,
    line: usize,
    column: usize,
    /// Whether the line has held only spaces so far.
    indenting: bool,
    /// The columns of the open lists and sections that have no brackets.
    indents: Vec<usize>,
    /// The open `[` and `{`.
    brackets: Vec<char>,
    /// The column where a key would have started, if a colon comes next on this line.
    key_column: Option<usize>,
    /// The first character of the last token of this document.
    previous: Option<char>,
    /// Whether the last token was a closing quote or bracket, which a colon may follow with no gap.
    after_closing: bool,
    /// Whether a directive still waits for its `---`.
    after_directive: bool,
    values: usize,
    dashes: usize,
    questions: usize,
    colons: usize,
}

impl<'a> Scanner<'a> {
    fn step(&mut self) -> Result<(), Problem> {
        let Some(first) = self.rest.chars().next() else {
            return Ok(());
        };
        match first {
            '\n' => self.replace(1, "\n"),
            // Only a blank line or a comment is indented with a tab. Either ends a `|` or `>` above it.
            '\t' if self.indenting => self.replace(line_length(self.rest), "#"),
            ' ' | '\t' => self.replace(1, " "),
            '#' if self.column > 0 && !self.outline.text.ends_with(' ') => {
                return Err(self.syntax_error("a comment needs a space before it"));
            }
            '#' => self.replace(line_length(self.rest), "#"),
            '%' if self.column == 0 && self.previous.is_none() => {
                self.after_directive = true;
                self.replace(line_length(self.rest), "");
            }
            _ if self.column == 0 && is_document_marker(self.rest) => {
                self.indents.clear();
                self.previous = None;
                self.after_directive = false;
                // serde_yaml wants `---` after `...`, and an empty document counts for nothing.
                self.replace(3, "---");
            }
            _ if self.after_directive => {
                return Err(self.syntax_error("`---` must follow a directive"));
            }
            _ => {
                self.place(first)?;
                self.token(first)?;
                self.previous = Some(first);
                self.after_closing = matches!(first, '"' | '\'' | ']' | '}');
                self.check_limits()?;
            }
        }
        Ok(())
    }

    /// Closes the lists and sections that end before the next token.
    fn place(&mut self, first: char) -> Result<(), Problem> {
        let Some(&bracket) = self.brackets.last() else {
            self.indents.truncate(
                self.indents
                    .partition_point(|indent| *indent <= self.column),
            );
            return Ok(());
        };
        if self.column + 1 < self.margin() {
            return Err(self.syntax_error("a bracket is still open"));
        }
        // With `?`, serde_yaml takes a key whose colon is on a later line.
        let starts_entry = bracket == '{' && matches!(self.previous, Some('{' | ','));
        let has_question = first == '?' && at_gap(&self.rest[1..]);
        if starts_entry && !has_question && !matches!(first, ',' | '}') {
            self.outline.text.push_str("? ");
        }
        Ok(())
    }

    fn token(&mut self, first: char) -> Result<(), Problem> {
        let in_brackets = !self.brackets.is_empty();
        let after = &self.rest[first.len_utf8()..];
        let key_column = *self.key_column.get_or_insert(self.column);
        match first {
            '-' if in_brackets && at_separator(after) => {
                return Err(self.syntax_error("a lone `-` is inside brackets"));
            }
            '-' if at_gap(after) => self.indicator(Token::Dash, "-", self.column),
            '?' if at_gap(after) => self.indicator(Token::Question, "?", self.column),
            ':' if at_gap(after) && self.lacks_key(key_column) => return Err(not_a_key(self.line)),
            ':' if in_brackets && (at_separator(after) || self.after_closing) => {
                self.indicator(Token::Colon, ": ", key_column);
            }
            ':' if at_gap(after) => self.indicator(Token::Colon, ":", key_column),
            '[' | '{' => {
                self.note(if first == '[' {
                    Token::Bracket
                } else {
                    Token::Brace
                });
                self.brackets.push(first);
                self.copy(1);
            }
            ']' | '}' => {
                self.brackets.pop();
                self.copy(1);
            }
            ',' => self.copy(1),
            '!' => self.tag()?,
            '&' => self.anchor()?,
            '*' => self.alias()?,
            '"' => self.quoted(Style::DoubleQuoted)?,
            '\'' => self.quoted(Style::SingleQuoted)?,
            '|' | '>' if !in_brackets => self.block(),
            '%' | '@' | '`' => {
                return Err(self.syntax_error(&format!("a value cannot start with {first}")));
            }
            _ => self.scalar(
                scalars::plain_length(self.rest, self.margin(), in_brackets),
                Style::Plain,
            ),
        }
        Ok(())
    }

    /// Takes a `-`, `?` or `:` of a list or section that starts at `column`.
    fn indicator(&mut self, token: Token<'a>, text: &str, column: usize) {
        if self.brackets.is_empty() {
            self.key_column = None;
            if column >= self.margin() {
                self.indents.push(column);
            }
        }
        self.note(token);
        self.replace(1, text);
    }

    /// Whether a colon here has no key before it.
    fn lacks_key(&self, key_column: usize) -> bool {
        match self.brackets.last() {
            None => {
                let starts_entry = matches!(self.previous, None | Some(':' | '-'))
                    || self.column + 1 == self.margin();
                starts_entry && key_column == self.column && self.questions == 0
            }
            Some(_) => matches!(self.previous, Some('[' | ',')),
        }
    }

    /// The name after a `&` or `*`.
    fn name(&self) -> Result<&'a str, Problem> {
        match &self.rest[1..name_length(self.rest)] {
            "" => Err(self.syntax_error("an anchor or alias needs a name")),
            name => Ok(name),
        }
    }

    fn alias(&mut self) -> Result<(), Problem> {
        let name = self.name()?;
        self.note(Token::Alias(name));
        self.replace(1 + name.len(), "'' ");
        Ok(())
    }

    fn tag(&mut self) -> Result<(), Problem> {
        let length = scalars::tag_length(self.rest, !self.brackets.is_empty());
        let length = length.ok_or_else(|| self.syntax_error("a space must follow a tag"))?;
        let follows_anchor = self.previous == Some('&');
        if !follows_anchor {
            self.note(Token::Label(None));
        }
        self.replace(length, if follows_anchor { HIDDEN } else { SHOWN });
        Ok(())
    }

    fn anchor(&mut self) -> Result<(), Problem> {
        let name = self.name()?;
        // serde_yaml takes one tag for a value, so a tag just before gives way.
        if self.previous == Some('!')
            && let Some(&(Token::Label(None), line)) = self.outline.tokens.last()
            && let Some(at) = self.outline.text.rfind(SHOWN)
        {
            self.outline
                .text
                .replace_range(at..at + SHOWN.len(), HIDDEN);
            self.outline.tokens.pop();
            if line < self.line {
                self.outline.tokens.push((Token::HiddenTag, line));
            }
        }
        self.note(Token::Label(Some(name)));
        self.replace(1 + name.len(), SHOWN);
        Ok(())
    }

    fn quoted(&mut self, style: Style) -> Result<(), Problem> {
        let follows_key = self.brackets.is_empty() && self.previous == Some(':');
        let margin = if follows_key {
            self.margin()
        } else {
            self.margin().saturating_sub(1)
        };
        let length = scalars::quoted_length(self.rest, margin);
        self.scalar(
            length.ok_or_else(|| self.syntax_error("the quote is not closed"))?,
            style,
        );
        Ok(())
    }

    fn block(&mut self) {
        let line = &self.rest[..line_length(self.rest)];
        let header = line
            .split_once(" #")
            .map_or(line, |(header, _comment)| header);
        let body = self.rest.get(line.len() + 1..).unwrap_or("");
        let length = scalars::block_length(header, body, self.margin());
        let body = &body[..length];
        self.note(Token::Scalar(Style::Block));
        shield(
            &format!("{header}\n{body}"),
            Style::Block,
            &mut self.outline.text,
        );
        // The last line counts as ended, also where the file stops short of that.
        let unended =
            !body.trim_end_matches(' ').ends_with('\n') && !body.trim_end_matches(' ').is_empty();
        self.replace(
            self.rest.len().min(line.len() + 1 + length),
            if unended { "\n" } else { "" },
        );
    }

    fn scalar(&mut self, length: usize, style: Style) {
        self.note(Token::Scalar(style));
        shield(&self.rest[..length], style, &mut self.outline.text);
        self.replace(length, "");
    }

    /// A coarse guard. The tree holds the exact limits, and meets them in the text before the cut.
    fn check_limits(&self) -> Result<(), Problem> {
        if self.indents.len() + self.brackets.len() > 2 * MAX_DEPTH {
            return Err(too_deep(self.line));
        }
        let fewest_nodes = self
            .values
            .max(self.dashes)
            .max(2 * self.questions)
            .max(2 * self.colons);
        if fewest_nodes > MAX_NODES {
            Err(too_large(self.line))
        } else {
            Ok(())
        }
    }

    /// The first column inside the innermost list or section that has no brackets.
    fn margin(&self) -> usize {
        self.indents.last().map_or(0, |indent| indent + 1)
    }

    fn note(&mut self, token: Token<'a>) {
        match token {
            Token::Label(_) | Token::HiddenTag => {}
            Token::Dash => self.dashes += 1,
            Token::Question => self.questions += 1,
            Token::Colon => self.colons += 1,
            Token::Scalar(_) | Token::Alias(_) | Token::Bracket | Token::Brace => self.values += 1,
        }
        self.outline.tokens.push((token, self.line));
    }

    fn copy(&mut self, length: usize) {
        self.replace(length, &self.rest[..length]);
    }

    /// Passes `length` bytes of the source, and gives serde_yaml `text` for them.
    fn replace(&mut self, length: usize, text: &str) {
        self.outline.text.push_str(text);
        for byte in self.rest[..length].bytes() {
            self.column += 1;
            self.indenting = byte == b'\n' || (self.indenting && byte == b' ');
            if byte == b'\n' {
                self.line += 1;
                self.column = 0;
                self.key_column = None;
            }
        }
        self.rest = &self.rest[length..];
    }

    fn syntax_error(&self, cause: &str) -> Problem {
        self.outline.syntax_error(self.line, cause)
    }
}
