//! The session itself: when to send, and what each returning burst proves.

use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::ChannelStatus;

use super::config::Config;
use super::decoder::FrameDecoder;
use super::diagnosis::Diagnosis;
use super::in_flight::SentBurst;
use super::label::{FRAME_IDS, Label};
use super::outputs::{Event, Fault, SendError, Statistics, Turn};
use super::sender::{BurstSender, Spacing};
use super::tracker::Tracker;
use crate::reassembly::{self, Reassembler};
use crate::watchdog::Health;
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
    diagnosis: Diagnosis,
    tracker: Tracker,
    inbound_channels: usize,
    frame_interval: Duration,
    /// A burst that is loaded, until the next poll gives it its time.
    loaded: Option<SentBurst>,
    next_frame: u64,
    next_probe: u64,
    /// When the latest datagram went out, other than silence that steers.
    last_sent: Duration,
    /// The time of the latest release or idle call.
    now: Duration,
    /// The time that a group takes at the nominal rate.
    group_time: Duration,
    clipped_sent: u64,
    /// Whether a datagram has come since the latest poll.
    has_arrival: bool,
}

impl Session {
    /// A session that has sent nothing yet.
    pub fn new(config: &Config) -> Result<Self, FormatError> {
        let layout = config.layout()?;
        Ok(Self {
            sender: BurstSender::new(config, &layout)?,
            reassembler: Reassembler::with_wire(config.wire.clone(), &config.inbound)?,
            decoder: FrameDecoder::new(config)?,
            diagnosis: Diagnosis::new(config),
            tracker: Tracker::new(config, &layout),
            inbound_channels: config.inbound.channels,
            frame_interval: config.frame_interval,
            loaded: None,
            next_frame: 0,
            next_probe: 0,
            last_sent: Duration::ZERO,
            now: Duration::ZERO,
            group_time: Duration::try_from_secs_f64(
                layout.group.rows as f64 / config.outbound.sample_rate,
            )
            .unwrap_or_default(),
            clipped_sent: 0,
            has_arrival: false,
        })
    }

    /// Whether a burst has come back intact, with every channel found or given up. Frames that are
    /// sent before a probe has come back are lost.
    pub fn has_answered(&self) -> bool {
        self.tracker.has_answered
    }

    /// Whether to send nothing for a little longer, after the first answer. Only a radio with a clock of
    /// its own streams on meanwhile. One that is silent for `quiet` and a few datagrams' time has none.
    pub fn poll_listening(&mut self, now: Duration, quiet: Duration) -> bool {
        let quiet = quiet.saturating_add(self.group_time.saturating_mul(3));
        self.tracker.clock.is_undecided(now, quiet)
    }

    /// The next frame was due at `released`. Call this once for it, when the session is free. With a radio
    /// that has a clock, it starts the steering: from then on, silence goes out between bursts as needed.
    pub fn handle_release(&mut self, now: Duration, released: Duration) -> Turn {
        self.now = now;
        if !self.tracker.clock.has_clock {
            self.tracker
                .clock
                .handle_release(now.saturating_sub(released));
            return Turn::Send;
        }
        let steering = &mut self.tracker.steering;
        steering.handle_release(now.as_secs_f64(), released.as_secs_f64())
    }

    /// While steering, how long the latest frame waits for the converter, beyond the reserve.
    pub fn backlog(&self) -> Option<Duration> {
        let backlog = Duration::try_from_secs_f64(self.tracker.steering.backlog).ok();
        backlog.filter(|_| self.tracker.is_steering())
    }

    /// While steering, how long a full queue lasts. The session must be polled well within that.
    pub fn endurance(&self) -> Option<Duration> {
        let endurance = Duration::try_from_secs_f64(self.tracker.steering.endurance()).ok();
        endurance.filter(|_| self.tracker.is_steering())
    }

    /// What is known of each inbound channel.
    pub fn channels(&self) -> impl Iterator<Item = ChannelStatus> {
        self.decoder.channels()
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
        let row = self.load(Label::Frame(index), index, Some(chips));
        if self.next_frame == 0 && self.tracker.clock.has_clock {
            self.tracker.slips.start_at(row);
        }
        self.next_frame = index.saturating_add(1);
        Ok(())
    }

    /// Returns the row at which the burst starts.
    fn load(&mut self, label: Label, frames_before: u64, chips: Option<&[Complex32]>) -> u64 {
        let steering = &self.tracker.steering;
        let spacing = if self.tracker.is_steering() {
            let lead_groups = steering.lead_groups(self.now.as_secs_f64());
            Spacing::Tight { lead_groups }
        } else {
            Spacing::Fixed
        };
        let row = self.sender.load(label, chips, spacing);
        self.loaded = Some(SentBurst {
            label,
            frames_before,
            row,
            returned: steering.gauge.returned,
        });
        row
    }

