//! The session itself: when to send, and what each returning burst proves.

use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::Burst;

use super::config::Config;
use super::decoder::FrameDecoder;
use super::flow::SendWindow;
use super::in_flight::{InFlight, SentBurst};
use super::label::{FRAME_IDS, Label};
use super::outputs::{Event, Fault, SendError, Statistics};
use super::sender::BurstSender;
use super::slips::SlipDetector;
use crate::reassembly::{self, Reassembler};
use crate::watchdog::{Health, Watchdog};
use crate::wire::FormatError;

const SHORTEST_PROBE_INTERVAL: Duration = Duration::from_millis(2);
const LONGEST_PROBE_INTERVAL: Duration = Duration::from_millis(50);
/// A filler is one datagram, which may have a context packet before it.
const ROOM_FOR_FILLER: usize = 2;

/// Why the driver has no frame to send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Idle {
    /// The next one is not due yet.
    BetweenFrames,
    /// None will come until the radio answers, or none at all.
    Stopped,
}

/// One session with a radio. Every `now` is the time since it began.
#[derive(Debug)]
pub struct Session {
    sender: BurstSender,
    reassembler: Reassembler,
    decoder: FrameDecoder,
    tracker: Tracker,
    inbound_channels: usize,
    frame_interval: Duration,
    /// A burst that is loaded, until the next poll gives it its time.
    loaded: Option<SentBurst>,
    next_frame: u64,
    next_probe: u64,
    /// When the latest datagram went out.
    last_sent: Duration,
    clipped_sent: u64,
}

impl Session {
    /// A session that has sent nothing yet.
    pub fn new(config: &Config) -> Result<Self, FormatError> {
        let layout = config.layout()?;
        // A radio holds up to a datagram back, so a window of less than two would stay shut.
        let window_rows = config.window_rows.max(2 * layout.group.rows) as u64;
        Ok(Self {
            sender: BurstSender::new(config, &layout)?,
            reassembler: Reassembler::with_wire(config.wire.clone(), &config.inbound)?,
            decoder: FrameDecoder::new(config)?,
            tracker: Tracker {
                in_flight: InFlight::new(config.max_frames_away),
                window: SendWindow::new(window_rows),
                slips: SlipDetector::new(&layout, config.samples_per_chip, window_rows),
                watchdog: Watchdog::new(config.timeout),
                burst_rows: layout.burst.rows() as u64,
                has_answered: false,
                damaged_frames: 0,
            },
            inbound_channels: config.inbound.channels,
            frame_interval: config.frame_interval,
            loaded: None,
            next_frame: 0,
            next_probe: 0,
            last_sent: Duration::ZERO,
            clipped_sent: 0,
        })
    }

    /// Whether a burst has come back intact. Frames that are sent before a probe has come back are lost.
    pub fn has_answered(&self) -> bool {
        self.tracker.has_answered
    }

    /// Whether something is still going out. The next frame has to wait for it.
    pub fn is_sending(&self) -> bool {
        self.sender.is_sending() || self.tracker.slips.filler_due
    }

    /// Takes a frame, as fractions of full scale. Indices rise from 0, and may skip.
    pub fn send_frame(&mut self, index: u64, chips: &[Complex32]) -> Result<(), SendError> {
        if chips.len() != self.sender.payload_len() {
            return Err(SendError::WrongLength {
                expected: self.sender.payload_len(),
            });
        }
        if index < self.next_frame {
            return Err(SendError::OutOfOrder);
        }
        if self.is_sending() {
            return Err(SendError::Busy);
        }
        if !self.tracker.in_flight.has_room_for_frame() {
            return Err(SendError::TooManyAway);
        }
        let is_clipped = |chip: &Complex32| (chip.re.abs() > 1.0) | (chip.im.abs() > 1.0);
        self.clipped_sent += chips
            .iter()
            .map(|chip| u64::from(is_clipped(chip)))
            .sum::<u64>();
        let label = Label::Frame(index);
        let row = self.sender.load(label, Some(chips));
        self.loaded = Some(SentBurst {
            label,
            frames_before: index,
            row,
        });
        self.next_frame = index.saturating_add(1);
        Ok(())
    }

    /// There is no frame to send, so a probe goes out if nothing has for a while. It finds the radio,
    /// pushes out what the radio holds back, and by its return proves the loss of the frames before it.
    pub fn handle_idle(&mut self, now: Duration, idle: Idle) {
        let interval = match idle {
            // Frames keep their turn, since a device has no time for extra samples.
            Idle::BetweenFrames => self.frame_interval.saturating_mul(2),
            Idle::Stopped => self.frame_interval.min(LONGEST_PROBE_INTERVAL),
        };
        if self.is_sending()
            || now.saturating_sub(self.last_sent) <= interval.max(SHORTEST_PROBE_INTERVAL)
        {
            return;
        }
        let label = Label::Probe(self.next_probe);
        let row = self.sender.load(label, None);
        self.loaded = Some(SentBurst {
            label,
            frames_before: self.next_frame,
            row,
        });
        self.next_probe = (self.next_probe + 1) % FRAME_IDS;
    }

