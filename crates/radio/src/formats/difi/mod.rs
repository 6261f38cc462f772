//! DIFI's data and context packets, a profile of VITA 49.2. Everything is big-endian.

mod layout;
mod read;
mod write;

use num_complex::Complex32;

use self::layout::{
    BITS, CONTEXT_BYTES, Context, HERTZ, PROLOGUE_BYTES, Timestamp, is_rate, samples_in,
};
use self::read::{Body, read_packet};
use self::write::Stamp;
use crate::wire::{
    Batch, FormatError, Group, Packet, Reading, StreamSettings, WireFormat, WireProperties,
};

/// Each stream repeats its context this often, for a reader that starts late or loses it.
const PACKETS_PER_CONTEXT: u64 = 64;
/// A timestamp may be off by this many samples. Those in the consortium's own capture come from a clock
/// that ticks more slowly than the samples do.
const TIMESTAMP_JITTER: usize = 8;

/// A stream of timestamped integer samples for each channel. A position is the timestamp.
#[derive(Debug, Clone, Copy, Default)]
pub struct Difi;

impl WireFormat for Difi {
    fn group(&self, stream: &StreamSettings) -> Result<Group, FormatError> {
        FormatError::require(
            BITS.contains(&stream.bits),
            "DIFI samples have 4 to 16 bits",
        )?;
        FormatError::require(
            is_rate(stream.sample_rate),
            "a DIFI sample rate is from 1 Hz to 10 GHz",
        )?;
        FormatError::require(
            stream.payload_bytes >= CONTEXT_BYTES,
            "a DIFI context packet needs 108 bytes",
        )?;
        Ok(Group::per_channel(
            stream,
            samples_in(stream.payload_bytes, stream.bits),
        ))
    }

    fn write(
        &self,
        stream: &StreamSettings,
        batch: Batch,
        buffer: &mut [u8],
        send: &mut dyn FnMut(&[u8]),
    ) {
        let rows = batch.samples.len() / stream.channels;
        let packet = &mut buffer[..PROLOGUE_BYTES + rows * usize::from(stream.bits) / 4];
        let context = Context::new(stream.sample_rate, stream.bits);
        let time = context.time_of(batch.start as u32, batch.index * rows as u64);
        for channel in 0..stream.channels {
            let stream_id = stream.first_stream_id.wrapping_add(channel as u32);
            let stamp = Stamp {
                stream_id,
                count: batch.index,
                time,
            };
            if batch.index.is_multiple_of(PACKETS_PER_CONTEXT) {
                send(
                    &Stamp {
                        count: batch.index / PACKETS_PER_CONTEXT,
                        ..stamp
                    }
                    .context_packet(context),
                );
            }
            let samples = batch.samples[channel..]
                .iter()
                .step_by(stream.channels)
                .copied();
            stamp.data_packet(packet, samples, stream.bits, stream.little_endian);
            send(packet);
        }
    }

    fn parse(&self, stream: &StreamSettings, datagram: &[u8], samples: &mut [Complex32]) -> Packet {
        let (stream_id, body) = match read_packet(datagram) {
            Ok(packet) => packet,
            Err(rejected) => return rejected,
        };
        let channel = stream_id.wrapping_sub(stream.first_stream_id) as usize;
        if channel >= stream.channels {
            return Packet::OtherStream { id: stream_id };
        }
        match body {
            Body::Context(Context { rate, bits }) => {
                // Rates are compared as the wire rounds them.
                let sample_rate = rate as f64 / HERTZ;
                if Context::new(sample_rate, bits) == Context::new(stream.sample_rate, stream.bits)
                {
                    Packet::SameContext
                } else {
                    Packet::NewContext { sample_rate, bits }
                }
            }
            Body::Data(time, payload) => match payload.decode(stream, samples) {
                Some(count) => Packet::Data {
                    position: time.position(),
                    channel,
                    samples: count,
                },
                None => Packet::Malformed,
            },
        }
    }

    fn samples_between(&self, stream: &StreamSettings, from: u128, to: u128) -> i128 {
        let context = Context::new(stream.sample_rate, stream.bits);
        context.samples_between(Timestamp::at(from), Timestamp::at(to))
    }

    fn short_count(&self, datagram: &[u8]) -> Option<u8> {
        datagram.get(1).map(|byte| byte & 15)
    }

    fn inspect(&self, stream: &StreamSettings, datagram: &[u8]) -> Option<Reading> {
        read::inspect(stream, datagram)
    }

    fn properties(&self) -> WireProperties {
        WireProperties {
            radios_reassemble: true,
            quantizes: true,
            has_context: true,
            starts_at_unix_time: true,
            position_jitter: TIMESTAMP_JITTER,
            ..WireProperties::default()
        }
    }
}