    /// There is no frame to send, so a probe goes out if nothing has for a while. It finds the radio,
    /// pushes out what the radio holds back, and by its return proves the loss of the frames before it.
    pub fn handle_idle(&mut self, now: Duration, idle: Idle) {
        self.now = now;
        // Steering pushes bursts out with silence, and a probe would be in the next frame's way.
        if self.tracker.is_steering()
            && (idle == Idle::BetweenFrames
                || !self.tracker.steering.has_time_for_probe(now.as_secs_f64()))
        {
            return;
        }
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
        self.load(Label::Probe(self.next_probe), self.next_frame, None);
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
        let sender = &mut self.sender;
        let rows_before = sender.rows_sent();
        let has_room = room >= sender.room_for_group();
        let seconds = now.as_secs_f64();
        if sender.is_sending() {
            let is_open = if tracker.is_steering() {
                tracker.steering.admits_burst(seconds, sender.has_begun())
            } else {
                !tracker.clock.holds_back(now) && tracker.window.is_open(now)
            };
            if !is_open || !has_room {
                return false;
            }
            if sender.is_at_head() {
                tracker.handle_departure();
            }
            sender.send_group(send);
            self.last_sent = now;
        } else if tracker.slips.filler_due && !sender.holds_tail() {
            if room < ROOM_FOR_FILLER {
                return false;
            }
            sender.send_filler(send);
            tracker.slips.handle_filler(sender.rows_sent());
            self.last_sent = now;
        } else if has_room
            && tracker.is_steering()
            && (tracker.slips.filler_due
                || tracker.steering.wants_silence(seconds, sender.holds_tail()))
        {
            sender.send_group(send);
        } else {
            return false;
        }
        tracker.handle_sent(now, sender.rows_sent() - rows_before);
        true
    }

    /// Takes in a datagram from the radio.
    pub fn handle_datagram(&mut self, datagram: &[u8]) {
        self.reassembler.handle_datagram(datagram);
        self.has_arrival = true;
    }

    /// Calls `tell` with all that has happened. Call it after each datagram, and now and then without one.
    pub fn poll_events(&mut self, now: Duration, mut tell: impl FnMut(Event)) {
        let tracker = &mut self.tracker;
        if std::mem::take(&mut self.has_arrival) {
            tracker.window.handle_arrival(now);
        }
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
                    self.diagnosis.handle_samples(now, samples);
                    self.decoder.find_bursts(samples, |label, burst, chips| {
                        if burst.intact {
                            self.diagnosis.handle_answer(now);
                        }
                        tracker.handle_burst(label, burst, chips, &mut tell);
                    });
                }
            }
        }
    }

    /// What is wrong, if the radio has not answered for the whole timeout, or has the other byte order.
    pub fn poll_fault(&mut self, now: Duration) -> Option<Fault> {
        // On-off markers can survive swapped bytes, which no payload does.
        if self.reassembler.is_byte_swapped() {
            return Some(Fault::ByteOrder);
        }
        // A window that has shut for good on a radio that ignores it must also end in the timeout.
        if self.is_sending() {
            self.tracker.watchdog.handle_sent(now);
        }
        let received = self.reassembler.counters();
        let symptom = match self.tracker.watchdog.poll(now) {
            Health::Alive => None,
            Health::Unlocked => Some(Fault::Unlocked),
            Health::Silent if received.malformed > received.accepted => Some(Fault::Malformed {
                bytes: received.malformed_bytes,
            }),
            Health::Silent if received.foreign > received.accepted => Some(Fault::Foreign),
            Health::Silent => Some(Fault::Silent),
        }?;
        let observed = self.reassembler.observed();
        Some(self.diagnosis.explain(symptom, &observed, &received))
    }

    /// What has happened so far.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            datagrams_sent: self.sender.datagrams_sent,
            lost_to_radio: self.tracker.slips.lost_datagrams,
            slips: self.tracker.slips.slips,
            damaged_frames: self.tracker.damaged_frames,
            clipped_sent: self.clipped_sent,
            clock: self
                .tracker
                .clock
                .has_clock
                .then(|| self.tracker.steering.statistics()),
            received: self.reassembler.counters(),
            mismatch: self.diagnosis.mismatch(&self.reassembler.observed()),
            levels: self.decoder.levels(),
        }
    }
}
