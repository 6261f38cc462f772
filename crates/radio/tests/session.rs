//! The session against a loopback radio in virtual time, in both built-in formats and a third.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::formats::{difi::Difi, gnuradio::GnuRadio};
use simolab_radio::session::{Config, Event, Fault, FrameDecoder, Idle, SendError, Session};
use simolab_radio::{
    Batch, Encoder, FormatError, Group, Packet, Reassembler, StreamSettings, WireFormat,
};

const CHIPS: usize = 600;
const STEP: Duration = Duration::from_micros(500);
const TIMEOUT: Duration = Duration::from_secs(1);

/// A count of samples, then interleaved pairs of 16 bits. It declares nothing about itself.
#[derive(Debug)]
struct Counted;

impl WireFormat for Counted {
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError> {
        Ok(Group::interleaved(stream, (stream.payload_bytes - 8) / 4))
    }

    fn write(
        &self,
        _: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    ) {
        buffer[..8].copy_from_slice(&(batch.index * batch.samples.len() as u64).to_be_bytes());
        let values = batch
            .samples
            .iter()
            .flat_map(|sample| [sample.re, sample.im]);
        for (bytes, value) in buffer[8..].as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = ((value * 16384.0) as i16).to_be_bytes();
        }
        send(&buffer[..8 + 4 * batch.samples.len()]);
    }

    fn parse(&self, stream: &StreamSettings, datagram: &[u8], samples: &mut [Complex32]) -> Packet {
        let Some((head, body)) = datagram.split_first_chunk() else {
            return Packet::Malformed;
        };
        let Some(samples) = samples.get_mut(..body.len() / 4) else {
            return Packet::Malformed;
        };
        let value = |bytes| f32::from(i16::from_be_bytes(bytes)) / 16384.0;
        for (sample, [a, b, c, d]) in samples.iter_mut().zip(body.as_chunks().0) {
            *sample = Complex32::new(value([*a, *b]), value([*c, *d]));
        }
        let count = u64::from_be_bytes(*head);
        let channel = (count % stream.channels as u64) as usize;
        Packet::Data {
            position: count.into(),
            channel,
            samples: samples.len(),
        }
    }
}

fn config(wire: Arc<dyn WireFormat>, channels: usize) -> Config {
    let mut stream = StreamSettings::new(channels, 1e6);
    // An odd number of samples in both interleaved formats, so that a loss swaps two channels.
    stream.payload_bytes = if wire.properties().ignores_sample_rate {
        512
    } else {
        260
    };
    let mut config = Config::new(wire, stream.clone(), stream, CHIPS);
    config.timeout = TIMEOUT;
    config
}

fn all_configs() -> impl Iterator<Item = Config> {
    let wires: [Arc<dyn WireFormat>; 3] = [Arc::new(GnuRadio), Arc::new(Difi), Arc::new(Counted)];
    wires
        .into_iter()
        .flat_map(|wire| [1, 2].map(|channels| config(wire.clone(), channels)))
}

/// Differs from frame to frame, from chip to chip and from channel to channel.
fn payload(index: u64, channels: usize) -> Vec<Complex32> {
    let chip = |at: usize| Complex32::from_polar(0.3, index as f32 + (at * at % 101) as f32);
    (0..CHIPS * channels).map(chip).collect()
}

/// Returns the samples that it gets, times a gain, in a stream of its own.
struct Loopback {
    config: Config,
    reassembler: Reassembler,
    encoder: Encoder,
    gain: f32,
}

impl Loopback {
    fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            reassembler: Reassembler::with_wire(config.wire.clone(), &config.outbound).unwrap(),
            encoder: Encoder::with_wire(config.wire.clone(), &config.inbound, 0).unwrap(),
            gain: 0.5,
        }
    }

    fn answer(&mut self, now: Duration, datagram: &[u8], answers: &mut Vec<Vec<u8>>) {
        let Config { wire, outbound, .. } = &self.config;
        let mut heard = Vec::new();
        if outbound.group(&**wire).unwrap().is_dealt_in_turn(&**wire) {
            let mut parsed = [Complex32::ZERO; 256];
            if let Packet::Data { samples, .. } = wire.parse(outbound, datagram, &mut parsed) {
                heard.extend(&parsed[..samples]);
            }
        } else {
            self.reassembler.handle_datagram(datagram);
            while let Some(event) = self.reassembler.poll(now) {
                if let simolab_radio::Event::Samples(samples) = event {
                    heard.extend(samples);
                }
            }
        }
        heard
            .iter_mut()
            .for_each(|sample: &mut Complex32| *sample *= self.gain);
        self.encoder
            .push(&heard, |datagram| answers.push(datagram.to_vec()));
    }
}

