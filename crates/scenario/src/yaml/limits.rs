//! How large a scenario may be.

use super::super::document::{MAX_DEPTH, Node, Value};
use super::super::problem::Problem;

pub(crate) const MAX_FILE_BYTES: u64 = 1 << 20;
/// The most values, and the most bytes of text, once aliases are expanded.
pub(super) const MAX_NODES: usize = 200_000;
const MAX_TEXT_BYTES: usize = 8 << 20;

#[derive(Default, Clone, Copy)]
pub(super) struct Size {
    pub(super) nodes: usize,
    pub(super) bytes: usize,
}

impl Size {
    pub(super) fn grow(&mut self, by: Size, line: usize) -> Result<(), Problem> {
        self.nodes += by.nodes;
        self.bytes += by.bytes;
        if self.nodes > MAX_NODES || self.bytes > MAX_TEXT_BYTES {
            Err(too_large(line))
        } else {
            Ok(())
        }
    }

    pub(super) fn since(self, before: Size) -> Size {
        Size {
            nodes: self.nodes - before.nodes,
            bytes: self.bytes - before.bytes,
        }
    }
}

pub(super) fn too_large(line: usize) -> Problem {
    let limit = format!("{MAX_NODES} values or {} MiB", MAX_TEXT_BYTES >> 20);
    Problem::at_line(
        line,
        format!("with its aliases expanded, the scenario passes the limit of {limit}"),
    )
}

pub(super) fn too_deep(line: usize) -> Problem {
    Problem::at_line(
        line,
        format!("the nesting passes the limit of {MAX_DEPTH} levels"),
    )
}

/// The levels of nesting that a copy of `node` adds.
pub(super) fn height(node: &Node) -> usize {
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
