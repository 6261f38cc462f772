//! From bytes to clean text.

use std::borrow::Cow;

use super::super::problem::Problem;

/// The bytes 0x80 to 0x9f of Windows-1252. Every other byte is its own code point.
const WINDOWS_1252: [char; 32] = [
    '\u{20ac}', '\u{81}', '\u{201a}', '\u{192}', '\u{201e}', '\u{2026}', '\u{2020}', '\u{2021}',
    '\u{2c6}', '\u{2030}', '\u{160}', '\u{2039}', '\u{152}', '\u{8d}', '\u{17d}', '\u{8f}',
    '\u{90}', '\u{2018}', '\u{2019}', '\u{201c}', '\u{201d}', '\u{2022}', '\u{2013}', '\u{2014}',
    '\u{2dc}', '\u{2122}', '\u{161}', '\u{203a}', '\u{153}', '\u{9d}', '\u{17e}', '\u{178}',
];

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    /// With its byte order.
    Utf16(fn([u8; 2]) -> u16),
}

pub(super) struct Decoded<'a> {
    pub(super) text: Cow<'a, str>,
    /// Whether any line was read as Windows-1252.
    pub(super) guessed: bool,
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark. What is damaged becomes U+FFFD.
pub fn decode_marked(bytes: &[u8]) -> Cow<'_, str> {
    match marked(bytes).unwrap_or((Encoding::Utf8, bytes)) {
        (Encoding::Utf8, bytes) => String::from_utf8_lossy(bytes),
        (Encoding::Utf16(order), bytes) => utf16(bytes, order)
            .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect(),
    }
}

/// Decodes a scenario, which may also be UTF-16 without a mark, or Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Result<Decoded<'_>, Problem> {
    let unmarked = match bytes {
        [0, 1..=127, ..] => Encoding::Utf16(u16::from_be_bytes),
        [1..=127, 0, ..] => Encoding::Utf16(u16::from_le_bytes),
        _ => Encoding::Utf8,
    };
    let (encoding, bytes) = marked(bytes).unwrap_or((unmarked, bytes));
    if let Encoding::Utf16(order) = encoding {
        return match utf16(bytes, order).collect() {
            Some(text) => Ok(Decoded {
                text,
                guessed: false,
            }),
            None => Err(Problem::new(
                "",
                "the file is damaged UTF-16; save it as UTF-8",
            )),
        };
    }
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(Decoded {
            text: text.into(),
            guessed: false,
        });
    }
    // Line by line, since a comment from another editor does not change what the other lines are.
    let mut text = String::new();
    for line in bytes.split_inclusive(|byte| *byte == b'\n') {
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => text.extend(line.iter().copied().map(windows_1252)),
        }
    }
    Ok(Decoded {
        text: text.into(),
        guessed: true,
    })
}

/// The encoding that a byte-order mark names, and the bytes after the mark.
fn marked(bytes: &[u8]) -> Option<(Encoding, &[u8])> {
    match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => Some((Encoding::Utf8, rest)),
        [0xfe, 0xff, rest @ ..] => Some((Encoding::Utf16(u16::from_be_bytes), rest)),
        [0xff, 0xfe, rest @ ..] => Some((Encoding::Utf16(u16::from_le_bytes), rest)),
        _ => None,
    }
}

/// Yields `None` for half a surrogate pair and for an odd last byte.
fn utf16(bytes: &[u8], order: fn([u8; 2]) -> u16) -> impl Iterator<Item = Option<char>> {
    let (pairs, odd) = bytes.as_chunks();
    let chars = char::decode_utf16(pairs.iter().copied().map(order));
    chars.map(Result::ok).chain(odd.iter().map(|_| None))
}

fn windows_1252(byte: u8) -> char {
    match byte {
        0x80..=0x9f => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => char::from(byte),
    }
}

/// Evens out line ends and the spaces that come with text pasted from a PDF or a web page.
pub(super) fn clean(text: &str) -> Result<String, Problem> {
    let text = (text.replace("\r\n", "\n").replace('\r', "\n"))
        .replace(['\u{a0}', '\u{2007}', '\u{2009}', '\u{202f}'], " ")
        .replace(['\u{200b}', '\u{feff}'], "");
    for (line, number) in text.lines().zip(1..) {
        let content = line.trim_start_matches([' ', '\t']);
        if line.contains('\0') {
            return Err(Problem::at_line(
                number,
                "the file holds a NUL byte, so it is not text",
            ));
        }
        if line[..line.len() - content.len()].contains('\t')
            && !content.is_empty()
            && !content.starts_with('#')
        {
            return Err(Problem::at_line(
                number,
                "the line is indented with a tab, whose width is ambiguous; use spaces",
            ));
        }
    }
    Ok(text)
}
