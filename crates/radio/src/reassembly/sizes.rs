//! Turns sequence numbers into positions, while the size of the datagrams changes.

use std::collections::VecDeque;

use super::ruler::{Mark, Piece, Ruler};

const REMEMBERED_RUNS: usize = 64;

/// Datagrams of one size, from `first` on.
#[derive(Debug, Clone, Copy)]
struct Run {
    first: Mark,
    origin: u64,
    len: usize,
}

/// A datagram that is missing is taken to have the size of the one before it.
#[derive(Debug)]
pub(super) struct Sizes {
    /// The oldest first.
    runs: VecDeque<Run>,
}

impl Sizes {
    pub(super) fn new() -> Self {
        Self {
            runs: VecDeque::with_capacity(REMEMBERED_RUNS),
        }
    }

    pub(super) fn clear(&mut self) {
        self.runs.clear();
    }

    /// Notes the newest datagram.
    pub(super) fn handle_newest(&mut self, piece: Piece, origin: u64) {
        if self.runs.back().is_some_and(|run| run.len == piece.len) {
            return;
        }
        if self.runs.len() == REMEMBERED_RUNS {
            self.runs.pop_front();
        }
        self.runs.push_back(Run {
            first: piece.mark,
            origin,
            len: piece.len,
        });
    }

    /// The position of the datagram with `mark`, and the samples that it is expected to have.
    pub(super) fn locate(&self, ruler: &Ruler, mark: Mark) -> Option<(i128, usize)> {
        let has_begun = |run: &&Run| ruler.datagrams(run.first, mark) >= 0;
        let run = self.runs.iter().rfind(has_begun).or(self.runs.front())?;
        let offset = ruler.datagrams(run.first, mark) * run.len as i128;
        Some((i128::from(run.origin) + offset, run.len))
    }
}
