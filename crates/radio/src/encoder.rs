//! From a stream of samples to datagrams.

use num_complex::Complex32;
use zerocopy::FromBytes;

use crate::difi::{self, Context, Stamp};
use crate::{FormatError, Group, Protocol, StreamFormat, gnuradio};

/// Each DIFI stream repeats its context this often, for a reader that starts late or loses it.
const PACKETS_PER_CONTEXT: u64 = 64;

/// Cuts interleaved samples into datagrams. It sends full ones only, as a short one would shift the
/// framing of GNU Radio's `udp_source`.
#[derive(Debug)]
pub struct Encoder {
    format: StreamFormat,
    group: Group,
    start: u64,
    /// Datagrams sent for GNU Radio, and data packets on each stream for DIFI.
    count: u64,
    /// Less than it takes to send again.
    waiting: Vec<Complex32>,
    /// The samples that it takes.
    batch: usize,
    datagram: Vec<u8>,
}

impl Encoder {
    /// GNU Radio's sequence numbers follow `start`, and DIFI's time begins at `start` seconds.
    pub fn new(format: &StreamFormat, start: u64) -> Result<Self, FormatError> {
        let group = format.group()?;
        let (batch, bytes) = match format.protocol {
            Protocol::GnuRadio => (group.datagram_samples, format.payload_bytes),
            Protocol::Difi => (
                group.rows * format.channels,
                difi::PROLOGUE_BYTES + group.rows * usize::from(format.bits) / 4,
            ),
        };
        let (waiting, datagram) = (Vec::with_capacity(batch), vec![0; bytes]);
        let mut encoder = Self { format: format.clone(), group, start, count: 0, waiting, batch, datagram };
        if format.protocol == Protocol::GnuRadio {
            // A reader finds the channels from the sequence number, so the row under way is filled up.
            let rest =
                (format.channels - gnuradio::first_channel(start, batch, format.channels)) % format.channels;
            encoder.push(&vec![Complex32::ZERO; rest], |_| {});
        }
        Ok(encoder)
    }

    /// How rows fall into datagrams. DIFI may add a context packet before each.
    pub fn group(&self) -> Group {
        self.group
    }

    /// Takes `samples` and calls `send` with each datagram that is complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut send: impl FnMut(&[u8])) {
        while !samples.is_empty() {
            let (now, later) = samples.split_at(samples.len().min(self.batch - self.waiting.len()));
            samples = later;
            if now.len() == self.batch {
                self.send_batch(now, &mut send);
                continue;
            }
            self.waiting.extend_from_slice(now);
            if self.waiting.len() == self.batch {
                let mut waiting = std::mem::take(&mut self.waiting);
                self.send_batch(&waiting, &mut send);
                waiting.clear();
                self.waiting = waiting;
            }
        }
    }

    fn send_batch(&mut self, samples: &[Complex32], send: &mut impl FnMut(&[u8])) {
        let StreamFormat { protocol, channels, sample_rate, bits, little_endian, first_stream_id, .. } =
            self.format;
        let count = self.count;
        self.count += 1;
        if protocol == Protocol::GnuRadio {
            let datagram =
                gnuradio::Datagram::mut_from_bytes(&mut self.datagram).expect("the size is checked");
            datagram.fill(self.start.wrapping_add(self.count), samples);
            return send(&self.datagram);
        }
        let context = Context::new(sample_rate, bits);
        let time = context.time_of(self.start as u32, count * self.group.rows as u64);
        for channel in 0..channels {
            let stamp = Stamp { stream_id: first_stream_id.wrapping_add(channel as u32), count, time };
            if count.is_multiple_of(PACKETS_PER_CONTEXT) {
                send(&Stamp { count: count / PACKETS_PER_CONTEXT, ..stamp }.context_packet(context));
            }
            stamp.data_packet(
                &mut self.datagram,
                samples[channel..].iter().step_by(channels).copied(),
                bits,
                little_endian,
            );
            send(&self.datagram);
        }
    }
}
