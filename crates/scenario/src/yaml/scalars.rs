//! Where a scalar ends.
//!
//! Each function takes the text from the scalar's first character on, and gives a length in bytes.
//! `margin` is the first column inside the enclosing list or section.

/// Whether `rest` starts with white space, or is the end of the text.
pub(super) fn at_gap(rest: &str) -> bool {
    matches!(rest.as_bytes().first(), None | Some(b' ' | b'\t' | b'\n'))
}

/// Whether `rest` starts with something that ends a word inside brackets.
pub(super) fn at_separator(rest: &str) -> bool {
    at_gap(rest) || rest.starts_with([',', '[', ']', '{', '}'])
}

/// Whether a line starts with `---` or `...`.
pub(super) fn is_document_marker(line: &str) -> bool {
    (line.starts_with("---") || line.starts_with("...")) && at_gap(&line[3..])
}

pub(super) fn line_length(rest: &str) -> usize {
    rest.find('\n').unwrap_or(rest.len())
}

/// The length of an anchor or an alias.
pub(super) fn name_length(rest: &str) -> usize {
    rest.find([' ', '\t', '\n', ',', '[', ']', '{', '}'])
        .unwrap_or(rest.len())
}

/// `None` if the tag runs into what follows it.
pub(super) fn tag_length(rest: &str, in_brackets: bool) -> Option<usize> {
    let length = if rest.starts_with("!<") {
        rest.find(['>', ' ', '\t', '\n'])
            .filter(|end| rest[*end..].starts_with('>'))?
            + 1
    } else {
        let is_part = |c: char| c.is_ascii_alphanumeric() || "-#;/?:@&=+$_.!~*'()%".contains(c);
        rest.find(|c| !is_part(c)).unwrap_or(rest.len())
    };
    let ends_word = if in_brackets { at_separator } else { at_gap };
    ends_word(&rest[length..]).then_some(length)
}

pub(super) fn plain_length(rest: &str, margin: usize, in_brackets: bool) -> usize {
    let ends_word = if in_brackets { at_separator } else { at_gap };
    let mut end = 0;
    let mut line_start = None;
    for (at, c) in rest.char_indices() {
        match c {
            '\n' => line_start = Some(at + 1),
            ' ' | '\t' => {}
            '#' if at > end => break,
            ':' if ends_word(&rest[at + 1..]) => break,
            _ if ends_word(&rest[at..]) => break,
            _ => {
                if let Some(start) = line_start.take() {
                    let outside = !in_brackets && at - start < margin;
                    if outside || is_document_marker(&rest[start..]) {
                        break;
                    }
                }
                end = at + c.len_utf8();
            }
        }
    }
    end
}

/// `None` if the quote is not closed before the text or its indented part ends.
pub(super) fn quoted_length(rest: &str, margin: usize) -> Option<usize> {
    let bytes = rest.as_bytes();
    let quote = bytes[0];
    let mut at = 1;
    loop {
        match (*bytes.get(at)?, bytes.get(at + 1)) {
            (b'\\', Some(b'"' | b'\\')) if quote == b'"' => at += 1,
            (b'\'', Some(b'\'')) if quote == b'\'' => at += 1,
            (b'\n', _) => {
                let line = &rest[at + 1..];
                let outside = indentation(line).is_some_and(|column| column < margin);
                if outside || is_document_marker(line) {
                    return None;
                }
            }
            (byte, _) if byte == quote => return Some(at + 1),
            _ => {}
        }
        at += 1;
    }
}

/// The length of the lines that belong to a `|` or `>` with the given `header`. `body` follows its line.
pub(super) fn block_length(header: &str, body: &str, margin: usize) -> usize {
    let stated = header.chars().find_map(|c| c.to_digit(10));
    let margin = margin.max(1);
    let mut indent = stated.map(|digit| margin - 1 + digit as usize);
    let lines = body.split_inclusive('\n').take_while(|line| {
        let content = line.trim_start_matches(' ');
        let column = line.len() - content.len();
        matches!(content, "" | "\n") || column >= *indent.get_or_insert(column.max(margin))
    });
    lines.map(str::len).sum()
}

/// The column of a line's first character, unless the line is blank.
fn indentation(line: &str) -> Option<usize> {
    let content = line.trim_start_matches([' ', '\t']);
    (!at_gap(content)).then_some(line.len() - content.len())
}
