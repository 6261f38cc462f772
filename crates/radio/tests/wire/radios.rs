//! The session against radios that buffer, or that are set up differently.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::formats::{difi::Difi, gnuradio::GnuRadio};
use simolab_radio::session::{Config, Event, Fault, Idle, Session, Turn};
use simolab_radio::{StreamSettings, WireFormat};

use crate::senders::{DifiSender, float_datagram, noise};

const STEP: Duration = Duration::from_micros(100);
const RATE: u64 = 1_000_000;
const CHIPS: usize = 2000;
/// What Linux's default socket buffer holds, and what the radio moves each way in a step.
const SOCKET_DATAGRAMS: usize = 90;
const DATAGRAMS_A_STEP: usize = 10;

/// It does not read its socket while it sends.
struct Radio {
    /// One for each stream that it returns, or none for GNU Radio's format.
    difi: Vec<DifiSender>,
    /// Interleaved samples make a row.
    width: usize,
    buffer_rows: usize,
    /// The rows that its converter takes in a step, if it has a clock.
    clock: Option<usize>,
    /// The samples that it returns for each that it is sent.
    stretch: f64,
    /// The rows that it adds to each datagram of silence in GNU Radio's format, where they damage no frame.
    padding: usize,
    gain: f32,
    /// Changes a datagram on its way out.
    garble: fn(&mut Vec<u8>),
    socket: VecDeque<Vec<u8>>,
    /// For each stream.
    queues: Vec<VecDeque<Complex32>>,
    buffers: Vec<Vec<Complex32>>,
    due: Vec<f64>,
    outbox: VecDeque<Vec<u8>>,
    sequence: u64,
    noise: Box<dyn Iterator<Item = Complex32>>,
}

impl Radio {
    fn new(difi: Option<DifiSender>, channels: usize) -> Self {
        let streams = if difi.is_some() { channels } else { 1 };
        let with_id = |stream| difi.clone().map(|sender| DifiSender { stream, ..sender });
        Self {
            difi: (0..channels as u32).filter_map(with_id).collect(),
            width: channels / streams,
            buffer_rows: 128,
            clock: None,
            stretch: 1.0,
            padding: 0,
            gain: 0.6,
            garble: |_| {},
            socket: VecDeque::new(),
            queues: vec![VecDeque::new(); streams],
            buffers: vec![Vec::new(); streams],
            due: vec![0.0; streams],
            outbox: VecDeque::new(),
            sequence: 0,
            noise: Box::new(noise(5)),
        }
    }

    fn take_in(&mut self, datagram: &[u8]) {
        let Some(sender) = self.difi.first() else {
            let value = |bytes: &[u8]| f32::from_le_bytes(bytes.try_into().unwrap());
            if datagram[8..].iter().all(|byte| *byte == 0) {
                self.queues[0].extend(vec![Complex32::ZERO; self.padding * self.width]);
            }
            let pairs = datagram[8..].chunks(8);
            return self.queues[0]
                .extend(pairs.map(|pair| Complex32::new(value(&pair[..4]), value(&pair[4..]))));
        };
        if let Some(queue) = self
            .queues
            .get_mut(usize::from(datagram[7]))
            .filter(|_| datagram[0] == 0x18)
        {
            queue.extend(sender.read(datagram));
        }
    }

    fn convert(&mut self, stream: usize) {
        let queue = &mut self.queues[stream];
        for _ in 0..self.clock.unwrap_or(queue.len() / self.width) {
            let has_row = queue.len() >= self.width;
            for _ in 0..self.width {
                let sample = if has_row {
                    queue.pop_front().unwrap()
                } else {
                    Complex32::ZERO
                };
                self.due[stream] += self.stretch;
                while self.due[stream] >= 1.0 {
                    self.due[stream] -= 1.0;
                    self.buffers[stream]
                        .push(sample * self.gain + self.noise.next().unwrap() * 3e-4);
                }
            }
        }
    }

    fn step(&mut self) -> Vec<Vec<u8>> {
        for _ in 0..DATAGRAMS_A_STEP {
            if self.outbox.is_empty()
                && let Some(datagram) = self.socket.pop_front()
            {
                self.take_in(&datagram);
            }
        }
        let mut out = Vec::new();
        for stream in 0..self.queues.len() {
            self.convert(stream);
            let size = self.buffer_rows * self.width;
            while self.buffers[stream].len() >= size {
                let buffer: Vec<_> = self.buffers[stream].drain(..size).collect();
                for part in buffer.chunks(if self.difi.is_empty() { 183 } else { 361 }) {
                    self.sequence += 1;
                    match self.difi.get_mut(stream) {
                        Some(sender) => sender.send(part, &mut out),
                        None => out.push(float_datagram(self.sequence, part)),
                    }
                }
            }
        }
        out.iter_mut().for_each(self.garble);
        self.outbox.extend(out);
        self.outbox
            .drain(..self.outbox.len().min(DATAGRAMS_A_STEP))
            .collect()
    }
}

