//! Joining a stream, and following its clock and its packet size.

use std::time::Duration;

use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use simolab_radio::{Counters, Event, Protocol, Reassembler, StreamFormat};

use crate::senders::{DifiSender, float_datagram};

pub(crate) struct Heard {
    pub(crate) samples: Vec<Complex32>,
    gaps: Vec<u64>,
    pub(crate) counters: Counters,
}

pub(crate) fn hear(format: &StreamFormat, datagrams: &[Vec<u8>]) -> Heard {
    let mut reassembler = Reassembler::new(format).unwrap();
    let mut samples = Vec::new();
    let mut gaps = Vec::new();
    for index in 0..datagrams.len() + 8 {
        if let Some(datagram) = datagrams.get(index) {
            reassembler.handle_datagram(datagram);
        }
        let now = Duration::from_secs(index.saturating_sub(datagrams.len()) as u64);
        while let Some(event) = reassembler.poll(now) {
            match event {
                Event::Samples(rows) => samples.extend_from_slice(rows),
                Event::Gap(rows) => gaps.push(rows),
            }
        }
    }
    Heard {
        samples,
        gaps,
        counters: reassembler.counters(),
    }
}

impl Heard {
    #[track_caller]
    fn assert_is(&self, expected: &[Complex32]) {
        let c = self.counters;
        let faults = [
            c.lost,
            c.duplicates,
            c.malformed,
            c.foreign,
            c.restarts,
            self.gaps.len() as u64,
        ];
        assert_eq!(faults, [0; 6], "{c:?}");
        assert!(
            self.samples == expected,
            "{} of {} samples",
            self.samples.len(),
            expected.len()
        );
    }
}

/// Exact in 8 bits, with a period that no packet size divides.
fn ramp(len: usize) -> Vec<Complex32> {
    (0..len)
        .map(|at| Complex32::new((at % 101) as f32, (at % 103) as f32) / 128.0)
        .collect()
}

/// Each channel sends `turn` packets before the next has its turn.
fn difi(
    sender: &DifiSender,
    channels: usize,
    sizes: &[usize],
    turn: usize,
) -> (Vec<Complex32>, Vec<Vec<u8>>) {
    let all = ramp(sizes.iter().sum::<usize>() * channels);
    let mut senders = vec![sender.clone(); channels];
    let mut datagrams = Vec::new();
    for sizes in sizes.chunks(turn) {
        for (channel, sender) in senders.iter_mut().enumerate() {
            sender.stream = channel as u32;
            for size in sizes {
                let own = all[sender.samples as usize * channels + channel..]
                    .iter()
                    .step_by(channels);
                sender.send(
                    &own.take(*size).copied().collect::<Vec<_>>(),
                    &mut datagrams,
                );
            }
        }
    }
    (all, datagrams)
}

fn floats(all: &[Complex32], sizes: &[usize]) -> Vec<Vec<u8>> {
    let mut rest = all;
    let datagram = |(size, sequence): (&usize, u64)| {
        float_datagram(sequence, rest.split_off(..*size).unwrap())
    };
    sizes.iter().zip(1..).map(datagram).collect()
}

#[test]
fn gr_difi_is_read_through_its_contexts_and_its_standing_clock() {
    for (bits, size, has_short_context) in [
        (8, 128, false),
        (8, 127, true),
        (16, 128, false),
        (16, 100, true),
    ] {
        for channels in [1, 2] {
            let sender = DifiSender {
                has_short_context,
                ..DifiSender::gr_difi(100_000, bits)
            };
            let (all, datagrams) = difi(&sender, channels, &vec![size; 2200], 20);
            let mut format = StreamFormat::new(Protocol::Difi, channels, 1e6);
            format.little_endian = true;
            hear(&format, &datagrams).assert_is(&all);
        }
    }
}

#[test]
fn gr_difi_is_joined_while_its_clock_stands_and_a_loss_still_shows() {
    let (all, mut datagrams) = difi(&DifiSender::gr_difi(100_000, 8), 1, &[128; 1200], 1);
    let format = StreamFormat::new(Protocol::Difi, 1, 1.0);
    hear(&format, &datagrams[301..]).assert_is(&all[300 * 128..]);
    datagrams.drain(400..403);
    let heard = hear(&format, &datagrams);
    assert_eq!((heard.counters.lost, heard.gaps), (3, vec![3 * 128]));
}

#[test]
fn samples_that_a_radio_drops_between_two_packets_are_a_gap() {
    let mut sender = DifiSender::standard(1_000_000, 16);
    let mut datagrams = Vec::new();
    for index in 0..40 {
        sender.samples += if index == 20 { 777 } else { 0 };
        sender.send(&ramp(100), &mut datagrams);
    }
    assert_eq!(
        hear(&StreamFormat::new(Protocol::Difi, 1, 1e6), &datagrams).gaps,
        [777]
    );
}

