//! One session with a radio: finding it, exchanging bursts with it, and accounting for them.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use simolab_phy::Burst;
use simolab_radio::{Event, Health, Reassembler, Watchdog};

use super::flow::Flow;
use super::port::Port;
use super::slips::Slips;
use super::uplink::Uplink;
use super::{Content, Downlink, FRAME_IDS};
use crate::Interrupt;
use crate::control::TICK;
use crate::measure::Latency;
use crate::plan::{Plan, RadioPlan};
use crate::recording::Tap;
use crate::report::{self, Datagrams, format};
use crate::scenario::word_for;
use crate::stages::Frame;

/// What may queue at the radio: 64 Ethernet payloads. Linux's default socket buffer holds about 90.
const QUEUED_BYTES: usize = 64 * 1472;
/// The shortest and the longest time between probes.
const PROBE_INTERVALS: (Duration, Duration) = (Duration::from_millis(2), Duration::from_millis(50));
/// Datagrams taken in at one go, so that sending is not starved.
const RECEIVE_BATCH: usize = 256;
/// Probes that are remembered beside the frames that are away.
const REMEMBERED_PROBES: usize = 4096;

/// What a burst's return tells about the frames that are away.
pub(crate) struct News<'a> {
    /// Frames before this one that have not come will not.
    pub(crate) lost_before: u64,
    /// Holds frame `lost_before`, if that has arrived.
    pub(crate) delivery: Option<&'a Downlink>,
}

/// A burst that has gone out.
struct Departure {
    /// The probe's number, if it is one.
    probe: Option<u64>,
    /// The frame that it is, or the first frame after it.
    frame: u64,
    row: u64,
    time: Duration,
}

/// What is known of the bursts that have gone out.
struct Ledger {
    /// Oldest first. It never grows past its first capacity.
    away: VecDeque<Departure>,
    flow: Flow,
    slips: Slips,
    watchdog: Watchdog,
    round_trip: Latency,
    has_answered: bool,
    damaged: u64,
}

impl Ledger {
    /// Returns the first frame that may still come, and whether this burst delivers it.
    fn arrive(&mut self, now: Duration, content: Content, burst: Burst, rows: u64) -> Option<(u64, bool)> {
        let place = self.away.iter().position(|departure| match content {
            Content::Probe(number) => departure.probe.is_some_and(|probe| probe % FRAME_IDS == number),
            Content::Frame(index) => departure.probe.is_none() && departure.frame == index,
        })?;
        self.away.drain(..place);
        let Departure { probe, frame, row, time } = self.away[0];
        self.flow.handle_seen(row + rows);
        self.slips.handle_burst(row, burst);
        if !burst.intact {
            self.damaged += u64::from(probe.is_none());
            return Some((frame, false));
        }
        self.away.pop_front();
        self.watchdog.handle_answer();
        self.has_answered = true;
        if probe.is_none() {
            self.round_trip.record((now - time).as_nanos() as u64);
        }
        Some((frame, probe.is_none()))
    }
}

pub(crate) struct Link<'a> {
    radio: &'a RadioPlan,
    opened: Instant,
    frame_time: Duration,
    port: Port,
    uplink: Uplink<'a>,
    reassembler: Reassembler,
    downlink: Downlink,
    tap: Option<&'a mut Tap>,
    ledger: Ledger,
    next_frame: u64,
    next_probe: u64,
    /// When the latest group went out.
    last_sent: Duration,
    startup: Option<Duration>,
}

impl<'a> Link<'a> {
    pub(crate) fn open(
        plan: &'a Plan,
        radio: &'a RadioPlan,
        tap: Option<&'a mut Tap>,
    ) -> Result<Self, String> {
        let port = Port::open(radio).map_err(|error| {
            format!("cannot listen on {}: {error}; check that `radio.listen` is an address of this host, and is free", radio.listen)
        })?;
        let ledger = Ledger {
            away: VecDeque::with_capacity(plan.pacing.ring_frames + REMEMBERED_PROBES),
            flow: Flow::new(window_rows(radio)),
            slips: Slips::new(radio, window_rows(radio)),
            watchdog: Watchdog::new(Duration::from_nanos(radio.keys.timeout.nanos())),
            round_trip: Latency::new(),
            has_answered: false,
            damaged: 0,
        };
        Ok(Self {
            radio,
            opened: Instant::now(),
            frame_time: Duration::from_nanos(plan.pacing.release(1)),
            port,
            uplink: Uplink::new(plan, radio),
            reassembler: Reassembler::new(&radio.inbound).expect("the plan is checked"),
            downlink: Downlink::new(plan, radio),
            tap,
            ledger,
            next_frame: 0,
            next_probe: 0,
            last_sent: Duration::ZERO,
            startup: None,
        })
    }

