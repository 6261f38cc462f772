//! Channels with delays and gains of their own, through a cable and over the air.

use num_complex::Complex32;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use simolab_phy::*;

const CHIPS: usize = 300;
const DATAGRAM: usize = 45;

fn gaussian(rng: &mut Xoshiro256PlusPlus) -> Complex32 {
    let mut uniform = || ((rng.next_u64() >> 40) as f32 + 0.5) / (1 << 24) as f32;
    Complex32::from_polar((-uniform().ln()).sqrt(), std::f32::consts::TAU * uniform())
}

fn payload(id: u32, channels: usize) -> Vec<Complex32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(id.into());
    (0..CHIPS * channels)
        .map(|_| 0.6 * gaussian(&mut rng))
        .collect()
}

/// One stream of samples for each channel.
#[derive(Clone)]
struct Link {
    format: BurstFormat,
    path: Path,
    period: usize,
    bursts: u32,
    streams: Vec<Vec<Complex32>>,
}

struct Outcome {
    /// The bursts that were intact once the channels had settled.
    frames: Vec<(u32, Vec<Complex32>)>,
    channels: Vec<ChannelStatus>,
}

impl Link {
    fn cable(channels: usize, hold: usize, bursts: u32) -> Self {
        Self::of(
            BurstFormat::new(CHIPS, hold, DATAGRAM * hold, 1),
            channels,
            bursts,
        )
    }

    fn of(format: BurstFormat, channels: usize, bursts: u32) -> Self {
        let period = format.rows() + 90;
        let mut samples = vec![Complex32::ZERO; bursts as usize * period * channels];
        for (out, id) in samples.chunks_mut(period * channels).zip(0..) {
            format.write(id, &vec![1.0; channels], &payload(id, channels), out);
        }
        let stream = |channel| {
            let own = samples.iter().skip(channel).step_by(channels).copied();
            let silence = |rows| std::iter::repeat_n(Complex32::ZERO, rows);
            silence(100).chain(own).chain(silence(6000)).collect()
        };
        Self {
            streams: (0..channels).map(stream).collect(),
            format,
            path: Path::Cable,
            period,
            bursts,
        }
    }

    /// One user, whom each antenna hears with a new Rayleigh fade every `coherence` rows.
    fn air(antennas: usize, hold: usize, bursts: u32, coherence: usize) -> Self {
        let mut link = Self::cable(1, hold, bursts);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        link.path = Path::Air;
        link.streams = vec![link.streams[0].clone(); antennas];
        for block in link
            .streams
            .iter_mut()
            .flat_map(|stream| stream.chunks_mut(coherence))
        {
            let fade = gaussian(&mut rng);
            block.iter_mut().for_each(|sample| *sample *= fade);
        }
        link
    }

    /// Adds noise of `amplitude` and a DC offset, and gives each channel a gain of its own.
    fn noisy(mut self, amplitude: f32) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        for (channel, stream) in self.streams.iter_mut().enumerate() {
            let gain = if self.path == Path::Cable {
                0.5 / (1 + channel) as f32
            } else {
                0.5
            };
            stream
                .iter_mut()
                .for_each(|x| *x = (*x + amplitude * gaussian(&mut rng)) * gain + 0.02);
        }
        self
    }

    /// From `row` on, each channel is that much later.
    fn delayed(mut self, row: usize, delays: &[f64]) -> Self {
        for (stream, delay) in self.streams.iter_mut().zip(delays) {
            let old = stream.clone();
            let at = |row: f64| old.get(row.max(0.0) as usize).copied().unwrap_or(old[0]);
            for (row, sample) in stream.iter_mut().enumerate().skip(row) {
                let time = row as f64 - delay;
                let late = (time - time.floor()) as f32;
                *sample = at(time.floor()) * (1.0 - late) + at(time.floor() + 1.0) * late;
            }
        }
        self
    }

    fn receive(&self, push: usize) -> Outcome {
        self.receive_without(push, 0..0)
    }

    fn receive_without(&self, push: usize, gap: std::ops::Range<usize>) -> Outcome {
        let channels = self.streams.len();
        let mut synchronizer = Synchronizer::new(&self.format, self.path, channels, 1.0);
        let mut chips = vec![Complex32::ZERO; CHIPS * channels];
        let mut frames = Vec::new();
        let mut has_settled = false;
        let end = self.bursts as usize * self.period + 4500;
        for rows in [0..gap.start, gap.end..end] {
            if rows.start > 0 {
                synchronizer.skip(gap.len() as u64);
            }
            let row = |row| self.streams.iter().map(move |stream| stream[row]);
            let samples: Vec<Complex32> = rows.flat_map(row).collect();
            let mut rest = &samples[..];
            while !rest.is_empty() {
                rest = &rest[synchronizer.push(&rest[..rest.len().min(push * channels)])..];
                while let Some(burst) = synchronizer.poll(&mut chips) {
                    has_settled |= burst.intact && burst.settled;
                    frames.extend((burst.intact && has_settled).then(|| (burst.id, chips.clone())));
                }
            }
        }
        Outcome {
            frames,
            channels: synchronizer.channels().collect(),
        }
    }
}

