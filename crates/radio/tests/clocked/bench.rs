//! A paced driver, a network and a radio, in virtual time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::session::{ClockStatistics, Config, Event, Idle, Session, Turn};
use simolab_radio::{StreamSettings, WireFormat};

use crate::radio::{Design, Radio};

const STEP: Duration = Duration::from_micros(200);

/// A link whose nominal rate is what its frames and their full guards need.
pub(crate) fn link(
    wire: Arc<dyn WireFormat>,
    channels: usize,
    chips: usize,
    interval: f64,
) -> Config {
    let stream = StreamSettings::new(channels, 1.0);
    let mut config = Config::new(wire, stream.clone(), stream, chips);
    let rate = config.period().unwrap() as f64 / interval;
    config.outbound.sample_rate = rate;
    config.inbound.sample_rate = rate;
    config.frame_interval = Duration::from_secs_f64(interval);
    config.window_rows = 64 * 183 / channels;
    config.max_frames_away = 256;
    config
}

/// A radio at `ratio` times the link's nominal rate.
pub(crate) fn clocked(config: &Config, ratio: f64) -> Design {
    Design {
        rate: Some(ratio * config.outbound.sample_rate),
        buffer_rows: 1,
        delays: vec![40; config.inbound.channels],
    }
}

/// What goes wrong for a while.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Trouble {
    None,
    /// The converter stops.
    Pause,
    /// The radio's software stops, and then catches up with its clock.
    RadioStall,
    /// The driver is not run.
    HostStall,
    /// One datagram in this many is lost on the way to the radio.
    LossOut(u64),
    /// The same on the way back.
    LossBack(u64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    /// With its latency in seconds.
    Delivered(f64),
    Lost,
    GivenUp,
    /// It found no buffer.
    Dropped,
}

pub(crate) struct Bench {
    pub config: Config,
    pub session: Session,
    pub radio: Radio,
    /// Whether a frame that finds no buffer is dropped, instead of waiting.
    pub drops: bool,
    /// Of each frame that has been released.
    pub fates: Vec<Option<Fate>>,
    pub datagrams: u64,
    now: Duration,
    first_release: Option<Duration>,
    is_finishing: bool,
    waiting: VecDeque<u64>,
    away: usize,
    inbox: VecDeque<Vec<u8>>,
    radio_time: Duration,
    random: u64,
}

/// Differs from frame to frame, from chip to chip and from channel to channel.
fn payload(config: &Config, index: u64) -> impl Iterator<Item = Complex32> + use<> {
    let chip = move |at: u64| {
        let bits = (at + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15 ^ (index << 20) ^ (at << 33));
        let level = |shift: u32| ((bits >> shift) & 15) as f32 / 30.0 - 0.25;
        Complex32::new(level(60), level(56))
    };
    (0..(config.payload_chips * config.outbound.channels) as u64).map(chip)
}

impl Bench {
    /// Finds the radio and listens to it, as a driver does before its first frame.
    pub(crate) fn start(config: &Config, design: &Design) -> Self {
        Self::start_with(config, design, Trouble::None)
    }

    /// The same, with `trouble` while it listens.
    pub(crate) fn start_with(config: &Config, design: &Design, trouble: Trouble) -> Self {
        let mut bench = Self {
            config: config.clone(),
            session: Session::new(config).unwrap(),
            radio: Radio::new(config, design),
            drops: false,
            fates: Vec::new(),
            datagrams: 0,
            now: Duration::ZERO,
            first_release: None,
            is_finishing: false,
            waiting: VecDeque::new(),
            away: 0,
            inbox: VecDeque::new(),
            radio_time: Duration::ZERO,
            random: 1,
        };
        while !bench.session.has_answered() {
            bench.session.handle_idle(bench.now, Idle::Stopped);
            bench.step(Trouble::None);
        }
        while bench
            .session
            .poll_listening(bench.now, Duration::from_millis(30))
        {
            bench.step(trouble);
        }
        bench.first_release = Some(bench.now + Duration::from_millis(3));
        bench
    }

    pub(crate) fn run(&mut self, seconds: f64, trouble: Trouble) {
        for _ in 0..(seconds / STEP.as_secs_f64()).round() as u64 {
            self.step(trouble);
        }
    }

    /// Releases no more frames, and waits until each has its fate.
    pub(crate) fn finish(&mut self) {
        self.is_finishing = true;
        let deadline = self.now + Duration::from_secs(10);
        while self.away + self.waiting.len() > 0 {
            assert!(self.now < deadline, "{} frames have no fate", self.away);
            self.step(Trouble::None);
        }
        assert!(self.fates.iter().all(Option::is_some));
    }