    /// Sends probes until the radio answers, so that one that starts late costs no frames.
    pub(crate) fn acquire(&mut self, interrupt: &Interrupt, tick: &mut dyn FnMut()) -> Result<(), String> {
        let mut ticked = Instant::now();
        while !self.ledger.has_answered {
            if ticked.elapsed() > TICK {
                ticked = Instant::now();
                tick();
            }
            if interrupt.is_raised() {
                return Ok(());
            }
            self.flush(true);
            if !self.exchange(&mut |_| {})? {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
        self.startup = Some(self.opened.elapsed());
        Ok(())
    }

    /// Whether a burst is still going out. The next has to wait for it.
    pub(crate) fn is_sending(&self) -> bool {
        self.uplink.is_sending() || self.ledger.slips.filler_due
    }

    pub(crate) fn send_frame(&mut self, index: u64, frame: &mut Frame) {
        self.uplink.load_frame(index, frame);
        self.next_frame = index;
        self.depart(None);
        self.next_frame += 1;
    }

    /// Sends a probe if nothing has gone out for a while. It pushes out what the radio holds back, and
    /// its return proves the loss of the frames before it. Unless the frames have `stopped`, it leaves
    /// them their turn, since a device has no time for extra samples.
    pub(crate) fn flush(&mut self, stopped: bool) {
        let interval = if stopped { self.frame_time.min(PROBE_INTERVALS.1) } else { 2 * self.frame_time };
        if !self.is_sending() && self.opened.elapsed() - self.last_sent > interval.max(PROBE_INTERVALS.0) {
            self.uplink.load_probe(self.next_probe);
            self.depart(Some(self.next_probe));
            self.next_probe += 1;
        }
    }

    fn depart(&mut self, probe: Option<u64>) {
        let (away, time) = (&mut self.ledger.away, self.opened.elapsed());
        if away.len() == away.capacity() {
            away.pop_front();
        }
        away.push_back(Departure {
            probe,
            frame: self.next_frame,
            row: self.uplink.rows - self.radio.period as u64,
            time,
        });
        self.ledger.watchdog.handle_sent(time);
    }

    /// Sends and receives what it can without waiting, and says whether there was anything.
    pub(crate) fn exchange(&mut self, tell: &mut dyn FnMut(News)) -> Result<bool, String> {
        let now = self.opened.elapsed();
        let mut moved = self.transmit(now);
        moved |= self.port.serve();
        for _ in 0..RECEIVE_BATCH {
            let Some(datagram) = self.port.receive() else { break };
            self.reassembler.handle_datagram(datagram);
            self.drain(now, tell);
            moved = true;
        }
        if !moved {
            self.drain(now, tell);
        }
        if let Some(error) = self.port.status.error.get() {
            return Err(format!(
                "cannot reach the radio at {} from {}: {error}",
                self.radio.send_to, self.radio.listen
            ));
        }
        // A window that has shut for good on a radio that ignores it must also end in the timeout.
        if self.is_sending() {
            self.ledger.watchdog.handle_sent(now);
        }
        match self.ledger.watchdog.poll(now) {
            Health::Alive => Ok(moved),
            health => Err(self.diagnose(health)),
        }
    }

    fn transmit(&mut self, now: Duration) -> bool {
        let before = self.uplink.datagrams;
        while self.uplink.is_sending()
            && self.ledger.flow.is_open(now)
            && self.uplink.send_group(&mut self.port)
        {
            self.ledger.flow.handle_sent(now, self.radio.group.rows as u64);
        }
        if self.ledger.slips.filler_due && self.uplink.send_filler(&mut self.port) {
            self.ledger.slips.handle_filler(self.uplink.rows);
        }
        let moved = self.uplink.datagrams > before;
        if moved {
            self.port.flush();
            self.last_sent = now;
        }
        moved
    }

    fn drain(&mut self, now: Duration, tell: &mut dyn FnMut(News)) {
        let ledger = &mut self.ledger;
        while let Some(event) = self.reassembler.poll(now) {
            match event {
                Event::Gap(rows) => {
                    if rows == 0 {
                        ledger.slips.forget();
                    }
                    ledger.flow.handle_returned(now, rows);
                    self.tap.iter_mut().for_each(|tap| tap.gap(rows));
                    self.downlink.skip(rows);
                }
                Event::Samples(samples) => {
                    let rows = (samples.len() / self.radio.inbound.channels) as u64;
                    ledger.flow.handle_returned(now, rows);
                    ledger.slips.handle_rows(rows);
                    ledger.watchdog.handle_samples(now);
                    self.tap.iter_mut().for_each(|tap| tap.push(samples));
                    self.downlink.push(samples, |downlink, content, burst| {
                        let (now, rows) = (self.opened.elapsed(), self.radio.burst.rows() as u64);
                        if let Some((lost_before, delivered)) = ledger.arrive(now, content, burst, rows) {
                            tell(News { lost_before, delivery: delivered.then_some(downlink) });
                        }
                    });
                }
            }
        }
    }

    /// What to check when the radio does not answer.
    fn diagnose(&self, health: Health) -> String {
        let (radio, counters) = (self.radio, self.reassembler.counters());
        let timeout = format::si(radio.keys.timeout.0, "s");
        if health == Health::Unlocked {
            return format!(
                "samples came from the radio, but no intact frame was found in them for {timeout}. Check the cabling and the gains \
                 (clipped samples: {}), that the AGC is off, that little is lost (lost datagrams: {}), that \
                 `radio.samples_per_symbol` is 4 or more if the clocks differ or the delay has a fraction, and that the radio is set to {radio}",
                counters.clipped, counters.lost
            );
        }
        let hint = if let Some(host) = self.port.status.stranger.get().filter(|_| counters.accepted == 0) {
            format!("Datagrams came from {host}, which is not the host in `radio.send_to`")
        } else if counters.malformed > counters.accepted {
            format!(
                "Its datagrams of {} bytes make no sense; check `radio.payload_bytes` and `radio.protocol`",
                counters.malformed_bytes
            )
        } else if counters.foreign > counters.accepted {
            "Its datagrams are of another protocol or stream; check `radio.protocol` and `radio.first_stream_id`".to_owned()
        } else {
            format!("Check that it is running, that no firewall is in the way, and that it is set to {radio}")
        };
        format!("the radio was silent for {timeout}, or sent nothing usable. {hint}")
    }

    pub(crate) fn close(self, warnings: &mut Vec<String>) -> report::Radio {
        let (radio, counters, status) = (self.radio, self.reassembler.counters(), &self.port.status);
        let (granted, asked) = (self.port.granted_bytes, radio.keys.socket_buffer_bytes);
        if granted < asked {
            warnings.push(format!("radio.socket_buffer_bytes: {granted} bytes were granted of {asked}; if datagrams are lost, raise net.core.rmem_max"));
        }
        if radio.keys.batch_sends && !status.batching.load(Relaxed) {
            warnings.push("radio.batch_sends: the system refused it, so the datagrams went one by one; it needs Linux, and a payload within the MTU".to_owned());
        }
        let samples = counters.accepted * radio.group.datagram_samples as u64;
        if counters.clipped * 10_000 > samples {
            warnings.push(format!(
                "radio: {} received samples were at full scale; lower the gain or raise `radio.backoff`",
                counters.clipped
            ));
        }
        let levels = self.downlink.levels();
        // Below this there is only the rounding of the arithmetic.
        let decibels =
            |power: Option<f64>| power.filter(|power| *power > 1e-14).map(|power| 10.0 * power.log10());
        let payload = radio.payload_chips * radio.keys.samples_per_symbol;
        report::Radio {
            protocol: word_for(radio.keys.protocol),
            mode: word_for(radio.keys.mode),
            sample_rate_hz: radio.outbound.sample_rate,
            overhead: 1.0 - payload as f64 / radio.period as f64,
            socket_buffer_bytes: granted as u64,
            startup_s: self.startup.map(|time| time.as_secs_f64()),
            round_trip_ns: self.ledger.round_trip.summary(),
            datagrams: Datagrams {
                sent: self.uplink.datagrams,
                lost_to_radio: self.ledger.slips.lost_datagrams,
                received: counters.accepted,
                lost_from_radio: counters.lost,
                overflowed: status.overflowed.load(Relaxed),
                duplicates: counters.duplicates,
                reordered: counters.reordered,
                late: counters.late,
                malformed: counters.malformed,
                empty: counters.empty,
                foreign: counters.foreign + status.foreign.load(Relaxed),
            },
            restarts: counters.restarts,
            slips: self.ledger.slips.count,
            damaged_frames: self.ledger.damaged,
            clipped_sent: self.uplink.clipped,
            clipped_received: counters.clipped,
            level_dbfs: decibels(levels.map(|levels| levels.marker)),
            noise_dbfs: decibels(levels.map(|levels| levels.noise)),
            dc_offset_dbfs: decibels(levels.map(|levels| levels.dc)),
            drift_ppm: levels.filter(|_| radio.keys.samples_per_symbol > 1).map(|levels| levels.drift * 1e6),
        }
    }
}

/// The outbound rows that may be away at once.
fn window_rows(radio: &RadioPlan) -> u64 {
    let rows_of = |datagrams: usize| datagrams * radio.group.rows / radio.group.datagrams;
    // What comes back must fit our own socket too, and over the air there is more of it.
    let returning = radio.keys.socket_buffer_bytes / 32 / radio.inbound.channels;
    let rows = radio
        .keys
        .window_datagrams
        .map_or(rows_of(QUEUED_BYTES / radio.keys.payload_bytes.max(1472)).min(returning), rows_of);
    // A radio holds up to a datagram back, so a window of less than two would stay shut.
    rows.max(2 * radio.group.rows) as u64
}
