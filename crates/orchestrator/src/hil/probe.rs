//! Sends test bursts through a radio, and measures what comes back.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use num_complex::Complex32;
use simolab_phy::{ChannelHealth, ChannelStatus};
use simolab_radio::session::{Event, Idle, Session};

use super::advice::{self, Observations};
use super::channels::{self, decibels};
use super::meters::{LevelMeter, RateMeter};
use super::port::Port;
use super::wording;
use crate::control::Interrupt;
use crate::plan::RadioPlan;
use crate::report::{Probe, ProbedChannel};

/// The version of [`Probe`].
const FORMAT: u64 = 1;
/// How far the bursts are below a run's. The air has less to spare.
const CABLE_REDUCTION_DB: f64 = 10.0;
const AIR_REDUCTION_DB: f64 = 6.0;
const LONGEST_TIMEOUT: Duration = Duration::from_secs(5);
/// A radio that answers, but whose channels never settle, is given up after this.
const LONGEST_SEARCH: Duration = Duration::from_secs(15);
const TEST_TIME: Duration = Duration::from_secs(2);
/// After the last burst, samples that come in the second of two such times are from a clock.
const QUIET_TIME: Duration = Duration::from_millis(400);
const PAUSE: Duration = Duration::from_micros(200);
const RECEIVE_BATCH: usize = 1024;

struct Tester<'a> {
    radio: &'a RadioPlan,
    interrupt: &'a Interrupt,
    session: Session,
    port: Port,
    opened: Instant,
    /// Between two bursts.
    interval: Duration,
    levels: Vec<LevelMeter>,
    rate: RateMeter,
    intact: u64,
    lost: u64,
}

pub(crate) fn probe(radio: &RadioPlan, interrupt: &Interrupt) -> Probe {
    let mut probe = Probe {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        settings: radio.to_string(),
        below_run_db: if radio.is_conducted() {
            CABLE_REDUCTION_DB
        } else {
            AIR_REDUCTION_DB
        },
        sample_rate_hz: radio.session.outbound.sample_rate,
        ..Probe::default()
    };
    match Port::open(radio) {
        Ok(port) => Tester::new(radio, port, probe.below_run_db, interrupt).test(&mut probe),
        Err(error) => probe.advice.push(wording::cannot_listen(radio, &error)),
    }
    probe
}

impl<'a> Tester<'a> {
    fn new(radio: &'a RadioPlan, port: Port, reduction_db: f64, interrupt: &'a Interrupt) -> Self {
        let mut config = radio.session.clone();
        let scale = libm::exp10(-reduction_db / 20.0) as f32;
        config
            .marker_amplitudes
            .iter_mut()
            .for_each(|amplitude| *amplitude *= scale);
        let seconds = radio.period as f64 / config.outbound.sample_rate;
        config.frame_interval = Duration::from_secs_f64(seconds.min(TEST_TIME.as_secs_f64()));
        config.max_frames_away = 1024;
        config.timeout = config.timeout.min(LONGEST_TIMEOUT);
        if config.wire.properties().starts_at_unix_time {
            let time = SystemTime::now().duration_since(UNIX_EPOCH);
            config.stream_start = time.map_or(0, |time| time.as_secs());
        }
        Self {
            radio,
            interrupt,
            session: Session::new(&config).expect("the plan is checked"),
            port,
            opened: Instant::now(),
            interval: config.frame_interval,
            levels: vec![LevelMeter::default(); config.inbound.channels],
            rate: RateMeter::default(),
            intact: 0,
            lost: 0,
        }
    }

    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn goes_on_until(&self, end: Duration) -> bool {
        self.now() < end && !self.interrupt.is_raised()
    }

    fn test(mut self, probe: &mut Probe) {
        let mut fault = self.search().err();
        let found_at = self.now();
        if fault.is_none() && self.session.has_answered() {
            fault = self.send_bursts().err();
        }
        let sent_until = self.now();
        let statistics = self.session.statistics();
        let found: Vec<ChannelStatus> = self.session.channels().collect();
        probe.has_clock = self.rate.rows > 0 && self.keeps_streaming();
        probe.partial = self.interrupt.is_raised();
        probe.locked = fault.is_none() && self.intact > 0;
        probe.bursts_intact = self.intact;
        probe.bursts_lost = self.lost;
        if probe.has_clock {
            probe.measured_sample_rate_hz = self.rate.rate(Duration::ZERO, self.now());
        } else if probe.locked {
            probe.measured_sample_rate_hz = self.rate.rate(found_at, sent_until);
        }
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let received = statistics.received;
        probe.loss_from_radio = share(received.lost, received.lost + received.accepted);
        probe.loss_to_radio =
            share(statistics.lost_to_radio, statistics.datagrams_sent).filter(|_| probe.locked);
        if self.rate.rows > 0 {
            probe.channels = found.iter().zip(&self.levels).map(describe).collect();
        }
        let mut remarks = channels::findings(self.radio, &found);
        wording::warn(self.radio, &statistics, &self.port, &mut remarks);
        let observations = Observations {
            fault,
            remarks,
            silent_channels: channels::select(&self.levels, |meter| !meter.has_signal()),
            drift: statistics.levels.map_or(0.0, |levels| levels.drift),
        };
        probe.advice = advice::advise(self.radio, probe, observations);
    }

