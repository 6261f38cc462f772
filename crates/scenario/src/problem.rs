//! What is wrong with a scenario, and where.

use std::fmt;

/// Where a value was written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Line(usize),
    Override,
    /// A checkpoint or a recording.
    Stored,
}

/// The faults that code has to tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProblemKind {
    UnknownKey,
    /// The key takes a whole number, and has something else.
    NotACount,
    Other,
}

/// A fault in a scenario, before its file is known.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    /// The dotted key, or empty if the fault is not in one key.
    pub key: String,
    pub origin: Option<Origin>,
    pub message: String,
    pub kind: ProblemKind,
}

impl Problem {
    pub fn new(key: impl Into<String>, message: impl fmt::Display) -> Self {
        Self {
            key: key.into(),
            origin: None,
            message: message.to_string(),
            kind: ProblemKind::Other,
        }
    }

    pub fn at_line(line: usize, message: impl fmt::Display) -> Self {
        Self {
            origin: Some(Origin::Line(line)),
            ..Self::new("", message)
        }
    }

    /// Moves the problem under `parent`.
    pub fn within(mut self, parent: &str) -> Self {
        self.key = if self.key.is_empty() {
            parent.to_owned()
        } else {
            format!("{parent}.{}", self.key)
        };
        self
    }

    /// In words, with its place in `file`.
    pub fn in_file(&self, file: &str) -> String {
        match self.origin {
            Some(Origin::Line(line)) => format!("{file}:{line}: {self}"),
            Some(Origin::Override) => format!("{file} (--set): {self}"),
            Some(Origin::Stored) | None => format!("{file}: {self}"),
        }
    }

    /// Sets the origin, unless a more exact one is known.
    pub fn or_at(mut self, origin: Origin) -> Self {
        self.origin.get_or_insert(origin);
        self
    }
}

/// Fails with a [`Problem`] in `key` unless the condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $key:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Problem::new($key, format!($($message)+)));
        }
    };
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.key.is_empty() {
            write!(f, "{}: ", excerpt(&self.key))?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

/// A user's text, cut short and without control characters, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let shown = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { '\u{fffd}' } else { c });
    shown
        .chain(text.chars().nth(LONGEST).map(|_| '…'))
        .collect()
}

/// Suggests the option nearest to `given`, and lists them all.
pub fn choices(given: &str, options: &[&str]) -> String {
    let given = excerpt(given).to_lowercase();
    let likeness = |option: &str| {
        let one_slip = strsim::damerau_levenshtein(&given, option) == 1;
        if one_slip {
            1.0
        } else {
            strsim::jaro_winkler(&given, option)
        }
    };
    let list = options.join(", ");
    match options
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
    {
        Some(best) if likeness(best) > 0.78 => {
            format!("did you mean `{best}`? The choices are: {list}")
        }
        _ => format!("the choices are: {list}"),
    }
}

impl serde::de::Error for Problem {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new("", message)
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self {
            kind: ProblemKind::UnknownKey,
            ..Self::new("", format!("unknown key; {}", choices(field, expected)))
        }
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        Self::new(
            "",
            format!(
                "unknown value `{}`; {}",
                excerpt(variant),
                choices(variant, expected)
            ),
        )
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(field, "this key is required; add it")
    }
}
