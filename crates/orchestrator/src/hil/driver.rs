//! Gives a radio session its socket and its clock.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use num_complex::Complex32;
use simolab_radio::session::{Event, Idle, Session, Turn};

use super::channels;
use super::chips::ChipSource;
use super::clock::{self, BacklogHistory};
use super::port::Port;
use super::wording;
use crate::control::{Interrupt, TICK};
use crate::measure::Latency;
use crate::plan::{Pacing, RadioPlan};
use crate::recording::Tap;
use crate::report;
use crate::stages::Frame;

/// Datagrams taken in at one go, so that sending is not starved.
const RECEIVE_BATCH: usize = 256;
/// The pause after finding nothing to do, while the radio has yet to answer.
const SEARCH_PAUSE: Duration = Duration::from_micros(50);
/// How long a radio must be silent, when it is sent nothing, to be taken for one without a clock. A run
/// that is not paced steers nothing, so it hardly waits.
const QUIET_IF_PACED: Duration = Duration::from_millis(40);
const QUIET_IF_UNPACED: Duration = Duration::from_millis(2);
/// A steered queue that lasts this long leaves time to sleep between polls.
const ENDURANCE_FOR_NAPS: Duration = Duration::from_millis(5);

/// What has become of the oldest frame that is away.
pub(crate) enum Fate<'a> {
    /// It came back as these chips.
    Delivered(&'a [Complex32]),
    Lost,
}

pub(crate) struct RadioDriver<'a> {
    radio: &'a RadioPlan,
    source: ChipSource<'a>,
    chips: Vec<Complex32>,
    session: Session,
    port: Port,
    tap: Option<&'a mut Tap>,
    opened: Instant,
    startup: Option<Duration>,
    round_trip: Latency,
    backlog: BacklogHistory,
}

impl<'a> RadioDriver<'a> {
    pub(crate) fn open(
        radio: &'a RadioPlan,
        pacing: &Pacing,
        source: ChipSource<'a>,
        tap: Option<&'a mut Tap>,
    ) -> Result<Self, String> {
        let port = Port::open(radio).map_err(|error| wording::cannot_listen(radio, &error))?;
        let mut config = radio.session.clone();
        config.max_frames_away = pacing.ring_frames;
        config.frame_interval = Duration::from_nanos(pacing.release(1));
        if config.wire.properties().starts_at_unix_time {
            config.stream_start = SystemTime::now()
                .duration_since(UNIX_EPOCH)
                .map_or(0, |time| time.as_secs());
        }
        Ok(Self {
            radio,
            source,
            opened: Instant::now(),
            chips: vec![Complex32::ZERO; config.payload_chips * config.outbound.channels],
            session: Session::new(&config).expect("the plan is checked"),
            port,
            tap,
            startup: None,
            round_trip: Latency::new(),
            backlog: BacklogHistory::new(),
        })
    }