/// A session, a radio and the network between. What was sent is noted apart from what the session tells.
struct Bench {
    config: Config,
    session: Session,
    radio: Option<Loopback>,
    now: Duration,
    /// Counts down to the one datagram that is lost each way.
    lose_outbound: Option<u32>,
    lose_inbound: Option<u32>,
    datagrams_sent: u64,
    sent: Vec<u64>,
    delivered: Vec<u64>,
    lost: Vec<u64>,
    /// Gets the session's samples and gaps, as a replay would.
    replay: FrameDecoder,
    replayed: Vec<u64>,
}

fn is_lost(countdown: &mut Option<u32>) -> bool {
    let is_due = *countdown == Some(0);
    *countdown = countdown.and_then(|left| left.checked_sub(1));
    is_due
}

impl Bench {
    fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            session: Session::new(config).unwrap(),
            radio: Some(Loopback::new(config)),
            now: Duration::ZERO,
            lose_outbound: None,
            lose_inbound: None,
            datagrams_sent: 0,
            sent: Vec::new(),
            delivered: Vec::new(),
            lost: Vec::new(),
            replay: FrameDecoder::new(config).unwrap(),
            replayed: Vec::new(),
        }
    }

    /// A bench whose radio has answered and carried five frames.
    fn running(config: &Config) -> Self {
        let mut bench = Self::new(config);
        assert_eq!(bench.idle(Duration::from_millis(10)), None);
        bench.send(5);
        bench
    }

    fn step(&mut self) -> Option<Fault> {
        self.now += STEP;
        let mut outbound = Vec::new();
        while self
            .session
            .poll_transmit(self.now, usize::MAX, |datagram| {
                outbound.push(datagram.to_vec())
            })
        {}
        self.datagrams_sent += outbound.len() as u64;
        outbound.retain(|_| !is_lost(&mut self.lose_outbound));
        let mut inbound = Vec::new();
        if let Some(radio) = &mut self.radio {
            outbound
                .iter()
                .for_each(|datagram| radio.answer(self.now, datagram, &mut inbound));
        }
        inbound.retain(|_| !is_lost(&mut self.lose_inbound));
        for datagram in inbound {
            self.session.handle_datagram(&datagram);
            self.take_events();
        }
        self.take_events();
        self.session.poll_fault(self.now)
    }

    fn take_events(&mut self) {
        self.session.poll_events(self.now, |event| match event {
            Event::Samples(samples) => self
                .replay
                .push(samples, |index, _| self.replayed.push(index)),
            Event::Gap(rows) => self.replay.skip(rows),
            Event::Delivered { index, chips, .. } => {
                let sent = payload(index, self.config.inbound.channels);
                assert_eq!(chips.len(), sent.len());
                assert!(
                    chips
                        .iter()
                        .zip(sent)
                        .all(|(got, sent)| (got - sent).norm() < 0.01),
                    "frame {index}"
                );
                self.delivered.push(index);
            }
            Event::Lost(index) => self.lost.push(index),
            other => panic!("{other:?}"),
        });
    }

    /// Has no frames for `time`, or until a fault.
    fn idle(&mut self, time: Duration) -> Option<Fault> {
        (0..time.div_duration_f64(STEP) as u64).find_map(|_| {
            self.session.handle_idle(self.now, Idle::Stopped);
            self.step()
        })
    }

    /// Sends frames with even indices, each as soon as the session is free.
    fn send(&mut self, frames: usize) {
        let total = self.sent.len() + frames;
        while self.sent.len() < total || self.session.is_sending() {
            if !self.session.is_sending() {
                let index = 2 * self.sent.len() as u64;
                self.session
                    .send_frame(index, &payload(index, self.config.outbound.channels))
                    .unwrap();
                self.sent.push(index);
            }
            assert_eq!(self.step(), None);
        }
    }

    /// Waits for the last frames, and checks that each one sent was delivered or lost, once.
    fn settle(&mut self) {
        assert_eq!(self.idle(Duration::from_millis(30)), None);
        let mut told = [&self.delivered[..], &self.lost[..]].concat();
        told.sort_unstable();
        assert_eq!(told, self.sent, "{:?}", self.config);
        assert_eq!(self.delivered.last(), self.sent.last(), "{:?}", self.config);
        assert_eq!(self.replayed, self.delivered);
        assert_eq!(
            self.session.statistics().datagrams_sent,
            self.datagrams_sent
        );
    }
}

#[test]
fn a_radio_that_starts_late_costs_no_frames() {
    for config in all_configs() {
        let mut bench = Bench::new(&config);
        let radio = bench.radio.take();
        assert_eq!(bench.idle(Duration::from_millis(400)), None);
        assert!(!bench.session.has_answered());
        bench.radio = radio;
        assert_eq!(bench.idle(Duration::from_millis(400)), None);
        assert!(bench.session.has_answered(), "{config:?}");
        bench.send(20);
        bench.settle();
        assert_eq!(bench.lost, [0u64; 0], "{config:?}");
    }
}

