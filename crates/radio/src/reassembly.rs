//! From datagrams in any order to a stream of whole rows.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;

use crate::format::StreamFormat;
use crate::window::Window;
use crate::wire::{FormatError, Packet, StreamSettings, WireFormat, WireProperties};

/// A datagram that has been overtaken is waited for this long, or until this many more have passed it.
const REORDER_TIME: Duration = Duration::from_millis(2);
const REORDER_DATAGRAMS: u64 = 16;
/// The window spans this many datagrams of each stream, and at least four of the largest possible.
const WINDOW_DATAGRAMS: usize = 64;
const WINDOW_SAMPLES: usize = 1 << 18;
/// This many datagrams in a row from far outside the window, which agree with each other, move it.
const STRAYS_FOR_JUMP: u64 = 3;
/// This many datagrams in a row, on each stream, that repeat what has passed mean a fresh start.
const REPEATS_FOR_RESTART: u64 = 24;
/// A converter's last code lies below full scale, and the wire does not tell how many bits it has. This
/// one is reached with 8 or more.
const RAIL: f32 = 127.0 / 128.0;

/// What comes next in the stream.
#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    /// Whole rows, interleaved by channel.
    Samples(&'a [Complex32]),
    /// This many rows are missing on some channel, and are left out on all. It is 0 after a restart,
    /// where the number is unknown.
    Gap(u64),
}

/// What has arrived so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Data datagrams whose samples were used.
    pub accepted: u64,
    /// Data datagrams that were given up on.
    pub lost: u64,
    /// Datagrams that had come before.
    pub duplicates: u64,
    /// Datagrams that came out of order, but in time.
    pub reordered: u64,
    /// Datagrams that came after they were given up on.
    pub late: u64,
    /// Datagrams of no bytes. GNU Radio sends three when it stops.
    pub empty: u64,
    /// Datagrams of the wrong size, or with impossible contents.
    pub malformed: u64,
    /// The size of the latest of those.
    pub malformed_bytes: usize,
    /// Datagrams of another protocol or stream, or from far outside this stream's time.
    pub foreign: u64,
    /// DIFI context packets.
    pub contexts: u64,
    /// Times that the sender's count or clock went back, or its format changed.
    pub restarts: u64,
    /// Samples whose I or Q reaches 127/128 of full scale, or the last code of a coarser DIFI stream.
    pub clipped: u64,
}

/// Where a datagram says that it belongs, in its format's own terms.
type Mark = u128;

/// The samples of one datagram.
#[derive(Clone, Copy)]
struct Piece {
    mark: Mark,
    /// The channel of the mark, which is 0 unless the channels are interleaved.
    lead: u64,
    /// From the mark to the first sample, which is 0 if they are.
    offset: u64,
    len: usize,
}

/// Puts datagrams back in order, and keeps the channels in line whatever is lost.
///
/// Call [`poll`](Self::poll) until it gives nothing after each datagram, and now and then without one.
#[derive(Debug)]
pub struct Reassembler {
    wire: Arc<dyn WireFormat>,
    properties: WireProperties,
    /// As the latest context packet has it.
    stream: StreamSettings,
    /// The positions from one sample of a datagram to the next.
    stride: usize,
    /// The samples of the latest datagram.
    parsed: Vec<Complex32>,
    window: Window,
    /// A mark whose position in the window is known.
    anchor: Option<(Mark, u64)>,
    /// The positions that the datagram with the highest start spans.
    newest: Range<u64>,
    /// The latest datagram that did not fit, and how many like it came in a row.
    misfit: Option<(Mark, u64)>,
    /// Since when the head has waited for a datagram that was overtaken.
    overtaken: Option<Duration>,
    /// The latest positions that were given up on.
    abandoned: Range<u64>,
    /// Whether anything has left the window since it was anchored.
    flowing: bool,
    jump: Option<u64>,
    counters: Counters,
}

impl Reassembler {
    /// A reassembler that takes up the stream wherever its first datagram is.
    pub fn new(format: &StreamFormat) -> Result<Self, FormatError> {
        Self::with_wire(format.wire(), &format.settings())
    }

