//! Carries a scalar through serde_yaml as it was typed.
//!
//! An unquoted scalar gets a letter in front, so that it is never taken for a number or a null.
//! Characters that serde_yaml refuses, or takes for line ends, travel as their codes.

const LETTER: char = 's';
/// Comes before the four hex digits of a code. It is a private-use character.
const ESCAPE: char = '\u{e000}';

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    Plain,
    SingleQuoted,
    DoubleQuoted,
    /// After `|` or `>`.
    Block,
}

/// Appends a scalar's `source` to the text for serde_yaml.
pub(super) fn shield(source: &str, style: Style, text: &mut String) {
    if style == Style::Plain {
        text.push(LETTER);
    }
    let mut escaped = false;
    let mut indenting = false;
    for c in source.chars() {
        indenting = c == '\n' || (indenting && matches!(c, ' ' | '\t'));
        // serde_yaml refuses a tab on a blank line inside an unquoted scalar.
        if indenting && c == '\t' && style == Style::Plain {
            continue;
        }
        let awkward = match c {
            '\t' | '\n' => false,
            '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}' | ESCAPE => true,
            // Inside brackets, serde_yaml refuses `:?`.
            '?' => style == Style::Plain,
            _ => c.is_control(),
        };
        match (awkward, style) {
            (false, _) => text.push(c),
            // No escape has this form, and the stand-in is refused too.
            (true, Style::DoubleQuoted) if escaped => text.push(char::REPLACEMENT_CHARACTER),
            (true, Style::DoubleQuoted) => text.push_str(&format!("\\u{:04x}", u32::from(c))),
            (true, _) => text.push_str(&format!("{ESCAPE}{:04x}", u32::from(c))),
        }
        escaped = c == '\\' && !escaped;
    }
}

/// Undoes [`shield`] on what serde_yaml read. `None` if that was not shielded in this style.
pub(super) fn unshield(read: &str, style: Style) -> Option<String> {
    let read = match style {
        Style::DoubleQuoted => return Some(read.to_owned()),
        Style::Plain => read.strip_prefix(LETTER)?,
        Style::SingleQuoted | Style::Block => read,
    };
    let mut parts = read.split(ESCAPE);
    let mut text = parts.next()?.to_owned();
    for part in parts {
        let (code, rest) = part.split_at_checked(4)?;
        text.push(char::from_u32(u32::from_str_radix(code, 16).ok()?)?);
        text.push_str(rest);
    }
    Some(text)
}