#[test]
fn a_stream_without_any_context_is_read_by_its_timestamps() {
    for (rate, bits) in [(1_000_000, 16), (1_000_000, 8), (3_000_000, 16)] {
        let (all, datagrams) = difi(&DifiSender::standard(rate, bits), 1, &[200; 40], 1);
        hear(&StreamFormat::new(Protocol::Difi, 1, 1e6), &datagrams[1..]).assert_is(&all);
    }
}

#[test]
fn a_packet_from_before_the_join_is_no_duplicate() {
    let (all, mut datagrams) = difi(&DifiSender::standard(1_000_000, 8), 1, &[200; 60], 1);
    datagrams.swap(10, 11);
    let heard = hear(&StreamFormat::new(Protocol::Difi, 1, 1.0), &datagrams[10..]);
    heard.assert_is(&all[10 * 200..]);
    assert_eq!(heard.counters.late, 1);
}

#[test]
fn streams_that_take_turns_by_whole_buffers_lose_nothing() {
    let (all, datagrams) = difi(&DifiSender::standard(1_000_000, 16), 4, &[256; 512], 128);
    let format = StreamFormat::new(Protocol::Difi, 4, 1e6);
    hear(&format, &datagrams).assert_is(&all);
    hear(&format, &datagrams[102..]).assert_is(&all[4 * 100 * 256..]);
}

#[test]
fn a_loss_and_a_restart_beside_a_change_of_size_are_counted_once() {
    let sizes = [[183; 30], [50; 30]].concat();
    let all = ramp(30 * 233);
    let mut datagrams = floats(&all, &sizes);
    datagrams.remove(40);
    datagrams.remove(20);
    datagrams.extend(floats(&all, &[90; 10]));
    let heard = hear(&StreamFormat::new(Protocol::GnuRadio, 1, 1e6), &datagrams);
    assert_eq!(heard.counters.restarts, 1);
    assert_eq!((heard.counters.lost, heard.gaps), (2, vec![183, 50, 0]));
    assert!(heard.samples.ends_with(&all[..900]));
}

fn any_sizes() -> impl Strategy<Value = Vec<usize>> {
    let runs = prop::collection::vec((2..700usize, 1..25usize), 2..12);
    runs.prop_map(|runs| {
        runs.into_iter()
            .flat_map(|(size, count)| vec![size; count])
            .collect()
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2), failure_persistence: None, cases: 48, ..Config::default() })]

    #[test]
    fn a_running_stream_is_joined_anywhere(
        rate in 1000..500_000_000u64,
        bits in prop::sample::select(vec![8, 16]),
        channels in 1..4usize,
        size in 20..400usize,
        skipped in 1..140usize,
    ) {
        let (all, datagrams) = difi(&DifiSender::standard(rate, bits), channels, &vec![2 * size; 200], 1);
        let before = datagrams[..skipped].iter().filter(|datagram| datagram[0] == 0x18).count();
        let first = before.div_ceil(channels) * 2 * size * channels;
        hear(&StreamFormat::new(Protocol::Difi, channels, 1e6), &datagrams[skipped..]).assert_is(&all[first..]);
    }

    #[test]
    fn both_protocols_follow_any_changes_of_size(sizes in any_sizes(), channels in 1..5usize) {
        let (all, datagrams) = difi(&DifiSender::standard(3_000_000, 16), channels, &sizes, 3);
        hear(&StreamFormat::new(Protocol::Difi, channels, 3e6), &datagrams).assert_is(&all);
        let rows = sizes.iter().sum::<usize>() / channels;
        let format = StreamFormat::new(Protocol::GnuRadio, channels, 3e6);
        hear(&format, &floats(&all, &sizes)).assert_is(&all[..rows * channels]);
    }

    #[test]
    fn damaged_headers_give_only_whole_finite_rows(
        sizes in any_sizes(),
        channels in 1..4usize,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..108usize, any::<u8>(), 0..8u8), 0..200),
    ) {
        let sender = DifiSender { context_every: 7, has_short_context: channels == 2, ..DifiSender::gr_difi(9000, 8) };
        let (all, packets) = difi(&sender, channels, &sizes, 2);
        for (protocol, mut datagrams) in [(Protocol::Difi, packets), (Protocol::GnuRadio, floats(&all, &sizes))] {
            for (which, at, byte, kind) in &edits {
                let datagram = which.get_mut(&mut datagrams);
                match (kind, datagram.get_mut(at % (*kind as usize * 14 + 10))) {
                    (0, _) => datagram.truncate(*at),
                    (_, Some(old)) => *old = *byte,
                    _ => {}
                }
            }
            let heard = hear(&StreamFormat::new(protocol, channels, 1e6), &datagrams[1..]);
            prop_assert!(heard.samples.len().is_multiple_of(channels));
            prop_assert!(heard.samples.iter().all(|y| y.norm_sqr().is_finite()));
            prop_assert!(heard.counters.accepted <= datagrams.len() as u64);
        }
    }
}
