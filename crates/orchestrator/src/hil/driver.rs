//! Gives a radio session its socket and its clock.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use num_complex::Complex32;
use simolab_radio::session::{Event, Idle, Session};

use super::chips::ChipSource;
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
        })
    }

    pub(crate) fn radio(&self) -> &'a RadioPlan {
        self.radio
    }

    /// Sends probes until the radio answers, so that one that starts late costs no frames.
    pub(crate) fn acquire(
        &mut self,
        interrupt: &Interrupt,
        tick: &mut dyn FnMut(),
    ) -> Result<(), String> {
        let mut ticked = Instant::now();
        while !self.session.has_answered() {
            if ticked.elapsed() > TICK {
                ticked = Instant::now();
                tick();
            }
            if interrupt.is_raised() {
                return Ok(());
            }
            self.handle_idle(Idle::Stopped);
            if !self.exchange(&mut |_| {})? {
                std::thread::sleep(SEARCH_PAUSE);
            }
        }
        self.startup = Some(self.opened.elapsed());
        Ok(())
    }

    /// Whether a burst is still going out. The next has to wait for it.
    pub(crate) fn is_sending(&self) -> bool {
        self.session.is_sending()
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
            self.pass_on_events(now, tell);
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
        while self.session.is_sending()
            && self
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
        wording::summarize(
            self.radio,
            &statistics,
            &self.port,
            self.startup,
            &self.round_trip,
        )
    }
}
