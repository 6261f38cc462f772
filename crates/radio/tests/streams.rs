//! Encoding and reassembly, in virtual time.

use std::time::Duration;

use num_complex::Complex32;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use simolab_radio::sigmf::{Metadata, SampleType};
use simolab_radio::*;

fn format(protocol: Protocol, channels: usize) -> StreamFormat {
    let mut format = StreamFormat::new(protocol, channels, 3e6);
    format.payload_bytes = 112;
    format
}

/// Each sample names its row and its channel, exactly also in 16 bits.
fn sample(row: usize, channel: usize) -> Complex32 {
    Complex32::new(row as f32 / 32768.0, channel as f32 / 64.0)
}

fn encode(format: &StreamFormat, start: u64, samples: &[Complex32]) -> Vec<Vec<u8>> {
    let (mut encoder, mut datagrams) = (Encoder::new(format, start).unwrap(), Vec::new());
    samples
        .chunks(50)
        .for_each(|part| encoder.push(part, |datagram| datagrams.push(datagram.to_vec())));
    datagrams
}

fn datagrams(format: &StreamFormat, start: u64, rows: usize) -> Vec<Vec<u8>> {
    let samples: Vec<_> = (0..rows * format.channels)
        .map(|at| sample(at / format.channels, at % format.channels))
        .collect();
    encode(format, start, &samples)
}

/// A reassembler that checks that every row is in line, and keeps the rows' numbers and the gaps.
struct Listener {
    reassembler: Reassembler,
    channels: usize,
    rows: Vec<usize>,
    gaps: Vec<u64>,
}

impl Listener {
    fn new(format: &StreamFormat) -> Self {
        Self {
            reassembler: Reassembler::new(format).unwrap(),
            channels: format.channels,
            rows: vec![],
            gaps: vec![],
        }
    }

    fn poll(&mut self, micros: u64) {
        while let Some(event) = self.reassembler.poll(Duration::from_micros(micros)) {
            let samples = match event {
                Event::Samples(samples) => samples,
                Event::Gap(rows) => {
                    self.gaps.push(rows);
                    continue;
                }
            };
            for row in samples.chunks(self.channels) {
                let number = (row[0].re * 32768.0) as usize;
                assert_eq!(
                    row,
                    (0..self.channels)
                        .map(|channel| sample(number, channel))
                        .collect::<Vec<_>>()
                );
                self.rows.push(number);
            }
        }
    }

    fn hear<'a>(&mut self, datagrams: impl IntoIterator<Item = &'a Vec<u8>>) -> Counters {
        for datagram in datagrams {
            self.reassembler.handle_datagram(datagram);
            self.poll(0);
        }
        self.reassembler.counters()
    }
}

#[test]
fn gnuradio_datagrams_have_a_sequence_from_one_and_float_pairs() {
    let datagrams = datagrams(&format(Protocol::GnuRadio, 2), 0, 13);
    assert_eq!(datagrams.len(), 2);
    assert_eq!(datagrams[1][..8], 2u64.to_le_bytes());
    assert_eq!(
        datagrams[1][8..16],
        [
            (6.0f32 / 32768.0).to_le_bytes(),
            (1.0f32 / 64.0).to_le_bytes()
        ]
        .concat()
    );
}

#[test]
fn an_overtaken_datagram_is_waited_for_and_then_given_up() {
    let format = format(Protocol::GnuRadio, 1);
    let (all, mut listener) = (datagrams(&format, 0, 13 * 6), Listener::new(&format));
    listener.hear([&all[0], &all[2], &all[1], &all[1], &all[4], &all[5]]);
    listener.poll(1999);
    assert_eq!((listener.rows.len(), listener.gaps.len()), (39, 0));
    listener.poll(2000);
    assert_eq!((listener.rows.len(), &listener.gaps[..]), (65, &[13][..]));
    let counters = listener.hear([&all[3], &vec![], &all[0][..50].to_vec()]);
    let Counters {
        accepted,
        lost,
        duplicates,
        reordered,
        late,
        empty,
        malformed,
        ..
    } = counters;
    assert_eq!(
        [
            accepted, lost, duplicates, reordered, late, empty, malformed
        ],
        [5, 1, 1, 1, 1, 1, 1]
    );
}

#[test]
fn counters_and_clocks_wrap_without_a_gap() {
    for (protocol, start) in [
        (Protocol::GnuRadio, u64::MAX - 7),
        (Protocol::Difi, u64::from(u32::MAX)),
    ] {
        let mut format = format(protocol, 2);
        format.sample_rate = 700.0;
        let mut listener = Listener::new(&format);
        listener.hear(&datagrams(&format, start, 13 * 21 * 6));
        assert!(listener.rows.iter().copied().eq(0..13 * 21 * 6) && listener.gaps.is_empty());
    }
}