    /// Calls `send` with the next few datagrams, and says whether there were any. They are at most
    /// `room`, and none unless there is room for twice those of a [`Group`](crate::Group).
    pub fn poll_transmit(&mut self, now: Duration, room: usize, send: impl FnMut(&[u8])) -> bool {
        let tracker = &mut self.tracker;
        if let Some(burst) = self.loaded.take() {
            tracker.in_flight.push(now, burst);
            tracker.watchdog.handle_sent(now);
        }
        if self.sender.is_sending() {
            if !tracker.window.is_open(now) || room < self.sender.room_for_group() {
                return false;
            }
            let rows = self.sender.send_group(send);
            tracker.window.handle_sent(now, rows);
        } else if tracker.slips.filler_due && room >= ROOM_FOR_FILLER {
            self.sender.send_filler(send);
            tracker.slips.handle_filler(self.sender.rows_loaded);
        } else {
            return false;
        }
        self.last_sent = now;
        true
    }

    /// Takes in a datagram from the radio.
    pub fn handle_datagram(&mut self, datagram: &[u8]) {
        self.reassembler.handle_datagram(datagram);
    }

    /// Calls `tell` with all that has happened. Call it after each datagram, and now and then without one.
    pub fn poll_events(&mut self, now: Duration, mut tell: impl FnMut(Event)) {
        let tracker = &mut self.tracker;
        while let Some(event) = self.reassembler.poll(now) {
            match event {
                reassembly::Event::Gap(rows) => {
                    tracker.handle_gap(now, rows);
                    tell(Event::Gap(rows));
                    self.decoder.skip(rows);
                }
                reassembly::Event::Samples(samples) => {
                    tracker.handle_rows(now, (samples.len() / self.inbound_channels) as u64);
                    tell(Event::Samples(samples));
                    self.decoder.find_bursts(samples, |label, burst, chips| {
                        tracker.handle_burst(label, burst, chips, &mut tell);
                    });
                }
            }
        }
    }

    /// What is wrong, if the radio has not answered for the whole timeout.
    pub fn poll_fault(&mut self, now: Duration) -> Option<Fault> {
        // A window that has shut for good on a radio that ignores it must also end in the timeout.
        if self.is_sending() {
            self.tracker.watchdog.handle_sent(now);
        }
        let received = self.reassembler.counters();
        match self.tracker.watchdog.poll(now) {
            Health::Alive => None,
            Health::Unlocked => Some(Fault::Unlocked),
            Health::Silent if received.malformed > received.accepted => Some(Fault::Malformed {
                bytes: received.malformed_bytes,
            }),
            Health::Silent if received.foreign > received.accepted => Some(Fault::Foreign),
            Health::Silent => Some(Fault::Silent),
        }
    }

    /// What has happened so far.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            datagrams_sent: self.sender.datagrams_sent,
            lost_to_radio: self.tracker.slips.lost_datagrams,
            slips: self.tracker.slips.slips,
            damaged_frames: self.tracker.damaged_frames,
            clipped_sent: self.clipped_sent,
            received: self.reassembler.counters(),
            levels: self.decoder.levels(),
        }
    }
}

/// Matches what comes back with what was sent.
#[derive(Debug)]
struct Tracker {
    in_flight: InFlight,
    window: SendWindow,
    slips: SlipDetector,
    watchdog: Watchdog,
    /// Without the guard.
    burst_rows: u64,
    has_answered: bool,
    damaged_frames: u64,
}

impl Tracker {
    fn handle_gap(&mut self, now: Duration, rows: u64) {
        if rows == 0 {
            self.slips.handle_restart();
        }
        self.window.handle_returned(now, rows);
    }

    fn handle_rows(&mut self, now: Duration, rows: u64) {
        self.window.handle_returned(now, rows);
        self.slips.handle_rows(rows);
        self.watchdog.handle_samples(now);
    }

    fn handle_burst(
        &mut self,
        label: Label,
        burst: Burst,
        chips: &[Complex32],
        tell: &mut impl FnMut(Event),
    ) {
        let Some((sent, sent_at)) = self
            .in_flight
            .advance_to(label, |index| tell(Event::Lost(index)))
        else {
            return;
        };
        self.window.handle_seen(sent.row + self.burst_rows);
        self.slips.handle_burst(sent.row, burst);
        // A damaged burst stays in flight, as an intact copy of it may follow.
        if !burst.intact {
            self.damaged_frames += u64::from(matches!(label, Label::Frame(_)));
            return;
        }
        self.in_flight.remove_oldest();
        self.watchdog.handle_answer();
        self.has_answered = true;
        if let Label::Frame(index) = label {
            tell(Event::Delivered {
                index,
                chips,
                sent_at,
            });
        }
    }
}