    fn is_lost(&mut self, one_in: u64) -> bool {
        self.random = self
            .random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.random >> 33).is_multiple_of(one_in)
    }

    fn step(&mut self, trouble: Trouble) {
        self.now += STEP;
        if trouble != Trouble::Pause {
            self.radio_time += STEP;
        }
        if ![Trouble::Pause, Trouble::RadioStall].contains(&trouble) {
            self.radio
                .run(std::mem::take(&mut self.radio_time), &mut self.inbox);
        }
        if trouble == Trouble::HostStall {
            return;
        }
        // Sending comes first, so after a stall the session acts on old news.
        self.release();
        self.transmit(trouble);
        while self.load() {
            self.transmit(trouble);
        }
        self.transmit(trouble);
        while let Some(datagram) = self.inbox.pop_front() {
            if !matches!(trouble, Trouble::LossBack(one_in) if self.is_lost(one_in)) {
                self.session.handle_datagram(&datagram);
                self.take_events();
            }
        }
        self.take_events();
        assert_eq!(self.session.poll_fault(self.now), None);
    }

    fn due(&self, index: u64) -> Option<Duration> {
        Some(self.first_release? + self.config.frame_interval * index as u32)
    }

    fn release(&mut self) {
        while !self.is_finishing
            && self
                .due(self.fates.len() as u64)
                .is_some_and(|due| due <= self.now)
        {
            if self.away + self.waiting.len() < self.config.max_frames_away {
                self.waiting.push_back(self.fates.len() as u64);
                self.fates.push(None);
            } else if self.drops {
                self.fates.push(Some(Fate::Dropped));
            } else {
                break;
            }
        }
    }

    fn load(&mut self) -> bool {
        if self.session.is_sending() {
            return false;
        }
        let Some(index) = self.waiting.pop_front() else {
            if self.away > 0 {
                let has_stopped = self.is_finishing || self.away == self.config.max_frames_away;
                let idle = if has_stopped {
                    Idle::Stopped
                } else {
                    Idle::BetweenFrames
                };
                self.session.handle_idle(self.now, idle);
            }
            return false;
        };
        match self
            .session
            .handle_release(self.now, self.due(index).unwrap())
        {
            Turn::GiveUp => self.fates[index as usize] = Some(Fate::GivenUp),
            Turn::Send => {
                let chips: Vec<_> = payload(&self.config, index).collect();
                self.session.send_frame(index, &chips).unwrap();
                self.away += 1;
            }
        }
        true
    }

    fn transmit(&mut self, trouble: Trouble) {
        let mut datagrams = Vec::new();
        while self
            .session
            .poll_transmit(self.now, usize::MAX, |datagram| {
                datagrams.push(datagram.to_vec())
            })
        {}
        for datagram in datagrams {
            self.datagrams += 1;
            if !matches!(trouble, Trouble::LossOut(one_in) if self.is_lost(one_in)) {
                self.radio.take(self.now, &datagram);
            }
        }
    }

    fn take_events(&mut self) {
        let since_first = self
            .now
            .saturating_sub(self.first_release.unwrap_or_default());
        self.session.poll_events(self.now, |event| {
            let (index, fate) = match event {
                Event::Delivered { index, chips, .. } => {
                    let sent = payload(&self.config, index);
                    let is_whole = chips
                        .iter()
                        .zip(sent)
                        .all(|(got, sent)| (got - sent).norm() < 0.02);
                    assert!(is_whole, "frame {index} was delivered damaged");
                    let latency = since_first - self.config.frame_interval * index as u32;
                    (index, Fate::Delivered(latency.as_secs_f64()))
                }
                Event::Lost(index) => (index, Fate::Lost),
                _ => return,
            };
            let earlier = self.fates[index as usize].replace(fate);
            assert_eq!(earlier, None, "frame {index} has two fates");
            self.away -= 1;
        });
    }

    /// Of the frames that were due within `seconds`.
    pub(crate) fn fates_in(&self, seconds: Range<f64>) -> impl Iterator<Item = Fate> {
        let frame = |time: f64| (time / self.config.frame_interval.as_secs_f64()) as usize;
        let frames = self
            .fates
            .iter()
            .take(frame(seconds.end))
            .skip(frame(seconds.start));
        frames.map(|fate| fate.unwrap())
    }

    pub(crate) fn worst_latency(&self, seconds: Range<f64>) -> f64 {
        let latencies = self.fates_in(seconds).filter_map(|fate| match fate {
            Fate::Delivered(latency) => Some(latency),
            _ => None,
        });
        latencies.reduce(f64::max).expect("a frame was delivered")
    }

    pub(crate) fn count(&self, fate: Fate) -> usize {
        self.fates
            .iter()
            .filter(|other| **other == Some(fate))
            .count()
    }

    pub(crate) fn clock(&self) -> ClockStatistics {
        self.session
            .statistics()
            .clock
            .expect("the clock was noticed")
    }
}