impl Outcome {
    /// Every frame is what was sent, on all channels but `dead`, and those from `first` on all came.
    #[track_caller]
    fn assert_sent(&self, link: &Link, first: u32, dead: Option<usize>) {
        let channels = link.streams.len();
        for (id, chips) in &self.frames {
            for (index, (got, sent)) in chips.iter().zip(payload(*id, channels)).enumerate() {
                let sent = if dead == Some(index % channels) {
                    Complex32::ZERO
                } else {
                    sent
                };
                assert!(
                    (got - sent).norm() < 0.3,
                    "burst {id}, value {index}: {:?}",
                    self.channels
                );
            }
        }
        self.assert_complete(link, first);
    }

    #[track_caller]
    fn assert_complete(&self, link: &Link, first: u32) {
        let ids = self.frames.iter().map(|frame| frame.0);
        let late: Vec<u32> = ids.filter(|id| *id >= first).collect();
        assert_eq!(
            late,
            Vec::from_iter(first..link.bursts),
            "{:?}",
            self.channels
        );
    }

    #[track_caller]
    fn assert_delays(&self, delays: &[f64], tolerance: f64) {
        let earliest = delays.iter().copied().fold(f64::INFINITY, f64::min);
        for (channel, delay) in self.channels.iter().zip(delays) {
            assert_eq!(
                channel.health,
                ChannelHealth::Aligned,
                "{:?}",
                self.channels
            );
            assert!(
                (channel.delay - (delay - earliest)).abs() <= tolerance,
                "{delays:?}: {:?}",
                self.channels
            );
        }
    }
}

#[test]
fn each_channels_delay_and_gain_is_taken_out() {
    let period = Link::cable(1, 1, 1).period as f64;
    let cases: [&[f64]; 8] = [
        &[0.0, 0.0, 2.0, 0.0],
        &[0.0, 0.0, 40.0, 0.0],
        &[1.0, 0.0],
        &[0.0, 4096.0],
        &[4096.0, 0.0],
        &[0.0, period, 3.0 * period],
        &[2048.0, 0.0, 4096.0, 17.0],
        &[300.0, 200.0, 100.0, 0.0, 1.0, 2.0],
    ];
    for (delays, hold) in cases
        .into_iter()
        .flat_map(|case| [1, 2, 4].map(|hold| (case, hold)))
    {
        let link = Link::cable(delays.len(), hold, 50)
            .delayed(0, delays)
            .noisy(0.01);
        let outcome = link.receive(1000);
        outcome.assert_sent(&link, 40, None);
        outcome.assert_delays(delays, 0.05);
        let gain = outcome.channels[1].marker / outcome.channels[0].marker;
        assert!((gain - 0.25).abs() < 0.01, "{gain}");
        assert!(outcome.frames == link.receive(7).frames, "{delays:?}");
    }
}

#[test]
fn oversampling_finds_fractions_with_or_without_the_order_check() {
    for delays in [[0.0, 0.5, 0.25], [1.3, 0.0, 2.6], [0.2, 700.7, 4095.9]] {
        for (hold, checks_order) in [(4, false), (4, true), (8, true)] {
            let mut format = BurstFormat::new(CHIPS, hold, DATAGRAM * hold, 1);
            if checks_order {
                format = format.with_order_check();
            }
            let link = Link::of(format, 3, 20).delayed(0, &delays).noisy(0.01);
            let outcome = link.receive(500);
            outcome.assert_sent(&link, 14, None);
            outcome.assert_delays(&delays, 0.2);
        }
    }
}

#[test]
fn a_channel_that_slips_anywhere_spoils_no_frame_and_is_found_again() {
    for hold in [1, 4] {
        let link = Link::cable(3, hold, 60).noisy(0.01);
        let slips = [
            1.0,
            -1.0,
            2.0,
            -45.0,
            130.0,
            link.period as f64,
            -2000.0,
            4096.0,
        ];
        for (index, slip) in slips.into_iter().cycle().take(24).enumerate() {
            let mut delays = [0.0; 3];
            delays[index % 3] = slip;
            let link = link
                .clone()
                .delayed(10 * link.period + index * link.period / 24, &delays);
            let outcome = link.receive(300);
            outcome.assert_sent(&link, 50, None);
            outcome.assert_delays(&delays, 0.05);
        }
    }
}

