//! A wire format from outside, through the registry and the software radio.

use num_complex::Complex32;
use simolab_orchestrator::parts::{Parts, Recipe, WireFormat};
use simolab_radio::{Batch, FormatError, Group, Packet, StreamSettings};

use super::loopback::{while_serving, with_radio};
use super::*;

const HEADER: usize = 8;

/// The number of the first sample, then pairs of 16-bit integers.
#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Counted {
    full_scale: f32,
}

impl WireFormat for Counted {
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError> {
        Ok(Group::interleaved(
            stream,
            (stream.payload_bytes - HEADER) / 4,
        ))
    }

    fn write(
        &self,
        _: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    ) {
        let first = batch.index * batch.samples.len() as u64;
        buffer[..HEADER].copy_from_slice(&first.to_be_bytes());
        let values = batch
            .samples
            .iter()
            .flat_map(|sample| [sample.re, sample.im]);
        for (bytes, value) in buffer[HEADER..].as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = ((value * self.full_scale).round() as i16).to_be_bytes();
        }
        send(&buffer[..HEADER + 4 * batch.samples.len()]);
    }

    fn parse(&self, stream: &StreamSettings, datagram: &[u8], samples: &mut [Complex32]) -> Packet {
        let Some((header, body)) = datagram.split_first_chunk() else {
            return Packet::Malformed;
        };
        let (pairs, rest) = body.as_chunks();
        if pairs.len() > samples.len() || !rest.is_empty() {
            return Packet::Malformed;
        }
        let value = |bytes| f32::from(i16::from_be_bytes(bytes)) / self.full_scale;
        for (sample, &[a, b, c, d]) in samples.iter_mut().zip(pairs) {
            *sample = Complex32::new(value([a, b]), value([c, d]));
        }
        let first = u64::from_be_bytes(*header);
        Packet::Data {
            position: first.into(),
            channel: (first % stream.channels as u64) as usize,
            samples: pairs.len(),
        }
    }
}

#[test]
fn a_session_in_a_format_of_ones_own_meets_theory() {
    let mut parts = Parts::default();
    parts.add_wire_format("counted", "1", |setup| {
        setup.options::<Counted>().map(Recipe::wire_format)
    });
    let mut source = Source::from_bytes(BASE.as_bytes(), "test.yaml".as_ref()).unwrap();
    let keys = [
        "radio.protocol=counted",
        "radio.options.full_scale=2047",
        "run.mode=batch",
    ];
    for assignment in with_radio(&keys) {
        source.set(&assignment).unwrap();
    }
    let campaign = Campaign::with_parts(source, &parts).unwrap();
    let mut report = while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}));
    assert_eq!(report.fault, None);
    let point = report.points.remove(0);
    let errors = point.errors.unwrap();
    let ratio = errors.sser.unwrap() / point.design.sser;
    assert!(
        errors.symbol_errors > 4000 && (0.9..1.1).contains(&ratio),
        "{ratio}"
    );
}
