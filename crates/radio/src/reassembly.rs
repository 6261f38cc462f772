//! From datagrams in any order to a stream of whole rows.

use std::ops::Range;
use std::time::Duration;

use num_complex::Complex32;
use zerocopy::FromBytes;

use crate::difi::{self, Context, Packet, Rejected, Timestamp};
use crate::window::Window;
use crate::{FormatError, Protocol, StreamFormat, gnuradio};

/// A datagram that has been overtaken is waited for this long, or until this many more have passed it.
const REORDER_TIME: Duration = Duration::from_millis(2);
const REORDER_DATAGRAMS: u64 = 16;
/// The window spans this many datagrams of each stream, and at least four of the largest possible.
const WINDOW_DATAGRAMS: usize = 64;
const WINDOW_SAMPLES: usize = 1 << 18;
/// A DIFI timestamp may be off by this many samples. Those in the consortium's own capture come from a
/// clock that ticks more slowly than the samples do.
const TIMESTAMP_JITTER: usize = 8;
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

/// Where a datagram says that it belongs.
#[derive(Debug, Clone, Copy)]
enum Mark {
    Sequence(u64),
    Time(Timestamp),
}

/// A datagram's samples go to every `stride`th position from its mark's, moved up by `channel`.
#[derive(Clone, Copy)]
struct Piece {
    mark: Mark,
    channel: usize,
    stride: usize,
    len: usize,
}