    pub(crate) fn radio(&self) -> &'a RadioPlan {
        self.radio
    }

    /// Sends probes until the radio answers, so that one that starts late costs no frames. Then
    /// listens for a clock.
    pub(crate) fn acquire(
        &mut self,
        is_paced: bool,
        interrupt: &Interrupt,
        tick: &mut dyn FnMut(),
    ) -> Result<(), String> {
        let mut ticked = Instant::now();
        let quiet = if is_paced {
            QUIET_IF_PACED
        } else {
            QUIET_IF_UNPACED
        };
        loop {
            if ticked.elapsed() > TICK {
                ticked = Instant::now();
                tick();
            }
            if interrupt.is_raised() {
                return Ok(());
            }
            if self.session.has_answered() {
                let now = self.opened.elapsed();
                self.startup.get_or_insert(now);
                if !self.session.poll_listening(now, quiet) {
                    return Ok(());
                }
            } else {
                self.handle_idle(Idle::Stopped);
            }
            if !self.exchange(&mut |_| {})? {
                std::thread::sleep(SEARCH_PAUSE);
            }
        }
    }

    /// Chooses how to serve the socket, now that the radio has shown whether it has a clock.
    pub(crate) fn settle(&mut self) -> Result<(), String> {
        let has_clock = self.session.statistics().clock.is_some();
        self.port
            .settle(self.radio, has_clock)
            .map_err(|error| wording::cannot_listen(self.radio, &error))
    }

    /// Whether a burst is still going out. The next has to wait for it.
    pub(crate) fn is_sending(&self) -> bool {
        self.session.is_sending()
    }

    /// Decides on the next frame of a paced run, which was due at `link_time`, `late` ago.
    pub(crate) fn handle_release(&mut self, link_time: Duration, late: Duration) -> Turn {
        let now = self.opened.elapsed();
        let turn = self.session.handle_release(now, now.saturating_sub(late));
        if let Some(backlog) = self.session.backlog() {
            self.backlog.record(link_time, backlog);
        }
        turn
    }

    /// While the radio's queue is steered, whether the thread may sleep for a moment between polls.
    pub(crate) fn allows_naps(&self) -> Option<bool> {
        let endurance = self.session.endurance()?;
        Some(endurance >= ENDURANCE_FOR_NAPS && self.radio.keys.busy_poll.0 != Some(true))
    }

    pub(crate) fn send_frame(&mut self, index: u64, frame: &mut Frame) {
        self.source.fill_chips(self.radio, frame, &mut self.chips);
        self.session
            .send_frame(index, &self.chips)
            .expect("the ring's frames come in order, to a free session");
    }

    pub(crate) fn handle_idle(&mut self, idle: Idle) {
        self.session.handle_idle(self.opened.elapsed(), idle);
    }

    /// Sends and receives what it can without waiting, and says whether there was anything.
    pub(crate) fn exchange(&mut self, tell: &mut dyn FnMut(Fate)) -> Result<bool, String> {
        let now = self.opened.elapsed();
        let mut moved = self.transmit(now);
        moved |= self.port.serve();
        for _ in 0..RECEIVE_BATCH {
            let Some(datagram) = self.port.receive() else {
                break;
            };
            self.session.handle_datagram(datagram);
            // The radio's rate is measured on the promise that nothing is dated before it came.
            self.pass_on_events(self.opened.elapsed(), tell);
            moved = true;
        }
        if !moved {
            self.pass_on_events(now, tell);
        }
        if let Some(error) = self.port.status.error.get() {
            return Err(wording::cannot_reach(self.radio, error));
        }
        match self.session.poll_fault(now) {
            None => Ok(moved),
            Some(fault) => Err(wording::diagnose(
                self.radio,
                fault,
                &self.session.statistics(),
                &self.port,
            )),
        }
    }

    fn transmit(&mut self, now: Duration) -> bool {
        let mut moved = false;
        while self
            .session
            .poll_transmit(now, self.port.room(), |datagram| self.port.send(datagram))
        {
            moved = true;
        }
        if moved {
            self.port.flush();
        }
        moved
    }

    fn pass_on_events(&mut self, now: Duration, tell: &mut dyn FnMut(Fate)) {
        self.session
            .poll_events(now, |event| match (event, &mut self.tap) {
                (Event::Samples(samples), Some(tap)) => tap.push(samples),
                (Event::Gap(rows), Some(tap)) => tap.gap(rows),
                (Event::Delivered { chips, sent_at, .. }, _) => {
                    self.round_trip
                        .record((self.opened.elapsed() - sent_at).as_nanos() as u64);
                    tell(Fate::Delivered(chips));
                }
                (Event::Lost(_), _) => tell(Fate::Lost),
                _ => {}
            });
    }

    pub(crate) fn close(self, warnings: &mut Vec<String>) -> report::Radio {
        let statistics = self.session.statistics();
        wording::warn(self.radio, &statistics, &self.port, warnings);
        let mut radio = wording::summarize(
            self.radio,
            &statistics,
            &self.port,
            self.startup,
            &self.round_trip,
        );
        if let Some(statistics) = &statistics.clock {
            clock::summarize(statistics, &self.backlog, &mut radio);
        }
        warnings.extend(clock::warning(&radio));
        let found: Vec<_> = self.session.channels().collect();
        channels::summarize(&found, &mut radio);
        warnings.extend(channels::warnings(self.radio, &found));
        radio
    }
}
