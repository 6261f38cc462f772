//! A converter of 12 bits in words of 16.

use num_complex::Complex32;
use simolab_radio::{Protocol, StreamFormat};

use crate::senders::{DifiSender, float_datagram, noise};
use crate::streams::hear;

/// The clipped samples that are counted in DIFI, and in floats of both usual scales.
fn counted(codes: &[Complex32]) -> [u64; 3] {
    let scaled = |part: &[Complex32], full: f32| part.iter().map(|y| y / full).collect::<Vec<_>>();
    let mut sender = DifiSender::standard(1_000_000, 16);
    let mut packets = Vec::new();
    for part in codes.chunks(183) {
        sender.send(&scaled(part, 32768.0), &mut packets);
    }
    let floats = |full| {
        let parts = codes.chunks(183).zip(1..);
        parts
            .map(|(part, sequence)| float_datagram(sequence, &scaled(part, full)))
            .collect()
    };
    [
        (Protocol::Difi, packets),
        (Protocol::GnuRadio, floats(32768.0)),
        (Protocol::GnuRadio, floats(32767.0)),
    ]
    .map(|(protocol, datagrams)| {
        hear(&StreamFormat::new(protocol, 1, 1e6), &datagrams)
            .counters
            .clipped
    })
}

fn convert(signal: impl Iterator<Item = Complex32>) -> Vec<Complex32> {
    let code = |value: f32| value.round().clamp(-2048.0, 2047.0);
    signal
        .take(20_000)
        .map(|y| Complex32::new(code(y.re), code(y.im)))
        .collect()
}

#[test]
fn clipping_is_seen_at_either_end_of_the_word() {
    for (deviation, offset) in [(650.0, 0.0), (1500.0, 0.0), (1e5, 0.0), (300.0, 1500.0)] {
        let codes = convert(noise(1).map(|y| y * deviation + offset));
        let at_ends = codes
            .iter()
            .filter(|y| y.re.abs().max(y.im.abs()) >= 2047.0)
            .count() as u64;
        assert!(at_ends > 20);
        assert_eq!(counted(&codes), [at_ends; 3], "{deviation}");
        // At the top of the word, the last 16 codes count.
        let shifted: Vec<_> = codes.iter().map(|y| y * 16.0).collect();
        for count in counted(&shifted) {
            assert!(
                (at_ends..at_ends * 5 / 4).contains(&count),
                "{count} of {at_ends}"
            );
        }
    }
}

#[test]
fn a_weak_or_a_noiseless_signal_is_not_taken_for_clipping() {
    for step in 0..60 {
        let deviation = 0.5 * 1.16f32.powi(step);
        let weak = noise(step as u64).take(20_000).map(|y| y * deviation);
        let codes: Vec<_> = weak
            .map(|y| Complex32::new(y.re.round(), y.im.round()))
            .collect();
        assert_eq!(counted(&codes), [0; 3], "{deviation}");
    }
    for peak in [127.0, 128.0, 511.0, 2046.0, 2047.0, 2048.0, 8191.0] {
        let shapes: [fn(u32) -> Complex32; 5] = [
            |_| Complex32::ONE,
            |at| Complex32::I.powu(at % 4) * (at % 3).min(1) as f32,
            |at| Complex32::new(1.0, 1.0) * Complex32::I.powu(at % 4),
            |at| Complex32::from_polar(1.0, at as f32),
            |at| {
                if at % 2 == 0 {
                    Complex32::ONE
                } else {
                    Complex32::from_polar(1.0, at as f32)
                }
            },
        ];
        for (index, shape) in shapes.into_iter().enumerate() {
            let codes: Vec<_> = (0..5000).map(|at| shape(at) * peak).collect();
            assert_eq!(counted(&codes), [0; 3], "shape {index} at {peak}");
        }
    }
}