/// Puts datagrams back in order, and keeps the channels in line whatever is lost.
///
/// Call [`poll`](Self::poll) until it gives nothing after each datagram, and now and then without one.
#[derive(Debug)]
pub struct Reassembler {
    format: StreamFormat,
    context: Context,
    window: Window,
    /// A mark whose position in the window is known.
    anchor: Option<(Mark, u64)>,
    /// The highest start of a datagram, and the positions that that datagram spans.
    newest: (u64, u64),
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
        let rows = (WINDOW_DATAGRAMS * format.group()?.datagram_rows).max(WINDOW_SAMPLES / format.channels);
        Ok(Self {
            format: format.clone(),
            context: Context::new(format.sample_rate, format.bits),
            window: Window::new(format.channels, rows),
            anchor: None,
            newest: (0, 0),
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
        let result = match self.format.protocol {
            _ if datagram.is_empty() => return self.counters.empty += 1,
            Protocol::GnuRadio => self.handle_gnuradio(datagram),
            Protocol::Difi => self.handle_difi(datagram),
        };
        match result {
            Ok(()) | Err(Rejected::Version) => {}
            Err(Rejected::Foreign) => self.counters.foreign += 1,
            Err(Rejected::Malformed) => {
                self.counters.malformed += 1;
                self.counters.malformed_bytes = datagram.len();
            }
        }
    }

    fn handle_gnuradio(&mut self, bytes: &[u8]) -> Result<(), Rejected> {
        let datagram = gnuradio::Datagram::ref_from_bytes(bytes).ok();
        let datagram = datagram
            .filter(|d| bytes.len() == self.format.payload_bytes && d.is_sane())
            .ok_or(Rejected::Malformed)?;
        let piece = Piece {
            mark: Mark::Sequence(datagram.sequence.get()),
            channel: 0,
            stride: 1,
            len: datagram.samples.len(),
        };
        if let Some(start) = self.admit(piece) {
            self.window.fill(start, 1, datagram.samples());
        }
        Ok(())
    }

    fn handle_difi(&mut self, bytes: &[u8]) -> Result<(), Rejected> {
        let (stream_id, packet) = difi::parse(bytes)?;
        let (channel, stride) =
            (stream_id.wrapping_sub(self.format.first_stream_id) as usize, self.format.channels);
        match packet {
            _ if channel >= stride => return Err(Rejected::Foreign),
            Packet::Context(context) => {
                self.counters.contexts += 1;
                if std::mem::replace(&mut self.context, context) != context && self.anchor.take().is_some() {
                    self.counters.restarts += u64::from(self.counters.contexts > 1);
                    self.jump = Some(0);
                }
            }
            Packet::Data(time, payload) => {
                let samples = payload.samples(self.context.bits, self.format.little_endian);
                if samples.len() == 0
                    || 4 * (samples.len() * stride) as u64 > self.window.span().end - self.window.span().start
                {
                    return Err(Rejected::Malformed);
                }
                if let Some(start) =
                    self.admit(Piece { mark: Mark::Time(time), channel, stride, len: samples.len() })
                {
                    self.window.fill(start, stride, samples);
                }
            }
        }
        Ok(())
    }

    /// The positions from one mark to another. Both kinds of mark may wrap.
    fn distance(&self, from: Mark, to: Mark) -> i128 {
        match (from, to) {
            (Mark::Sequence(from), Mark::Sequence(to)) => {
                i128::from(to.wrapping_sub(from) as i64)
                    * gnuradio::samples_in(self.format.payload_bytes) as i128
            }
            (Mark::Time(from), Mark::Time(to)) => {
                self.context.samples_between(from, to) * self.format.channels as i128
            }
            _ => unreachable!("a stream has one protocol"),
        }
    }

    /// Moves `origin` onto the grid of datagrams if it is nearly there.
    fn snap(&self, origin: i128, piece: Piece) -> i128 {
        let (newest, extent) = (i128::from(self.newest.0), i128::from(self.newest.1));
        let error = (origin - newest + extent / 2).rem_euclid(extent) - extent / 2;
        let jitter = (TIMESTAMP_JITTER.min(piece.len / 4) * piece.stride) as i128;
        if error.abs() <= jitter { origin - error } else { origin }
    }

    /// The position of the piece's first sample, if it is to be used.
    fn admit(&mut self, piece: Piece) -> Option<u64> {
        let Some((anchor, position)) = self.anchor else { return Some(self.start_over(piece, None)) };
        let origin = self.snap(i128::from(position) + self.distance(anchor, piece.mark), piece);
        let (span, extent) = (self.window.span(), (piece.len * piece.stride) as u64);
        let (ahead, size) = (origin - i128::from(span.start), i128::from(span.end - span.start));
        if (0..=size - i128::from(extent)).contains(&ahead) {
            let start = origin as u64 + piece.channel as u64;
            if self.window.is_filled(start) {
                self.counters.duplicates += 1;
                return None;
            }
            self.counters.reordered += u64::from((origin as u64) < self.newest.0);
            if origin as u64 > self.newest.0 {
                (self.newest, self.anchor) = ((origin as u64, extent), Some((piece.mark, origin as u64)));
            }
            self.counters.accepted += 1;
            self.misfit = None;
            return Some(start);
        }

        // One stray datagram must not move the stream, but several that agree with each other do.
        let agrees =
            |(mark, _): &(Mark, u64)| (1 - size / 2..size / 2).contains(&self.distance(*mark, piece.mark));
        let count = 1 + self.misfit.filter(agrees).map_or(0, |(_, count)| count);
        self.misfit = Some((piece.mark, count));
        let is_recent = (-size..0).contains(&ahead);
        if count >= if is_recent { REPEATS_FOR_RESTART * piece.stride as u64 } else { 3 } {
            let skipped = u32::try_from(ahead).ok().map(u64::from);
            self.counters.restarts += u64::from(skipped.is_none());
            self.counters.lost += skipped.unwrap_or(0) / piece.len as u64;
            self.jump = Some(self.jump.unwrap_or(0) + skipped.unwrap_or(0) / self.format.channels as u64);
            return Some(self.start_over(piece, skipped.map(|_| origin as u64)));
        }
        let was_abandoned = origin < i128::from(self.abandoned.end)
            && origin + i128::from(extent) > i128::from(self.abandoned.start);
        *match (is_recent, was_abandoned) {
            (true, true) => &mut self.counters.late,
            (true, false) => &mut self.counters.duplicates,
            (false, _) => &mut self.counters.foreign,
        } += 1;
        None
    }

    /// Moves the window to `piece`, whose `origin` is known if the stream only jumped ahead.
    fn start_over(&mut self, piece: Piece, origin: Option<u64>) -> u64 {
        let channels = self.format.channels as u64;
        let origin = origin.unwrap_or_else(|| {
            let lead = match piece.mark {
                Mark::Sequence(sequence) => {
                    gnuradio::first_channel(sequence.wrapping_sub(1), piece.len, self.format.channels) as u64
                }
                Mark::Time(_) => 0,
            };
            self.window.span().end + lead
        });
        self.window.restart(origin - origin % channels);
        self.anchor = Some((piece.mark, origin));
        self.newest = (origin, (piece.len * piece.stride) as u64);
        (self.misfit, self.overtaken, self.flowing) = (None, None, false);
        self.counters.accepted += 1;
        origin + piece.channel as u64
    }

    /// The next part of the stream. `now` is any steady time.
    pub fn poll(&mut self, now: Duration) -> Option<Event<'_>> {
        if let Some(rows) = self.jump.take() {
            return Some(Event::Gap(rows));
        }
        loop {
            let rows = self.window.ready_rows();
            if rows > 0 {
                (self.overtaken, self.flowing) = (None, true);
                let samples = self.window.take(rows);
                let rail = match self.format.protocol {
                    Protocol::GnuRadio => RAIL,
                    Protocol::Difi => RAIL.min(1.0 - 0.5f32.powi(i32::from(self.context.bits) - 1)),
                };
                let is_clipped = |value: f32| (value >= rail) | (value <= -RAIL);
                self.counters.clipped += u64::from(
                    samples.iter().map(|y| u32::from(is_clipped(y.re) | is_clipped(y.im))).sum::<u32>(),
                );
                return Some(Event::Samples(samples));
            }

            // Rows before the newest datagram's are overtaken. Those beside it may simply be under way.
            let (head, (newest, extent)) = (self.window.span().start, self.newest);
            let limit = newest - newest % self.format.channels as u64;
            if head >= limit {
                return None;
            }
            let waited = now.saturating_sub(*self.overtaken.get_or_insert(now));
            let room = (self.window.span().end - head) / 2;
            if waited < REORDER_TIME
                && self.window.end() - head <= (REORDER_DATAGRAMS * extent + extent).min(room)
            {
                return None;
            }
            let missing = self.window.skip_incomplete(limit);
            (self.abandoned, self.overtaken) = (head..self.window.span().start, None);
            // What the first datagrams lack was sent before anyone listened.
            if self.flowing {
                let per_datagram = if self.format.protocol == Protocol::Difi {
                    extent / self.format.channels as u64
                } else {
                    extent
                };
                self.counters.lost += missing.div_ceil(per_datagram);
                return Some(Event::Gap((self.abandoned.end - head) / self.format.channels as u64));
            }
        }
    }
}
