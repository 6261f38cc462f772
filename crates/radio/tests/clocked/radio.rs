//! A model of a cabled radio. It uses the crate only to read and write datagrams.

use std::collections::VecDeque;
use std::time::Duration;

use num_complex::Complex32;
use simolab_radio::session::Config;
use simolab_radio::{Encoder, Event, Packet, Reassembler};

const PICOSECONDS: u64 = 1_000_000_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Design {
    /// Rows in a second. Without it, the radio answers sample for sample.
    pub rate: Option<f64>,
    /// The rows that the converter takes and gives at one go.
    pub buffer_rows: usize,
    /// In rows, for each channel.
    pub delays: Vec<usize>,
}

pub(crate) struct Radio {
    config: Config,
    design: Design,
    reassembler: Reassembler,
    encoder: Encoder,
    queue: VecDeque<Complex32>,
    cables: Vec<VecDeque<Complex32>>,
    /// The rows that the converter is due to make.
    due: f64,
    is_dry: bool,
    /// Samples that wait to fill a batch, which is what the encoder sends at one go.
    heard: Vec<Complex32>,
    batch: usize,
    batches_given: u64,
    samples_given: usize,
    /// Times that the queue has run empty.
    pub underruns: u64,
}

impl Radio {
    pub(crate) fn new(config: &Config, design: &Design) -> Self {
        let cable = |delay: &usize| vec![Complex32::ZERO; *delay].into();
        let mut radio = Self {
            config: config.clone(),
            design: design.clone(),
            reassembler: Reassembler::with_wire(config.wire.clone(), &config.outbound).unwrap(),
            encoder: Encoder::with_wire(config.wire.clone(), &config.inbound, 0).unwrap(),
            queue: VecDeque::new(),
            cables: design.delays.iter().map(cable).collect(),
            due: 0.0,
            is_dry: true,
            heard: Vec::new(),
            batch: 0,
            batches_given: 0,
            samples_given: 0,
            underruns: 0,
        };
        radio.resize(config.inbound.payload_bytes);
        radio
    }

    /// Sends datagrams of `bytes` from now on. A count goes on by one for each, and a timestamp by its samples.
    pub(crate) fn resize(&mut self, bytes: usize) {
        let Config { wire, inbound, .. } = &mut self.config;
        let is_counted = wire.properties().ignores_sample_rate;
        inbound.payload_bytes = bytes;
        // The new encoder holds no samples, and its numbers are replaced.
        self.encoder = Encoder::with_wire(wire.clone(), inbound, 0).unwrap();
        self.batch =
            self.encoder.group().datagram_samples * if is_counted { 1 } else { inbound.channels };
    }

    /// Gives out whole batches, and writes their places in the stream into their headers.
    fn give(&mut self, answers: &mut VecDeque<Vec<u8>>) {
        let Config { wire, inbound, .. } = &self.config;
        let is_counted = wire.properties().ignores_sample_rate;
        let whole = self.heard.len() / self.batch * self.batch;
        for batch in self.heard[..whole].chunks(self.batch) {
            self.batches_given += 1;
            let rows = (self.samples_given / inbound.channels) as f64;
            let picoseconds = (rows * 1e12 / inbound.sample_rate).round() as u64;
            self.encoder.push(batch, |datagram| {
                let mut datagram = datagram.to_vec();
                if is_counted {
                    datagram[..8].copy_from_slice(&self.batches_given.to_le_bytes());
                } else {
                    let seconds = (picoseconds / PICOSECONDS) as u32;
                    datagram[16..20].copy_from_slice(&seconds.to_be_bytes());
                    datagram[20..28].copy_from_slice(&(picoseconds % PICOSECONDS).to_be_bytes());
                }
                answers.push_back(datagram);
            });
            self.samples_given += batch.len();
        }
        self.heard.drain(..whole);
    }

    pub(crate) fn take(&mut self, now: Duration, datagram: &[u8]) {
        let Config { wire, outbound, .. } = &self.config;
        if outbound.group(&**wire).unwrap().is_dealt_in_turn(&**wire) {
            let mut parsed = [Complex32::ZERO; 256];
            if let Packet::Data { samples, .. } = wire.parse(outbound, datagram, &mut parsed) {
                self.queue.extend(&parsed[..samples]);
            }
            return;
        }
        self.reassembler.handle_datagram(datagram);
        while let Some(event) = self.reassembler.poll(now) {
            if let Event::Samples(samples) = event {
                self.queue.extend(samples);
            }
        }
    }

    /// Lets the converter run for `time`.
    pub(crate) fn run(&mut self, time: Duration, answers: &mut VecDeque<Vec<u8>>) {
        let channels = self.cables.len();
        let queued = self.queue.len() / channels;
        self.due = match self.design.rate {
            Some(rate) => self.due + rate * time.as_secs_f64(),
            None => queued as f64,
        };
        let rows = self.due as usize / self.design.buffer_rows * self.design.buffer_rows;
        if rows == 0 {
            return;
        }
        self.due -= rows as f64;
        self.underruns += u64::from(rows > queued && (queued > 0 || !self.is_dry));
        self.is_dry = rows > queued;
        for row in 0..rows {
            for cable in &mut self.cables {
                let sample = (row < queued).then(|| self.queue.pop_front().unwrap());
                cable.push_back(sample.unwrap_or_default());
                self.heard.push(0.5 * cable.pop_front().unwrap());
            }
        }
        self.give(answers);
    }
}
