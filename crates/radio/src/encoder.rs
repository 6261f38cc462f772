//! From a stream of samples to datagrams.

use std::sync::Arc;

use num_complex::Complex32;

use crate::format::StreamFormat;
use crate::wire::{Batch, FormatError, Group, StreamSettings, WireFormat};

/// Cuts interleaved samples into datagrams. It sends full ones only, as a short one would shift the
/// framing of GNU Radio's `udp_source`.
#[derive(Debug)]
pub struct Encoder {
    wire: Arc<dyn WireFormat>,
    stream: StreamSettings,
    group: Group,
    start: u64,
    batches_sent: u64,
    batch_samples: usize,
    /// Less than a batch.
    waiting: Vec<Complex32>,
    datagram: Vec<u8>,
}

impl Encoder {
    /// GNU Radio's sequence numbers follow `start`, and DIFI's time begins at `start` seconds.
    pub fn new(format: &StreamFormat, start: u64) -> Result<Self, FormatError> {
        Self::with_wire(format.wire(), &format.settings(), start)
    }

    /// An encoder for any wire format, whose count or clock begins at `start`.
    pub fn with_wire(
        wire: Arc<dyn WireFormat>,
        stream: &StreamSettings,
        start: u64,
    ) -> Result<Self, FormatError> {
        let group = stream.group(&*wire)?;
        let batch_samples = group.datagram_samples * group.streams();
        let first_channel = wire.first_channel(stream, start) % stream.channels;
        let mut encoder = Self {
            wire,
            stream: stream.clone(),
            group,
            start,
            batches_sent: 0,
            batch_samples,
            waiting: Vec::with_capacity(batch_samples),
            datagram: vec![0; stream.payload_bytes],
        };
        // A reader finds the channels from the position, so the row under way is filled up.
        let rest_of_row = (stream.channels - first_channel) % stream.channels;
        encoder.push(&vec![Complex32::ZERO; rest_of_row], |_| {});
        Ok(encoder)
    }

    /// How rows fall into datagrams. DIFI may add a context packet before each.
    pub fn group(&self) -> Group {
        self.group
    }

    /// Takes `samples` and calls `send` with each datagram that is complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut send: impl FnMut(&[u8])) {
        while !samples.is_empty() {
            let (now, later) =
                samples.split_at(samples.len().min(self.batch_samples - self.waiting.len()));
            samples = later;
            if now.len() == self.batch_samples {
                self.send_batch(now, &mut send);
                continue;
            }
            self.waiting.extend_from_slice(now);
            if self.waiting.len() == self.batch_samples {
                let mut waiting = std::mem::take(&mut self.waiting);
                self.send_batch(&waiting, &mut send);
                waiting.clear();
                self.waiting = waiting;
            }
        }
    }

    fn send_batch(&mut self, samples: &[Complex32], send: &mut impl FnMut(&[u8])) {
        let batch = Batch {
            start: self.start,
            index: self.batches_sent,
            samples,
        };
        self.wire
            .write(&self.stream, batch, &mut self.datagram, send);
        self.batches_sent += 1;
    }
}