#[test]
fn a_gap_costs_only_the_frames_that_it_touches_on_some_channel() {
    let link = Link::cable(2, 1, 70).delayed(0, &[0.0, 3000.0]).noisy(0.01);
    let start = 50 * link.period + 300;
    let outcome = link.receive_without(100, start..start + 10);
    outcome.assert_sent(&link, 51, None);
    let lost = (40..70).filter(|id| outcome.frames.iter().all(|frame| frame.0 != *id));
    assert_eq!(lost.count(), 2);
}

#[test]
fn dead_and_swapped_channels_are_named() {
    for (dead, checks_order) in [(0, false), (2, false), (0, true)] {
        let mut format = BurstFormat::new(CHIPS, 1, DATAGRAM, 1);
        if checks_order {
            format = format.with_order_check();
        }
        let mut link = Link::of(format, 4, 50);
        link.streams[dead].fill(Complex32::ZERO);
        link.streams.swap(1, 3);
        let link = link.delayed(0, &[0.0, 9.0]).noisy(0.01);
        let outcome = link.receive(100);
        outcome.assert_sent(&link, 40, Some(dead));
        assert_eq!(outcome.channels[dead].health, ChannelHealth::Dead);
        let swaps = Vec::from_iter(outcome.channels.iter().map(|channel| channel.swapped_with));
        assert_eq!(swaps, [None, Some(3), None, Some(1)]);
    }
}

#[test]
fn a_channel_out_of_reach_is_named_and_nothing_is_delivered() {
    for link in [Link::cable(4, 1, 120), Link::air(4, 1, 120, 1)] {
        let outcome = link
            .delayed(0, &[0.0, 0.0, 0.0, 5000.0])
            .noisy(0.05)
            .receive(100);
        assert_eq!(outcome.frames.len(), 0);
        assert_eq!(outcome.channels[3].health, ChannelHealth::OutOfReach);
    }
}

#[test]
fn antennas_are_aligned_through_fading() {
    let delays = [0.0, 3.0, 4096.0, 80.0, 1.0, 999.0, 2500.0, 0.0];
    for (hold, coherence) in [(1, 1), (1, 200), (1, 3000), (4, 4), (4, 5000)] {
        let link = Link::air(8, hold, 150, coherence)
            .delayed(0, &delays)
            .noisy(0.15);
        let outcome = link.receive(200);
        outcome.assert_complete(&link, 110);
        outcome.assert_delays(&delays, 0.4);
        assert!(outcome.frames == link.receive(33).frames);
    }
}

#[test]
fn an_antenna_as_weak_as_its_noise_is_found_over_many_bursts() {
    let mut delays = [0.0; 64];
    delays[5] = 2.0;
    delays[9] = 3000.0;
    let link = Link::air(64, 1, 160, 1).delayed(0, &delays).noisy(1.0);
    let outcome = link.receive(200);
    outcome.assert_complete(&link, 140);
    outcome.assert_delays(&delays, 0.0);
}

#[test]
fn fades_and_a_noisy_antenna_cost_aligned_antennas_no_frame() {
    for (hold, coherence) in [(1, 1), (1, 150), (1, 20_000), (4, 4), (4, 3000)] {
        let mut link = Link::air(16, hold, 200, coherence).noisy(0.3);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
        link.streams[3]
            .iter_mut()
            .for_each(|x| *x += 0.4 * gaussian(&mut rng));
        let outcome = link.receive(200);
        outcome.assert_complete(&link, outcome.frames[0].0);
        assert!(outcome.frames.len() > 120);
        assert!(
            outcome
                .channels
                .iter()
                .all(|channel| channel.moves == 0 && channel.delay == 0.0)
        );
    }
}

#[test]
fn an_antenna_that_slips_stops_the_frames_until_it_is_found() {
    let link = Link::air(16, 1, 80, 1).noisy(0.15);
    let aligned = link.receive(200);
    for slip in [1.0, -2.0, 300.0, link.period as f64] {
        let mut delays = [0.0; 16];
        delays[7] = slip;
        let link = link.clone().delayed(20 * link.period + 300, &delays);
        let outcome = link.receive(200);
        outcome.assert_complete(&link, 60);
        outcome.assert_delays(&delays, 0.0);
        for (id, chips) in &outcome.frames {
            let right = &aligned
                .frames
                .iter()
                .find(|frame| frame.0 == *id)
                .unwrap()
                .1;
            assert!(
                chips.iter().zip(right).all(|(a, b)| (a - b).norm() < 0.2),
                "burst {id}"
            );
        }
    }
}