#[test]
fn a_loss_of_exactly_sixteen_difi_packets_shows_in_the_timestamps() {
    let format = format(Protocol::Difi, 1);
    let (mut all, mut listener) = (datagrams(&format, 0, 21 * 60), Listener::new(&format));
    all.drain(10..26);
    assert_eq!(listener.hear(&all).lost, 16);
    assert_eq!(listener.gaps, [16 * 21]);
}

#[test]
fn a_late_start_and_a_restart_keep_the_channels_in_line() {
    for protocol in [Protocol::GnuRadio, Protocol::Difi] {
        let format = format(protocol, 3);
        let (all, mut listener) = (datagrams(&format, 0, 2000), Listener::new(&format));
        assert_eq!(listener.hear(&all[8..]).lost, 0);
        let heard = listener.rows.len();
        assert_eq!(listener.hear(&all).restarts, 1);
        assert!(
            heard > 1900 && listener.rows.len() > heard + 1400 && listener.gaps == [0],
            "{protocol:?}"
        );
    }
}

#[test]
fn one_stray_datagram_does_not_move_the_stream_but_a_long_outage_does() {
    let format = format(Protocol::GnuRadio, 1);
    let (all, far, mut listener) = (
        datagrams(&format, 0, 130),
        datagrams(&format, 1_000_000, 130),
        Listener::new(&format),
    );
    assert_eq!(
        listener
            .hear(all[..5].iter().chain(&far[..1]).chain(&all[5..]))
            .foreign,
        1
    );
    assert_eq!((listener.rows.len(), listener.gaps.len()), (130, 0));
    assert_eq!(listener.hear(&far).lost, 999_992);
    assert_eq!(listener.gaps, [13 * 999_992]);
}

#[test]
fn difi_follows_its_context_to_any_depth_and_byte_order() {
    for (bits, little_endian) in (4..=16).map(|bits| (bits, false)).chain([(16, true)]) {
        let mut sender = StreamFormat::new(Protocol::Difi, 1, 1234.5);
        (sender.bits, sender.little_endian) = (bits, little_endian);
        let mut reader = StreamFormat::new(Protocol::Difi, 1, 1e6);
        reader.little_endian = little_endian;
        let rows = sender.group().unwrap().rows;
        let mut sent: Vec<_> = (0..3 * rows)
            .map(|i| Complex32::from_polar(0.8, i as f32))
            .collect();
        sent[7] = Complex32::new(-3.0, 0.0);
        let (mut reassembler, mut heard) = (Reassembler::new(&reader).unwrap(), Vec::new());
        encode(&sender, 9, &sent)
            .iter()
            .for_each(|datagram| reassembler.handle_datagram(datagram));
        while let Some(Event::Samples(samples)) = reassembler.poll(Duration::ZERO) {
            heard.extend_from_slice(samples);
        }
        sent[7].re = -1.0;
        assert_eq!(
            (heard.len(), reassembler.counters().clipped),
            (sent.len(), 1),
            "{bits} bits"
        );
        assert!(
            heard
                .iter()
                .zip(&sent)
                .all(|(a, b)| (a - b).l1_norm() <= 2.001 * 0.5f32.powi(bits.into())),
            "{bits} bits"
        );
    }
}

#[cfg(vita49)]
#[test]
fn the_vita49_crate_reads_our_packets() {
    use vita49::prelude::*;
    let mut format = format(Protocol::Difi, 2);
    format.first_stream_id = 5;
    let (mut data, mut contexts) = (0, 0);
    for datagram in datagrams(&format, 77, 21 * 70) {
        let packet = Vrt::try_from(&datagram[..]).unwrap();
        assert_eq!(
            (packet.class_id().unwrap().oui(), packet.integer_timestamp()),
            (0x6A_621E, Some(77))
        );
        if let Ok(context) = packet.payload().context() {
            assert_eq!(
                (context.sample_rate_sps(), context.bandwidth_hz()),
                (Some(3e6), Some(3e6))
            );
            contexts += 1;
            continue;
        }
        let (index, channel) = (data / 2, data % 2);
        assert_eq!(
            (packet.stream_id(), packet.header().packet_count()),
            (Some(5 + channel as u32), index as u8 % 16)
        );
        assert_eq!(packet.fractional_timestamp(), Some(index * 7_000_000));
        let first = [
            (21 * index as i16).to_be_bytes(),
            (512 * channel as i16).to_be_bytes(),
        ]
        .concat();
        assert_eq!(
            (
                packet.signal_payload().unwrap().len(),
                &packet.signal_payload().unwrap()[..4]
            ),
            (84, &first[..])
        );
        data += 1;
    }
    assert_eq!((data, contexts), (140, 4));
}

