//! Puts datagrams in their places, and decides when one is lost and when the sender has restarted.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;

use super::counters::Counters;
use super::ruler::{Mark, Piece, Ruler};
use super::timeline::{Placed, Timeline};
use crate::window::Window;

/// A datagram that has been overtaken is waited for this long, or until this many more have passed it.
const REORDER_TIME: Duration = Duration::from_millis(2);
const REORDER_DATAGRAMS: u64 = 16;
/// The window spans this many datagrams of each stream, and at least four of the largest possible.
const WINDOW_DATAGRAMS: usize = 64;
const WINDOW_SAMPLES: usize = 1 << 18;
/// A radio may send a whole buffer of one stream before that of the next. The window then spans four
/// buffers of 32,768 rows, as far as this many samples allow.
const SKEWED_ROWS: usize = 1 << 17;
const SKEWED_SAMPLES: usize = 1 << 21;
/// This many datagrams in a row from far outside the window, which agree with each other, move it.
const STRAYS_FOR_JUMP: u64 = 3;
/// This many datagrams in a row, on each stream, that repeat what has passed mean a fresh start.
const REPEATS_FOR_RESTART: u64 = 24;

const REMEMBERED_HOLES: usize = 64;

/// What can leave next, in rows.
pub(super) enum Next {
    Rows(usize),
    Gap(u64),
}

#[derive(Debug)]
pub(super) struct Order {
    pub(super) window: Window,
    pub(super) timeline: Timeline,
    pub(super) counters: Counters,
    /// The position at which the stream was taken up.
    joined: u64,
    /// The latest datagram that did not fit, and how many like it came in a row.
    misfit: Option<(Mark, u64)>,
    /// Since when the head has waited for a datagram that was overtaken.
    overtaken: Option<Duration>,
    /// Where each hole ends, and the samples in the larger of the datagrams around it.
    holes: VecDeque<(u64, usize)>,
    /// The latest positions that were given up on.
    abandoned: Range<u64>,
    /// Whether anything has left the window since the stream was taken up.
    flowing: bool,
    jump: Option<u64>,
}

impl Order {
    pub(super) fn new(ruler: &Ruler) -> Self {
        let channels = ruler.stream.channels;
        let mut rows = (WINDOW_DATAGRAMS * ruler.datagram_rows).max(WINDOW_SAMPLES / channels);
        if ruler.lanes > 1 {
            rows = rows.max(SKEWED_ROWS.min(SKEWED_SAMPLES / channels));
        }
        Self {
            window: Window::new(channels, rows),
            timeline: Timeline::new(ruler.lanes),
            counters: Counters::default(),
            joined: 0,
            misfit: None,
            overtaken: None,
            holes: VecDeque::with_capacity(REMEMBERED_HOLES),
            abandoned: 0..0,
            flowing: false,
            jump: None,
        }
    }

    /// The positions that the window spans.
    pub(super) fn size(&self) -> u64 {
        let span = self.window.span();
        span.end - span.start
    }

    /// The streams of datagrams that keep up with the newest.
    pub(super) fn live_lanes(&self) -> usize {
        let newest = self.timeline.newest.map_or(0, |newest| newest.origin);
        let lanes = self.timeline.lanes.iter().flatten();
        lanes
            .filter(|lane| newest - lane.origin < self.size() * 3 / 8)
            .count()
    }

    /// Takes the stream up afresh at its next datagram. Says whether it had been taken up before.
    pub(super) fn interrupt(&mut self) -> bool {
        let had_begun = self.timeline.newest.is_some();
        self.timeline.clear();
        if had_begun {
            self.jump = Some(0);
        }
        had_begun
    }

    pub(super) fn place(&mut self, ruler: &Ruler, piece: Piece, samples: &[Complex32]) {
        if let Some(origin) = self.admit(ruler, piece) {
            self.counters.accepted += 1;
            self.misfit = None;
            self.timeline.handle_placed(Placed { piece, origin });
            self.window.fill(
                origin + piece.lane as u64,
                ruler.lanes,
                &samples[..piece.len],
            );
        }
    }

    /// The position of the piece's mark, if it is to be used.
    fn admit(&mut self, ruler: &Ruler, piece: Piece) -> Option<u64> {
        let Some(origin) = self.timeline.locate(ruler, piece) else {
            return Some(self.start_over(ruler, piece, None));
        };
        let span = self.window.span();
        let end = origin + i128::from(ruler.extent(piece));
        if origin < i128::from(span.start) || end > i128::from(span.end) {
            return self.admit_misfit(ruler, piece, origin);
        }
        let origin = origin as u64;
        if self.window.is_filled(origin + piece.lane as u64) {
            self.counters.duplicates += 1;
            return None;
        }
        if let Some(latest) = self.timeline.lanes[piece.lane] {
            self.counters.reordered += u64::from(origin < latest.origin);
            if origin > latest.origin + ruler.extent(latest.piece) {
                if self.holes.len() == REMEMBERED_HOLES {
                    self.holes.pop_front();
                }
                self.holes
                    .push_back((origin, latest.piece.len.max(piece.len)));
            }
        }
        Some(origin)
    }