    /// The same for any wire format.
    pub fn with_wire(
        wire: Arc<dyn WireFormat>,
        stream: &StreamSettings,
    ) -> Result<Self, FormatError> {
        let group = stream.group(&*wire)?;
        let rows = (WINDOW_DATAGRAMS * group.datagram_rows).max(WINDOW_SAMPLES / stream.channels);
        let stride = group.streams();
        Ok(Self {
            properties: wire.properties(),
            wire,
            stream: stream.clone(),
            stride,
            // A datagram may span a quarter of the window.
            parsed: vec![Complex32::ZERO; rows * stream.channels / stride / 4],
            window: Window::new(stream.channels, rows),
            anchor: None,
            newest: 0..0,
            misfit: None,
            overtaken: None,
            abandoned: 0..0,
            flowing: false,
            jump: None,
            counters: Counters::default(),
        })
    }

    /// What has arrived so far.
    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// Takes in one datagram.
    pub fn handle_datagram(&mut self, datagram: &[u8]) {
        if datagram.is_empty() {
            self.counters.empty += 1;
            return;
        }
        match self.wire.parse(&self.stream, datagram, &mut self.parsed) {
            Packet::Data { channel, .. } if channel >= self.stream.channels => {
                self.counters.foreign += 1
            }
            Packet::Data {
                position,
                channel,
                samples,
            } if (1..=self.parsed.len()).contains(&samples) => {
                let offset = if self.stride == 1 { 0 } else { channel as u64 };
                let piece = Piece {
                    mark: position,
                    lead: channel as u64 - offset,
                    offset,
                    len: samples,
                };
                if let Some(start) = self.admit(piece) {
                    self.window
                        .fill(start, self.stride, &self.parsed[..samples]);
                }
            }
            Packet::Data { .. } | Packet::Malformed => {
                self.counters.malformed += 1;
                self.counters.malformed_bytes = datagram.len();
            }
            Packet::SameContext => self.counters.contexts += 1,
            Packet::NewContext { sample_rate, bits } => self.change_context(sample_rate, bits),
            Packet::Foreign => self.counters.foreign += 1,
            Packet::Ignored => {}
        }
    }

    fn change_context(&mut self, sample_rate: f64, bits: u8) {
        self.counters.contexts += 1;
        self.stream.sample_rate = sample_rate;
        self.stream.bits = bits;
        if self.anchor.take().is_some() {
            self.counters.restarts += u64::from(self.counters.contexts > 1);
            self.jump = Some(0);
        }
    }

    /// The positions from one mark to another.
    fn distance(&self, from: Mark, to: Mark) -> i128 {
        self.wire.samples_between(&self.stream, from, to) * self.stride as i128
    }

    /// The positions that `piece` spans.
    fn extent(&self, piece: Piece) -> u64 {
        (piece.len * self.stride) as u64
    }

    /// Moves `origin` onto the grid of datagrams if it is nearly there.
    fn snap(&self, origin: i128, piece: Piece) -> i128 {
        let jitter = (self.properties.position_jitter.min(piece.len / 4) * self.stride) as i128;
        if jitter == 0 {
            return origin;
        }
        let extent = i128::from(self.newest.end - self.newest.start);
        let error =
            (origin - i128::from(self.newest.start) + extent / 2).rem_euclid(extent) - extent / 2;
        if error.abs() <= jitter {
            origin - error
        } else {
            origin
        }
    }

    /// The position of the piece's first sample, if it is to be used.
    fn admit(&mut self, piece: Piece) -> Option<u64> {
        let Some((anchor, position)) = self.anchor else {
            return Some(self.start_over(piece, None));
        };
        let origin = self.snap(
            i128::from(position) + self.distance(anchor, piece.mark),
            piece,
        );
        let span = self.window.span();
        let extent = self.extent(piece);
        if origin < i128::from(span.start) || origin + i128::from(extent) > i128::from(span.end) {
            return self.admit_misfit(piece, origin);
        }
        let origin = origin as u64;
        if self.window.is_filled(origin + piece.offset) {
            self.counters.duplicates += 1;
            return None;
        }
        self.counters.reordered += u64::from(origin < self.newest.start);
        if origin > self.newest.start {
            self.newest = origin..origin + extent;
            self.anchor = Some((piece.mark, origin));
        }
        self.counters.accepted += 1;
        self.misfit = None;
        Some(origin + piece.offset)
    }