/// With the window that a scenario has by default.
fn config(is_difi: bool, channels: usize) -> Config {
    let wire: Arc<dyn WireFormat> = if is_difi {
        Arc::new(Difi)
    } else {
        Arc::new(GnuRadio)
    };
    let stream = StreamSettings::new(channels, RATE as f64);
    let group = stream.group(&*wire).unwrap();
    let mut config = Config::new(wire, stream.clone(), stream, CHIPS);
    config.window_rows = 64 * group.rows / group.datagrams;
    config.max_frames_away = 256;
    config.frame_interval = Duration::from_micros(config.period().unwrap() as u64);
    config
}

#[derive(Debug)]
struct Outcome {
    /// With the chips that were sent.
    delivered: u64,
    /// From the first frame to the last frame's fate.
    time: Duration,
    mismatch: Option<Fault>,
}

fn run(config: &Config, mut radio: Radio, frames: u64, is_paced: bool) -> Result<Outcome, Fault> {
    let mut session = Session::new(config).unwrap();
    let chips: Vec<_> = noise(9)
        .take(CHIPS * config.outbound.channels)
        .map(|y| y * 0.1)
        .collect();
    let mut now = Duration::ZERO;
    let mut start = now;
    let mut is_listening = true;
    let mut sent = 0;
    let mut delivered = 0;
    let mut lost = 0;
    while delivered + lost < frames {
        now += STEP;
        assert!(now < Duration::from_secs(30), "the run does not end");
        if is_listening {
            start = now;
            is_listening =
                !session.has_answered() || session.poll_listening(now, Duration::from_millis(50));
        }
        let due = start + config.frame_interval * sent as u32;
        if is_listening && session.has_answered() {
            // Nothing is sent, to hear whether the radio has a clock.
        } else if is_listening || sent == frames || sent - delivered - lost == 256 {
            session.handle_idle(now, Idle::Stopped);
        } else if is_paced && now < due {
            session.handle_idle(now, Idle::BetweenFrames);
        } else if !session.is_sending() {
            if is_paced && session.handle_release(now, due) == Turn::GiveUp {
                lost += 1;
            } else {
                session.send_frame(sent, &chips).unwrap();
            }
            sent += 1;
        }
        while session.poll_transmit(now, usize::MAX, |datagram| {
            if radio.socket.len() < SOCKET_DATAGRAMS {
                radio.socket.push_back(datagram.to_vec());
            }
        }) {}
        for datagram in radio.step().into_iter().map(Some).chain([None]) {
            datagram.inspect(|datagram| session.handle_datagram(datagram));
            session.poll_events(now, |event| match event {
                Event::Delivered { chips: got, .. }
                    if got
                        .iter()
                        .zip(&chips)
                        .all(|(got, sent)| (got - sent).norm() < 0.04) =>
                {
                    delivered += 1
                }
                Event::Delivered { .. } | Event::Lost(_) => lost += 1,
                _ => {}
            });
        }
        session.poll_fault(now).map_or(Ok(()), Err)?;
    }
    Ok(Outcome {
        delivered,
        time: now - start,
        mismatch: session.statistics().mismatch,
    })
}

fn standard() -> Option<DifiSender> {
    Some(DifiSender::standard(RATE, 16))
}