    /// One datagram from outside the window must not move the stream, but several that agree do.
    fn admit_misfit(&mut self, ruler: &Ruler, piece: Piece, origin: i128) -> Option<u64> {
        let size = i128::from(self.size());
        let ahead = origin - i128::from(self.window.span().start);
        let is_recent = (-size..0).contains(&ahead);
        let precedes_joining = origin < i128::from(self.joined);
        // A stream that runs behind the others has yet to reach the place where they were joined.
        if is_recent && precedes_joining && self.timeline.lanes[piece.lane].is_none() {
            self.counters.late += 1;
            return None;
        }
        let is_near = |mark| (1 - size / 2..size / 2).contains(&ruler.positions(mark, piece.mark));
        let count = match self.misfit {
            Some((mark, count)) if is_near(mark) => count + 1,
            _ => 1,
        };
        self.misfit = Some((piece.mark, count));

        let needed = if is_recent {
            REPEATS_FOR_RESTART * ruler.lanes as u64
        } else {
            STRAYS_FOR_JUMP
        };
        if count >= needed {
            let skipped = u32::try_from(ahead).ok().map(u64::from);
            self.counters.restarts += u64::from(skipped.is_none());
            self.counters.lost += skipped.unwrap_or(0) / piece.len as u64;
            let rows = skipped.unwrap_or(0) / ruler.stream.channels as u64;
            self.jump = Some(self.jump.unwrap_or(0) + rows);
            return Some(self.start_over(ruler, piece, skipped.map(|_| origin as u64)));
        }
        let end = origin + i128::from(ruler.extent(piece));
        let was_abandoned =
            origin < i128::from(self.abandoned.end) && end > i128::from(self.abandoned.start);
        match (is_recent, was_abandoned || precedes_joining) {
            (true, true) => self.counters.late += 1,
            (true, false) => self.counters.duplicates += 1,
            (false, _) => self.counters.foreign += 1,
        }
        None
    }

    /// Moves the window to `piece`, whose `origin` is known if the stream only jumped ahead.
    fn start_over(&mut self, ruler: &Ruler, piece: Piece, origin: Option<u64>) -> u64 {
        let origin = origin.unwrap_or(self.window.span().end + piece.lead);
        self.window
            .restart(origin - origin % ruler.stream.channels as u64);
        self.timeline.clear();
        self.joined = origin;
        self.holes.clear();
        self.overtaken = None;
        self.flowing = false;
        origin
    }

    /// Rows that it gives are to be taken from the window.
    pub(super) fn poll(&mut self, ruler: &Ruler, now: Duration) -> Option<Next> {
        if let Some(rows) = self.jump.take() {
            return Some(Next::Gap(rows));
        }
        let channels = ruler.stream.channels as u64;
        loop {
            let rows = self.window.ready_rows();
            if rows > 0 {
                self.overtaken = None;
                self.flowing = true;
                return Some(Next::Rows(rows));
            }

            // Rows that every stream has passed are overtaken. Others may simply be under way, and are
            // waited for while there is room.
            let head = self.window.span().start;
            let is_crowded = self.window.end() - head > self.size() / 2;
            let front = if is_crowded {
                self.timeline.newest?
            } else {
                self.timeline.slowest()?
            };
            let limit = front.origin - front.origin % channels;
            if head >= limit {
                return None;
            }
            let hole = self.holes.iter().filter(|(end, _)| *end > head).min();
            let missing_len = hole.map_or(front.piece.len, |(_, len)| *len);
            let waited = now.saturating_sub(*self.overtaken.get_or_insert(now));
            let extent = ruler
                .extent(front.piece)
                .max((missing_len * ruler.lanes) as u64);
            if !is_crowded
                && waited < REORDER_TIME
                && front.origin - head <= REORDER_DATAGRAMS * extent
            {
                return None;
            }
            let missing = self.window.skip_incomplete(limit);
            self.abandoned = head..self.window.span().start;
            self.overtaken = None;
            // What the first datagrams lack was sent before anyone listened.
            if self.flowing {
                self.counters.lost += missing.div_ceil(missing_len as u64);
                return Some(Next::Gap((self.abandoned.end - head) / channels));
            }
        }
    }
}
