//! A session in virtual time with a radio whose channels have delays and gains of their own.

use std::sync::Arc;
use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::ChannelHealth;
use simolab_radio::StreamSettings;
use simolab_radio::formats::gnuradio::GnuRadio;
use simolab_radio::session::{Config, Event, Fault, FrameDecoder, Idle, Session};

const CHIPS: usize = 256;
const CHANNELS: usize = 4;

fn payload(index: u64) -> Vec<Complex32> {
    let chip = |at: usize| Complex32::from_polar(0.3, index as f32 + (at * at % 101) as f32);
    (0..CHIPS * CHANNELS).map(chip).collect()
}

struct Bench {
    session: Session,
    replay: FrameDecoder,
    now: Duration,
    /// The radio: its delays, its count, and all that it was ever sent.
    delays: [usize; CHANNELS],
    count: u64,
    heard: Vec<Complex32>,
    sent: u64,
    delivered: Vec<u64>,
    replayed: Vec<u64>,
    lost: u64,
}

impl Bench {
    fn new(payload_bytes: usize, delays: [usize; CHANNELS]) -> Self {
        let mut stream = StreamSettings::new(CHANNELS, 1e6);
        stream.payload_bytes = payload_bytes;
        let config = Config::new(Arc::new(GnuRadio), stream.clone(), stream, CHIPS);
        Self {
            session: Session::new(&config).unwrap(),
            replay: FrameDecoder::new(&config).unwrap(),
            now: Duration::ZERO,
            delays,
            count: 1000,
            heard: Vec::new(),
            sent: 0,
            delivered: Vec::new(),
            replayed: Vec::new(),
            lost: 0,
        }
    }

    fn answer(&mut self, datagram: &[u8]) -> Vec<u8> {
        self.count += 1;
        let mut answer = self.count.to_le_bytes().to_vec();
        for pair in datagram[8..].as_chunks::<4>().0.as_chunks::<2>().0 {
            let index = self.heard.len();
            self.heard.push(Complex32::new(
                f32::from_le_bytes(pair[0]),
                f32::from_le_bytes(pair[1]),
            ));
            let channel = index % CHANNELS;
            let late = index.checked_sub(self.delays[channel] * CHANNELS);
            let sample =
                late.map_or(Complex32::ZERO, |index| self.heard[index]) / (1 + channel) as f32;
            answer.extend([sample.re, sample.im].map(f32::to_le_bytes).as_flattened());
        }
        answer
    }

    fn step(&mut self) -> Option<Fault> {
        self.now += Duration::from_millis(3);
        let mut datagrams = Vec::new();
        while self
            .session
            .poll_transmit(self.now, usize::MAX, |datagram| {
                datagrams.push(datagram.to_vec())
            })
        {}
        for datagram in datagrams {
            let answer = self.answer(&datagram);
            self.session.handle_datagram(&answer);
            self.session.poll_events(self.now, |event| match event {
                Event::Samples(samples) => self
                    .replay
                    .push(samples, |index, _| self.replayed.push(index)),
                Event::Gap(rows) => self.replay.skip(rows),
                Event::Delivered { index, chips, .. } => {
                    let is_right = chips
                        .iter()
                        .zip(payload(index))
                        .all(|(got, sent)| (got - sent).norm() < 0.01);
                    assert!(is_right, "frame {index}, {:?}", self.delays);
                    self.delivered.push(index);
                }
                Event::Lost(_) => self.lost += 1,
                _ => {}
            });
        }
        self.session.poll_fault(self.now)
    }

    fn idle_until(&mut self, is_done: fn(&Self) -> bool) -> Option<Fault> {
        for _ in 0..5000 {
            if is_done(self) {
                return None;
            }
            self.session.handle_idle(self.now, Idle::Stopped);
            if let Some(fault) = self.step() {
                return Some(fault);
            }
        }
        panic!("neither done nor a fault, {:?}", self.delays);
    }

    /// Sends frames until all have had their fate, and checks the delays that were found.
    fn carry(&mut self, frames: u64) {
        assert_eq!(self.idle_until(|bench| bench.session.has_answered()), None);
        let end = self.sent + frames;
        while self.sent < end {
            self.sent += u64::from(
                self.session
                    .send_frame(self.sent, &payload(self.sent))
                    .is_ok(),
            );
            assert_eq!(self.step(), None);
        }
        assert_eq!(
            self.idle_until(|bench| bench.delivered.len() as u64 + bench.lost == bench.sent),
            None
        );
        assert_eq!(self.delivered.last(), Some(&(end - 1)), "{:?}", self.delays);
        assert_eq!(self.replayed, self.delivered);
        let earliest = self.delays.iter().min().unwrap();
        let found = Vec::from_iter(self.session.channels().map(|channel| channel.delay));
        assert_eq!(found, self.delays.map(|delay| (delay - earliest) as f64));
    }
}

#[test]
fn skewed_channels_cost_no_frame_whether_or_not_datagrams_hold_whole_rows() {
    for delays in [
        [40, 40, 42, 40],
        [40, 40, 80, 40],
        [1, 0, 0, 0],
        [0, 0, 0, 1],
        [0, 0, 4096, 0],
        [4096, 0, 700, 2000],
    ] {
        for payload_bytes in [1448, 1472] {
            let mut bench = Bench::new(payload_bytes, delays);
            bench.carry(30);
            assert_eq!(bench.lost, 0, "{delays:?}, {payload_bytes}");
        }
    }
}

#[test]
fn the_channels_are_found_again_after_a_slip_and_after_a_restart() {
    let mut bench = Bench::new(1448, [0, 5, 0, 0]);
    bench.carry(20);
    for (delays, restarts) in [
        ([0, 5, 1, 0], false),
        ([900, 0, 33, 3000], true),
        ([900, 0, 33, 0], false),
        ([0; 4], true),
    ] {
        bench.delays = delays;
        if restarts {
            bench.count = 0;
        }
        bench.carry(60);
    }
    assert_eq!(bench.session.statistics().received.restarts, 2);
}

#[test]
fn a_channel_out_of_reach_ends_in_a_fault_and_is_named() {
    let mut bench = Bench::new(1448, [0, 6000, 0, 0]);
    assert_eq!(
        bench.idle_until(|bench| bench.session.has_answered()),
        Some(Fault::Unlocked)
    );
    let is_named = bench
        .session
        .channels()
        .map(|channel| channel.health == ChannelHealth::OutOfReach);
    assert_eq!(Vec::from_iter(is_named), [false, true, false, false]);
}
