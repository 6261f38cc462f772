//! Reads datagrams, and keeps back those whose meaning only a later one can settle.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;

use super::clipping::Clipping;
use super::counters::Counters;
use super::held::Held;
use super::observed::{Observed, Votes};
use super::order::{Next, Order};
use super::pace::Pace;
use super::ruler::{Piece, Ruler};
use crate::format::StreamFormat;
use crate::wire::{FormatError, Packet, Reading, StreamSettings, WireFormat};

/// A doubt is settled by a guess after this long, or once this much is held for it.
const PATIENCE: Duration = Duration::from_millis(250);
const HELD_BYTES: usize = 8 << 20;

/// What comes next in the stream.
#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    /// Whole rows, interleaved by channel.
    Samples(&'a [Complex32]),
    /// This many rows are missing on some channel, and are left out on all. It is 0 after a restart,
    /// where the number is unknown.
    Gap(u64),
}

/// Why datagrams are held.
#[derive(Debug, Clone, Copy)]
enum Doubt {
    /// No context has come, and the timestamps have yet to bear the settings out.
    Format,
    /// This one comes next by its count but not by its mark. The one after it shows which is right.
    Clock(Piece),
    /// This one is junk, or the first of a stream of another size.
    Size(Piece),
}

/// Puts datagrams back in order, and keeps the channels in line whatever is lost.
///
/// Call [`poll`](Self::poll) until it gives nothing after each datagram, and now and then without one.
///
/// DIFI data that comes before any context is held until a context comes, or until two timestamps bear
/// out the configured rate and bits. After 250 ms or 8 MiB it is read as its timestamps suggest.
#[derive(Debug)]
pub struct Reassembler {
    ruler: Ruler,
    /// The samples of the latest datagram.
    parsed: Vec<Complex32>,
    /// Those of a held datagram that is looked at before its turn.
    previewed: Vec<Complex32>,
    order: Order,
    doubt: Option<Doubt>,
    doubted_since: Option<Duration>,
    held: Held,
    pace: Pace,
    votes: Votes,
    clipping: Clipping,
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
        let ruler = Ruler::new(wire, stream)?;
        let order = Order::new(&ruler);
        // A datagram may span a quarter of the window.
        let parsed = vec![Complex32::ZERO; order.size() as usize / ruler.lanes / 4];
        Ok(Self {
            previewed: parsed.clone(),
            parsed,
            order,
            doubt: ruler.properties.has_context.then_some(Doubt::Format),
            doubted_since: None,
            held: Held::new(HELD_BYTES),
            pace: Pace::default(),
            votes: Votes::new(),
            clipping: Clipping::default(),
            ruler,
        })
    }

    /// What has arrived so far.
    pub fn counters(&self) -> Counters {
        Counters {
            clipped: self.clipping.clipped(),
            narrow_converter_bits: self.clipping.narrow_bits(),
            ..self.order.counters
        }
    }

    /// Whether the samples have the other byte order, beyond doubt.
    pub(crate) fn is_byte_swapped(&self) -> bool {
        self.votes.is_certain(Reading::OtherByteOrder)
    }

    pub(crate) fn observed(&self) -> Observed {
        let newest = self.order.timeline.newest;
        let has_lanes =
            self.ruler.lanes == self.ruler.stream.channels && self.ruler.properties.has_context;
        Observed {
            reading: self.votes.majority(),
            streams: newest
                .filter(|_| has_lanes)
                .map(|_| self.order.live_lanes()),
            sample_rate: self.ruler.stream.sample_rate,
            bits: self.ruler.stream.bits,
            implied_bits: self.pace.bits(&self.ruler),
            datagram_bytes: newest.map(|newest| newest.piece.bytes),
        }
    }

    /// Takes in one datagram.
    pub fn handle_datagram(&mut self, datagram: &[u8]) {
        if datagram.is_empty() {
            self.order.counters.empty += 1;
            return;
        }
        while self.release_one() {}
        let Ruler { wire, stream, .. } = &self.ruler;
        if let Some(reading) = wire.inspect(stream, datagram) {
            self.votes.add(reading);
        }
        match read(&self.ruler, datagram, &mut self.parsed) {
            Ok(piece) => self.handle_piece(piece, datagram),
            Err(packet) => self.handle_other(packet, datagram.len()),
        }
    }

    fn handle_other(&mut self, packet: Packet, bytes: usize) {
        let counters = &mut self.order.counters;
        match packet {
            Packet::Data { .. } | Packet::Malformed => {
                counters.malformed += 1;
                counters.malformed_bytes = bytes;
            }
            Packet::SameContext => {
                counters.contexts += 1;
                self.doubt.take_if(|doubt| matches!(doubt, Doubt::Format));
            }
            Packet::NewContext { sample_rate, bits } => self.change_context(sample_rate, bits),
            Packet::OtherStream { id } => {
                let (lowest, highest) = counters.other_streams.unwrap_or((id, id));
                counters.other_streams = Some((lowest.min(id), highest.max(id)));
                counters.foreign += 1;
            }
            Packet::Foreign => counters.foreign += 1,
            Packet::Ignored => {}
        }
    }

    fn change_context(&mut self, sample_rate: f64, bits: u8) {
        // Data that waited for a context is read by this one. Any other is read by the one before.
        if !matches!(self.doubt.take(), Some(Doubt::Format)) {
            while self.release_one() {}
        }
        let is_first = self.order.counters.contexts == 0;
        self.order.counters.contexts += 1;
        let was_read_right = is_first && bits == self.ruler.stream.bits;
        if !was_read_right && self.order.interrupt() {
            self.order.counters.restarts += u64::from(!is_first);
        }
        self.ruler.stream.sample_rate = sample_rate;
        self.ruler.stream.bits = bits;
        self.pace = Pace::default();
    }

    fn handle_piece(&mut self, piece: Piece, datagram: &[u8]) {
        let is_on_time =
            self.ruler.properties.has_context && self.pace.handle_piece(&self.ruler, piece);
        let is_settled = match self.doubt {
            None => return self.place_or_doubt(piece, datagram),
            Some(Doubt::Format) => is_on_time,
            Some(Doubt::Clock(doubted)) => piece.lane == doubted.lane,
            Some(Doubt::Size(doubted)) if self.confirms_size(doubted, piece) => {
                self.order.counters.restarts += u64::from(self.order.interrupt());
                true
            }
            Some(Doubt::Size(_)) => {
                self.guess();
                return self.place_or_doubt(piece, datagram);
            }
        };
        self.hold(datagram);
        if is_settled {
            self.doubt = None;
        } else if self.held.is_full() {
            self.guess();
        }
    }

    fn place_or_doubt(&mut self, piece: Piece, datagram: &[u8]) {
        let timeline = &self.order.timeline;
        self.doubt = if timeline.is_size_in_doubt(&self.ruler, piece) {
            Some(Doubt::Size(piece))
        } else if timeline.is_clock_in_doubt(&self.ruler, piece) {
            Some(Doubt::Clock(piece))
        } else {
            return self.order.place(&self.ruler, piece, &self.parsed);
        };
        self.doubted_since = None;
        self.hold(datagram);
    }

    fn hold(&mut self, datagram: &[u8]) {
        if !self.held.push(datagram) {
            self.handle_other(Packet::Malformed, datagram.len());
        }
    }

    fn confirms_size(&self, doubted: Piece, next: Piece) -> bool {
        let ahead = self.ruler.datagrams(doubted.mark, next.mark);
        let is_first = self.order.timeline.newest.is_none();
        (1..=4).contains(&ahead) && next.len == doubted.len || ahead == 1 && is_first
    }

    /// Ends a doubt that nothing has settled.
    fn guess(&mut self) {
        match self.doubt.take() {
            Some(Doubt::Format) => {
                let mut stream = self.ruler.stream.clone();
                match self.pace.bits(&self.ruler) {
                    Some(bits) => stream.bits = bits,
                    None => stream.sample_rate = self.pace.rate.unwrap_or(stream.sample_rate),
                }
                if stream.group(&*self.ruler.wire).is_ok() {
                    self.ruler.stream = stream;
                }
                self.pace = Pace::default();
            }
            Some(Doubt::Size(piece)) => {
                self.held.pop();
                self.handle_other(Packet::Malformed, piece.bytes);
            }
            Some(Doubt::Clock(_)) | None => {}
        }
    }

    /// Places the oldest datagram that is held but no longer in doubt, and says whether there was one.
    fn release_one(&mut self) -> bool {
        if self.doubt.is_some() {
            return false;
        }
        let Some(datagram) = self.held.pop() else {
            return false;
        };
        let bytes = datagram.len();
        let piece = match read(&self.ruler, datagram, &mut self.parsed) {
            Ok(piece) => piece,
            Err(packet) => {
                self.handle_other(packet, bytes);
                return true;
            }
        };
        if self.order.timeline.is_clock_in_doubt(&self.ruler, piece) {
            self.judge_clock(piece);
        }
        self.order.place(&self.ruler, piece, &self.parsed);
        true
    }

    /// A clock that goes on from where it has jumped to is right: samples are missing, or it has restarted.
    fn judge_clock(&mut self, doubted: Piece) {
        let ruler = &self.ruler;
        let next = self
            .held
            .iter()
            .filter_map(|datagram| read(ruler, datagram, &mut self.previewed).ok())
            .find(|next| next.lane == doubted.lane);
        if let Some(next) = next
            && matches!(next.counted_from(doubted), Some(1..=4))
            && !ruler.follows(doubted, next)
            && ruler.agreed_datagrams(doubted, next).is_none()
        {
            self.order.timeline.distrust_clock();
        }
    }

    /// The next part of the stream. `now` is any steady time.
    pub fn poll(&mut self, now: Duration) -> Option<Event<'_>> {
        if self.doubt.is_some()
            && !self.held.is_empty()
            && now.saturating_sub(*self.doubted_since.get_or_insert(now)) >= PATIENCE
        {
            self.guess();
        }
        loop {
            match self.order.poll(&self.ruler, now) {
                Some(Next::Rows(rows)) => {
                    let samples = self.order.window.take(rows);
                    let bits = self
                        .ruler
                        .properties
                        .quantizes
                        .then_some(self.ruler.stream.bits);
                    self.clipping.handle_samples(samples, bits);
                    self.order.counters.samples += samples.len() as u64;
                    return Some(Event::Samples(samples));
                }
                Some(Next::Gap(rows)) => {
                    if rows == 0 {
                        self.clipping.handle_restart();
                    }
                    return Some(Event::Gap(rows));
                }
                None if self.release_one() => {}
                None => return None,
            }
        }
    }
}

/// Puts a datagram's samples at the start of `samples`, or says what it is instead.
fn read(ruler: &Ruler, datagram: &[u8], samples: &mut [Complex32]) -> Result<Piece, Packet> {
    match ruler.wire.parse(&ruler.stream, datagram, samples) {
        Packet::Data { channel, .. } if channel >= ruler.stream.channels => Err(Packet::Foreign),
        Packet::Data {
            position,
            channel,
            samples: len,
        } if (1..=samples.len()).contains(&len) => {
            let lane = if ruler.lanes == 1 { 0 } else { channel };
            Ok(Piece {
                mark: position,
                lead: (channel - lane) as u64,
                lane,
                len,
                count: ruler.wire.short_count(datagram),
                bytes: datagram.len(),
            })
        }
        other => Err(other),
    }
}
