//! From bytes to a [`Node`]. This is the only module that knows YAML.
//!
//! serde_yaml parses the text: its structure, its escapes and its folded lines. It tells no lines, turns
//! `1.000` into a number and copies aliases without weighing them. So [`outline`] first notes where each
//! value stands and shields it, and [`tree`] joins those notes with what serde_yaml reads.

mod decode;
mod limits;
mod outline;
mod scalars;
mod section;
mod shield;
#[cfg(test)]
mod tests;
mod tree;

use super::document::{Node, Origin};
use super::problem::Problem;

pub use decode::decode_marked;
pub(crate) use limits::MAX_FILE_BYTES;

/// Reads a file's bytes. Also returns a warning if their encoding had to be guessed where it matters.
pub(crate) fn parse_file(bytes: &[u8]) -> Result<(Node, Option<Problem>), Problem> {
    let decoded = decode::decode(bytes)?;
    let node = parse(&decoded.text, None)?;
    let matters = decoded.guessed && !node.to_json().to_string().is_ascii();
    let warning = "the file is not UTF-8 and was read as Windows-1252; check its accented letters";
    Ok((node, matters.then(|| Problem::new("", warning))))
}

/// Parses `text`. With an `origin`, every value gets that instead of its line.
pub(crate) fn parse(text: &str, origin: Option<Origin>) -> Result<Node, Problem> {
    let text = decode::clean(text)?;
    tree::read(&outline::outline(&text), origin)
}