#[test]
fn a_datagram_lost_from_the_radio_costs_its_frame_alone() {
    for config in all_configs() {
        let mut bench = Bench::running(&config);
        bench.lose_inbound = Some(8);
        bench.send(10);
        bench.settle();
        let statistics = bench.session.statistics();
        assert_eq!(bench.lost, [10], "{config:?}");
        assert_eq!(
            (statistics.received.lost, statistics.lost_to_radio),
            (1, 0),
            "{config:?}"
        );
    }
}

#[test]
fn a_datagram_lost_to_the_radio_is_counted_even_where_a_filler_makes_up_for_it() {
    for config in all_configs() {
        let mut bench = Bench::running(&config);
        bench.lose_outbound = Some(8);
        bench.send(30);
        bench.settle();
        let statistics = bench.session.statistics();
        let can_swap = config
            .outbound
            .group(&*config.wire)
            .unwrap()
            .can_swap_channels(&*config.wire);
        assert_eq!(bench.lost[0], 10, "{config:?}");
        assert_eq!(bench.lost.len() > 1, can_swap, "{config:?}");
        assert_eq!(statistics.received.lost, 0, "{config:?}");
        if can_swap {
            // Bursts take pairs of datagrams, so the odd one is the filler.
            assert_eq!(bench.datagrams_sent % 2, 1, "{config:?}");
            assert_eq!(
                (statistics.slips, statistics.lost_to_radio),
                (1, 1),
                "{config:?}"
            );
        } else {
            assert_eq!(statistics.slips, 1, "{config:?}");
            assert_eq!(
                statistics.lost_to_radio, config.outbound.channels as u64,
                "{config:?}"
            );
        }
    }
}

#[test]
fn a_restarted_radio_is_taken_up_again() {
    for config in all_configs() {
        let mut bench = Bench::running(&config);
        bench.radio = None;
        bench.send(2);
        bench.radio = Some(Loopback::new(&config));
        bench.send(40);
        bench.settle();
        assert_eq!(bench.lost[..2], [10, 12], "{config:?}");
        assert_eq!(
            bench.session.statistics().received.restarts,
            1,
            "{config:?}"
        );
    }
}

#[test]
fn silence_is_a_fault_one_timeout_after_the_first_unanswered_burst() {
    for config in all_configs() {
        let mut bench = Bench::running(&config);
        bench.radio = None;
        // Time with nothing to send does not count.
        bench.now += 10 * TIMEOUT;
        let first_probe = bench.now + STEP;
        assert_eq!(bench.idle(2 * TIMEOUT), Some(Fault::Silent));
        assert_eq!(bench.now, first_probe + TIMEOUT);
    }
}

#[test]
fn a_fault_names_what_came_instead() {
    let fault_with = |config: &Config, change: fn(&mut Config), gain| {
        let mut radios = config.clone();
        change(&mut radios);
        let mut bench = Bench::new(config);
        bench.radio = Some(Loopback {
            gain,
            ..Loopback::new(&radios)
        });
        bench.idle(2 * TIMEOUT)
    };
    let gnuradio = config(Arc::new(GnuRadio), 1);
    let difi = config(Arc::new(Difi), 1);
    assert_eq!(fault_with(&gnuradio, |_| {}, 0.0), Some(Fault::Unlocked));
    assert_eq!(
        fault_with(&gnuradio, |radio| radio.inbound.payload_bytes = 800, 0.0),
        Some(Fault::DatagramSize { bytes: 800 })
    );
    assert_eq!(
        fault_with(&difi, |radio| radio.inbound.first_stream_id = 7, 1.0),
        Some(Fault::Foreign)
    );
}

#[test]
fn a_frame_that_cannot_be_taken_is_refused_with_the_reason() {
    let mut config = config(Arc::new(GnuRadio), 1);
    config.max_frames_away = 1;
    let mut session = Session::new(&config).unwrap();
    let chips = payload(0, 1);
    assert_eq!(
        session.send_frame(3, &chips[1..]),
        Err(SendError::WrongLength { expected: CHIPS })
    );
    assert_eq!(session.send_frame(3, &chips), Ok(()));
    assert_eq!(session.send_frame(3, &chips), Err(SendError::OutOfOrder));
    assert_eq!(session.send_frame(4, &chips), Err(SendError::Busy));
    assert!(!session.poll_transmit(STEP, 1, |_| panic!("there is no room")));
    while session.poll_transmit(STEP, 2, |_| {}) {}
    assert_eq!(session.send_frame(4, &chips), Err(SendError::TooManyAway));
}

#[test]
fn a_format_that_declares_nothing_is_guarded_against_swapped_channels() {
    let stream = config(Arc::new(Counted), 2).outbound;
    assert!(stream.group(&Counted).unwrap().can_swap_channels(&Counted));
    assert!(!stream.group(&Difi).unwrap().can_swap_channels(&Difi));
}