    /// One datagram from outside the window must not move the stream, but several that agree do.
    fn admit_misfit(&mut self, piece: Piece, origin: i128) -> Option<u64> {
        let span = self.window.span();
        let size = i128::from(span.end - span.start);
        let ahead = origin - i128::from(span.start);
        let count = match self.misfit {
            Some((mark, count))
                if (1 - size / 2..size / 2).contains(&self.distance(mark, piece.mark)) =>
            {
                count + 1
            }
            _ => 1,
        };
        self.misfit = Some((piece.mark, count));

        let is_recent = (-size..0).contains(&ahead);
        let needed = if is_recent {
            REPEATS_FOR_RESTART * self.stride as u64
        } else {
            STRAYS_FOR_JUMP
        };
        if count >= needed {
            let skipped = u32::try_from(ahead).ok().map(u64::from);
            self.counters.restarts += u64::from(skipped.is_none());
            self.counters.lost += skipped.unwrap_or(0) / piece.len as u64;
            self.jump =
                Some(self.jump.unwrap_or(0) + skipped.unwrap_or(0) / self.stream.channels as u64);
            return Some(self.start_over(piece, skipped.map(|_| origin as u64)));
        }
        let end = origin + i128::from(self.extent(piece));
        let was_abandoned =
            origin < i128::from(self.abandoned.end) && end > i128::from(self.abandoned.start);
        match (is_recent, was_abandoned) {
            (true, true) => self.counters.late += 1,
            (true, false) => self.counters.duplicates += 1,
            (false, _) => self.counters.foreign += 1,
        }
        None
    }

    /// Moves the window to `piece`, whose `origin` is known if the stream only jumped ahead.
    fn start_over(&mut self, piece: Piece, origin: Option<u64>) -> u64 {
        let origin = origin.unwrap_or(self.window.span().end + piece.lead);
        self.window
            .restart(origin - origin % self.stream.channels as u64);
        self.anchor = Some((piece.mark, origin));
        self.newest = origin..origin + self.extent(piece);
        self.misfit = None;
        self.overtaken = None;
        self.flowing = false;
        self.counters.accepted += 1;
        origin + piece.offset
    }

    /// The lowest positive value that counts as clipped.
    fn upper_rail(&self) -> f32 {
        if self.properties.quantizes {
            RAIL.min(1.0 - 0.5f32.powi(i32::from(self.stream.bits) - 1))
        } else {
            RAIL
        }
    }

    /// The next part of the stream. `now` is any steady time.
    pub fn poll(&mut self, now: Duration) -> Option<Event<'_>> {
        if let Some(rows) = self.jump.take() {
            return Some(Event::Gap(rows));
        }
        let channels = self.stream.channels as u64;
        loop {
            let rows = self.window.ready_rows();
            if rows > 0 {
                self.overtaken = None;
                self.flowing = true;
                let rail = self.upper_rail();
                let samples = self.window.take(rows);
                let is_clipped = |value: f32| (value >= rail) | (value <= -RAIL);
                let clipped: u32 = samples
                    .iter()
                    .map(|y| u32::from(is_clipped(y.re) | is_clipped(y.im)))
                    .sum();
                self.counters.clipped += u64::from(clipped);
                return Some(Event::Samples(samples));
            }

            // Rows before the newest datagram's are overtaken. Those beside it may simply be under way.
            let head = self.window.span().start;
            let limit = self.newest.start - self.newest.start % channels;
            if head >= limit {
                return None;
            }
            let extent = self.newest.end - self.newest.start;
            let waited = now.saturating_sub(*self.overtaken.get_or_insert(now));
            let room = (self.window.span().end - head) / 2;
            let most_held = ((REORDER_DATAGRAMS + 1) * extent).min(room);
            if waited < REORDER_TIME && self.window.end() - head <= most_held {
                return None;
            }
            let missing = self.window.skip_incomplete(limit);
            self.abandoned = head..self.window.span().start;
            self.overtaken = None;
            // What the first datagrams lack was sent before anyone listened.
            if self.flowing {
                self.counters.lost += missing.div_ceil(extent / self.stride as u64);
                return Some(Event::Gap((self.abandoned.end - head) / channels));
            }
        }
    }
}