#[test]
fn a_radio_that_answers_in_large_buffers_carries_every_frame_without_stalls() {
    for difi in [None, standard()] {
        for channels in [1, 3] {
            for is_paced in [false, true] {
                let config = config(difi.is_some(), channels);
                let radio = Radio {
                    buffer_rows: 32_768,
                    ..Radio::new(difi.clone(), channels)
                };
                let outcome = run(&config, radio, 200, is_paced).unwrap();
                let case = format!("{outcome:?}, {channels} channels, paced: {is_paced}, {difi:?}");
                assert_eq!(outcome.delivered, 200, "{case}");
                assert!(
                    outcome.time < config.frame_interval * 200 + Duration::from_millis(100),
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn a_radio_that_returns_more_than_it_is_sent_is_not_overrun() {
    // A little at a time, as by drift, and whole datagrams, as by duplicates.
    for (padding, frames) in [(2, 4000), (183, 200)] {
        let radio = Radio {
            padding,
            ..Radio::new(None, 1)
        };
        let outcome = run(&config(false, 1), radio, frames, false).unwrap();
        assert_eq!(outcome.delivered, frames, "padding {padding}");
    }
}

#[test]
fn a_radio_with_a_clock_and_large_buffers_is_kept_fed() {
    for difi in [None, standard()] {
        for is_paced in [false, true] {
            let config = config(difi.is_some(), 1);
            let radio = Radio {
                buffer_rows: 32_768,
                clock: Some(100),
                ..Radio::new(difi.clone(), 1)
            };
            let outcome = run(&config, radio, 400, is_paced).unwrap();
            let case = format!("{outcome:?}, paced: {is_paced}, {difi:?}");
            assert!(outcome.delivered >= 396, "{case}");
            assert!(
                outcome.time < config.frame_interval * 400 + Duration::from_millis(150),
                "{case}"
            );
        }
    }
}

#[test]
fn gr_difi_carries_frames_at_both_depths() {
    for bits in [8, 16] {
        let mut config = config(true, 1);
        for stream in [&mut config.outbound, &mut config.inbound] {
            stream.bits = bits;
            stream.little_endian = true;
        }
        let radio = Radio::new(Some(DifiSender::gr_difi(RATE, bits.into())), 1);
        let outcome = run(&config, radio, 500, false).unwrap();
        assert_eq!(
            (outcome.delivered, outcome.mismatch),
            (500, None),
            "{bits} bits"
        );
    }
}

fn fault(channels: usize, radio: Radio) -> Fault {
    let mut config = config(!radio.difi.is_empty(), channels);
    config.timeout = Duration::from_secs(1);
    run(&config, radio, 100, false).unwrap_err()
}

#[test]
fn a_difi_fault_names_the_setting() {
    let sender = |sender| Radio::new(Some(sender), 1);
    assert_eq!(
        fault(1, sender(DifiSender::gr_difi(RATE, 16))),
        Fault::ByteOrder
    );
    assert_eq!(
        fault(1, sender(DifiSender::gr_difi(RATE, 8))),
        Fault::BitDepth { bits: 8 }
    );
    assert_eq!(
        fault(3, Radio::new(standard(), 2)),
        Fault::Streams { streams: 2 }
    );
    let faster = Radio {
        stretch: 1.5,
        ..sender(DifiSender::standard(1_500_000, 16))
    };
    assert_eq!(fault(1, faster), Fault::SampleRate { hertz: 1_500_000 });
}

#[test]
fn a_gnuradio_fault_names_the_setting() {
    let garbled = |garble| Radio {
        garble,
        ..Radio::new(None, 1)
    };
    let stretched = |stretch, channels| Radio {
        stretch,
        ..Radio::new(None, channels)
    };
    let swap_values: fn(&mut Vec<u8>) = |bytes| bytes[8..].chunks_mut(4).for_each(<[u8]>::reverse);
    assert_eq!(fault(1, garbled(swap_values)), Fault::ByteOrder);
    assert_eq!(
        fault(1, garbled(|bytes| bytes[..8].reverse())),
        Fault::ByteOrder
    );
    let to_integers: fn(&mut Vec<u8>) = |bytes| {
        let codes = bytes.split_off(8);
        let code = |value: &[u8; 4]| ((f32::from_le_bytes(*value) * 32768.0) as i16).to_le_bytes();
        bytes.extend(codes.as_chunks().0.iter().flat_map(code));
    };
    assert_eq!(fault(1, garbled(to_integers)), Fault::SampleType);
    assert_eq!(fault(1, stretched(4.0, 1)), Fault::Streams { streams: 4 });
    assert_eq!(
        fault(3, stretched(2.0 / 3.0, 3)),
        Fault::Streams { streams: 2 }
    );
    let found = fault(3, stretched(1.1, 3));
    assert!(
        matches!(
            found,
            Fault::Stretched {
                per_mille: 1090..=1110
            }
        ),
        "{found:?}"
    );
}

#[test]
fn an_open_cable_blames_no_setting() {
    for difi in [None, standard(), Some(DifiSender::standard(RATE, 8))] {
        let radio = Radio {
            gain: 0.0,
            buffer_rows: 183,
            ..Radio::new(difi, 1)
        };
        assert_eq!(fault(1, radio), Fault::Unlocked);
    }
}

#[test]
fn another_rate_is_told_even_while_frames_come_back() {
    let radio = Radio::new(Some(DifiSender::standard(2 * RATE, 16)), 1);
    let outcome = run(&config(true, 1), radio, 5, false).unwrap();
    assert_eq!(
        outcome.mismatch,
        Some(Fault::SampleRate { hertz: 2 * RATE })
    );
}

#[test]
fn the_right_byte_order_is_never_blamed_at_any_gain() {
    for step in 0..40 {
        for noise_gain in [0.0, 1.0] {
            let radio = Radio {
                gain: 1.9 * 0.9f32.powi(step),
                noise: Box::new(noise(3).map(move |y| y * noise_gain)),
                ..Radio::new(standard(), 1)
            };
            assert_eq!(
                run(&config(true, 1), radio, 12, false).unwrap().mismatch,
                None
            );
        }
    }
}
