//! Parses the header of a `.npy` file.
//!
//! It is a Python dictionary, such as `{'descr': '<c8', 'fortran_order': False, 'shape': (2, 3, 2), }`.

use crate::error::HeaderError;

pub(super) struct Header<'a> {
    /// The type of the values, as it was written.
    pub descr: &'a str,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl<'a> Header<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, HeaderError> {
        // A plain array has two pairs of brackets. A few more let a message name a short record type.
        let is_plain = text.matches(['(', '[', '{']).count() <= 6;
        if !is_plain || text.contains(|c: char| c.is_control() && c != '\t') {
            return Err(HeaderError::NotPlain);
        }
        let mut descr = None;
        let mut fortran_order = None;
        let mut shape = None;
        for entry in items(text.trim(), '{', '}').ok_or(HeaderError::NotPlain)? {
            let (key, value) = entry.split_once(':').ok_or(HeaderError::NotPlain)?;
            let key = key.trim();
            let value = value.trim();
            let illegal = |key| HeaderError::Value(key, value.to_owned());
            match unquoted(key) {
                Some("descr") => descr = Some(value),
                Some("fortran_order") => {
                    fortran_order = Some(boolean(value).ok_or(illegal("fortran_order"))?)
                }
                Some("shape") => shape = Some(lengths(value).ok_or(illegal("shape"))?),
                _ => return Err(HeaderError::UnknownKey(key.to_owned())),
            }
        }
        Ok(Self {
            descr: descr.ok_or(HeaderError::MissingKey("descr"))?,
            fortran_order: fortran_order.ok_or(HeaderError::MissingKey("fortran_order"))?,
            shape: shape.ok_or(HeaderError::MissingKey("shape"))?,
        })
    }
}

/// What stands between `open` and `close`, cut at the commas that are in no further brackets.
fn items(text: &str, open: char, close: char) -> Option<Vec<&str>> {
    let inside = text.strip_prefix(open)?.strip_suffix(close)?;
    let mut items = Vec::new();
    let mut depth = 0usize;
    let mut start = 0;
    for (at, c) in inside.char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.checked_sub(1)?,
            ',' if depth == 0 => {
                items.push(inside[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    // A comma may follow the last item.
    let last = inside[start..].trim();
    if !last.is_empty() {
        items.push(last);
    }
    (depth == 0).then_some(items)
}

pub(super) fn unquoted(text: &str) -> Option<&str> {
    ['\'', '"']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

fn boolean(text: &str) -> Option<bool> {
    match text {
        "True" => Some(true),
        "False" => Some(false),
        _ => None,
    }
}

fn lengths(tuple: &str) -> Option<Vec<usize>> {
    items(tuple, '(', ')')?
        .into_iter()
        .map(|length| length.parse().ok())
        .collect()
}