#[test]
fn the_watchdog_times_only_what_is_unanswered() {
    let (mut watchdog, at) = (Watchdog::new(Duration::from_secs(4)), Duration::from_secs);
    assert_eq!(watchdog.poll(at(100)), Health::Alive);
    watchdog.handle_sent(at(100));
    watchdog.handle_sent(at(103));
    assert_eq!(
        [103, 104].map(|time| watchdog.poll(at(time))),
        [Health::Alive, Health::Silent]
    );
    watchdog.handle_samples(at(104));
    assert_eq!(watchdog.poll(at(105)), Health::Unlocked);
    watchdog.handle_answer();
    assert_eq!(watchdog.poll(at(999)), Health::Alive);
}

#[test]
fn sigmf_gaps_survive_the_file_and_integers_are_scaled() {
    let mut metadata = Metadata::new(2, 1e6);
    [(10, 5), (10, 2), (30, 0), (40, 1)]
        .into_iter()
        .for_each(|(start, missing)| metadata.mark_gap(start, missing));
    let read = Metadata::from_json(metadata.to_json().as_bytes()).unwrap();
    assert_eq!(
        read.gaps().collect::<Vec<_>>(),
        [(0, 0), (10, 7), (30, 0), (40, 1)]
    );
    assert_eq!(read.captures[3].global_index, Some(48));
    for (kind, bytes) in [
        (SampleType::Ci8, &[64, 128, 1][..]),
        (SampleType::Ci16Le, &[0, 64, 0, 128]),
        (SampleType::Ci16Be, &[64, 0, 128, 0]),
    ] {
        assert_eq!(
            kind.decode(bytes).collect::<Vec<_>>(),
            [Complex32::new(0.5, -1.0)]
        );
    }
}

fn any_format() -> impl Strategy<Value = StreamFormat> {
    (
        prop::sample::select(vec![Protocol::GnuRadio, Protocol::Difi]),
        1..20usize,
    )
        .prop_map(|(protocol, channels)| format(protocol, channels))
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_order_with_loss_and_duplicates_gives_true_rows_and_exact_gaps(
        format in any_format(),
        fates in prop::collection::vec((0..12u8, 0..9usize), 200),
    ) {
        let all = datagrams(&format, 0, 13 * 21 * 2);
        let mut arrivals: Vec<(usize, &Vec<u8>)> = Vec::new();
        for (index, (datagram, (fate, delay))) in all.iter().zip(fates.iter().cycle()).enumerate() {
            arrivals.extend((0..[0, 2, 1][usize::from(*fate).min(2)]).map(|copy| (index + delay * (copy + 1), datagram)));
        }
        arrivals.sort_by_key(|arrival| arrival.0);
        let mut listener = Listener::new(&format);
        let counters = listener.hear(arrivals.iter().map(|arrival| arrival.1));
        (1..200).for_each(|step| listener.poll(step * 2000));
        prop_assert_eq!(counters.restarts, 0);
        prop_assert!(listener.rows.is_sorted_by(|a, b| a < b));
        let skipped = listener.rows.windows(2).map(|pair| (pair[1] - pair[0] - 1) as u64).filter(|rows| *rows > 0).sum::<u64>();
        let reported = listener.gaps.iter().sum::<u64>();
        prop_assert!(skipped <= reported && reported <= skipped + 546 - listener.rows.last().map_or(0, |row| *row as u64));
    }

    #[test]
    fn reordering_alone_loses_nothing(format in any_format(), delays in prop::collection::vec(0..9usize, 50)) {
        let all = datagrams(&format, 0, 13 * 21);
        let mut order: Vec<usize> = (0..all.len()).collect();
        order[2..].sort_by_key(|index| index + delays[index % 50]);
        let mut listener = Listener::new(&format);
        listener.hear(order.iter().map(|index| &all[*index]));
        prop_assert!(listener.rows.iter().copied().eq(0..13 * 21));
    }

    #[test]
    fn arbitrary_bytes_give_only_whole_finite_rows(
        format in any_format(),
        edits in prop::collection::vec((0..400usize, 0..112usize, any::<u8>()), 0..300),
        junk in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..130), 0..20),
    ) {
        let mut all = datagrams(&format, 0, 300);
        for (datagram, at, byte) in edits {
            let count = all.len();
            all[datagram % count].get_mut(at).into_iter().for_each(|old| *old = byte);
        }
        junk.into_iter().enumerate().for_each(|(index, junk)| all.insert(index, junk));
        let mut reassembler = Reassembler::new(&format).unwrap();
        for (index, datagram) in all.iter().enumerate() {
            reassembler.handle_datagram(datagram);
            let _ = Metadata::from_json(datagram);
            while let Some(event) = reassembler.poll(Duration::from_micros(300 * index as u64)) {
                if let Event::Samples(samples) = event {
                    prop_assert!(samples.len() % format.channels == 0 && samples.iter().all(|y| y.norm_sqr().is_finite()));
                }
            }
        }
    }
}