    fn search(&mut self) -> Result<(), String> {
        while !self.session.has_answered() && self.goes_on_until(LONGEST_SEARCH) {
            self.session.handle_idle(self.now(), Idle::Stopped);
            self.exchange()?;
        }
        Ok(())
    }

    /// Sends frames of silence at the scenario's pace, and waits for their fates.
    fn send_bursts(&mut self) -> Result<(), String> {
        let config = &self.radio.session;
        let silence = vec![Complex32::ZERO; config.payload_chips * config.outbound.channels];
        let mut due = self.now();
        let end = due + TEST_TIME;
        let mut sent = 0;
        while self.goes_on_until(end) {
            if self.now() < due {
                self.exchange()?;
            } else if self.session.send_frame(sent, &silence).is_ok() {
                sent += 1;
                due += self.interval;
                self.transmit();
            } else {
                self.session.handle_idle(self.now(), Idle::Stopped);
                self.exchange()?;
            }
        }
        while self.intact + self.lost < sent && self.goes_on_until(end + LONGEST_TIMEOUT) {
            self.session.handle_idle(self.now(), Idle::Stopped);
            self.exchange()?;
        }
        Ok(())
    }

    fn keeps_streaming(&mut self) -> bool {
        let rows = [(); 2].map(|()| {
            let end = self.now() + QUIET_TIME;
            while self.goes_on_until(end) {
                self.receive();
            }
            self.rate.rows
        });
        rows[1] > rows[0]
    }

    fn transmit(&mut self) {
        let now = self.now();
        while self
            .session
            .poll_transmit(now, self.port.room(), |datagram| self.port.send(datagram))
        {}
        self.port.flush();
    }

    /// Takes in what has come, or else pauses.
    fn receive(&mut self) {
        let mut moved = self.port.serve();
        for _ in 0..RECEIVE_BATCH {
            let datagram = self.port.receive();
            let is_last = datagram.is_none();
            datagram
                .into_iter()
                .for_each(|datagram| self.session.handle_datagram(datagram));
            self.take_events();
            if is_last {
                break;
            }
            moved = true;
        }
        self.rate.note(self.now());
        if !moved {
            std::thread::sleep(PAUSE);
        }
    }

    fn take_events(&mut self) {
        self.session
            .poll_events(self.opened.elapsed(), |event| match event {
                Event::Samples(samples) => {
                    for row in samples.chunks_exact(self.levels.len()) {
                        self.levels
                            .iter_mut()
                            .zip(row)
                            .for_each(|(meter, sample)| meter.push(*sample));
                        self.rate.rows += 1;
                    }
                }
                Event::Gap(rows) => self.rate.rows = self.rate.rows.saturating_add(rows),
                Event::Delivered { .. } => self.intact += 1,
                Event::Lost(_) => self.lost += 1,
                _ => {}
            });
    }

    /// Fails with what is wrong, in the words of a run.
    fn exchange(&mut self) -> Result<(), String> {
        self.transmit();
        self.receive();
        if let Some(error) = self.port.status.error.get() {
            return Err(wording::cannot_reach(self.radio, error));
        }
        self.session.poll_fault(self.now()).map_or(Ok(()), |fault| {
            Err(wording::diagnose(
                self.radio,
                fault,
                &self.session.statistics(),
                &self.port,
            ))
        })
    }
}

fn describe((status, meter): (&ChannelStatus, &LevelMeter)) -> ProbedChannel {
    let is_aligned = status.health == ChannelHealth::Aligned;
    let was_read = is_aligned && status.marker > 0.0;
    let quietest = meter.range.map_or(0.0, |[least, _]| least);
    let state = match status.health {
        ChannelHealth::Aligned => "aligned",
        ChannelHealth::Dead => "dead",
        ChannelHealth::OutOfReach => "out-of-reach",
        _ => "not-found",
    };
    ProbedChannel {
        state: state.to_owned(),
        swapped_with: status.swapped_with,
        delay_samples: is_aligned.then(|| channels::delay(status)),
        level_dbfs: decibels(status.marker).filter(|_| was_read),
        peak_dbfs: decibels(meter.peak()),
        noise_dbfs: decibels(if was_read { status.noise } else { quietest }),
        dc_offset_dbfs: decibels(if was_read { status.dc } else { meter.dc() }),
        clipped: meter.clipped(),
    }
}
