//! Names the setting in which a radio differs from the session, as far as its datagrams show it.

use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::BurstFormat;

use super::config::Config;
use super::outputs::Fault;
use super::stretch::StretchFinder;
use crate::reassembly::{Counters, Observed};
use crate::wire::{Reading, StreamSettings, WireProperties};

/// A head is too short to show a smaller stretch than this.
const LEAST_STRETCH: f64 = 0.008;
/// Fewer datagrams than this do not show that a stream is missing.
const FEWEST_DATAGRAMS: u64 = 4;

#[derive(Debug)]
pub(super) struct Diagnosis {
    inbound: StreamSettings,
    bits_sent: u8,
    properties: WireProperties,
    /// Samples are kept once there has been no answer for this long, so a sound link pays nothing.
    grace: Duration,
    last_answer: Duration,
    finder: StretchFinder,
    /// The search is slow, so its outcome stands until the next answer.
    searched: Option<Option<Fault>>,
}

impl Diagnosis {
    pub(super) fn new(config: &Config) -> Self {
        let chip_samples = config.samples_per_chip * config.inbound.channels;
        Self {
            inbound: config.inbound.clone(),
            bits_sent: config.outbound.bits,
            properties: config.wire.properties(),
            grace: config.timeout / 4,
            last_answer: Duration::ZERO,
            finder: StretchFinder::new(config.seed, chip_samples),
            searched: None,
        }
    }

    pub(super) fn handle_samples(&mut self, now: Duration, samples: &[Complex32]) {
        if now.saturating_sub(self.last_answer) > self.grace {
            self.finder.push(samples);
        }
    }

    pub(super) fn handle_answer(&mut self, now: Duration) {
        self.last_answer = now;
        self.finder.clear();
        self.searched = None;
    }

    /// A setting that is wrong whether or not frames come back.
    pub(super) fn mismatch(&self, observed: &Observed) -> Option<Fault> {
        misreading(observed).or_else(|| self.other_rate(observed))
    }

    /// The cause of `symptom`, or else the symptom itself.
    pub(super) fn explain(
        &mut self,
        symptom: Fault,
        observed: &Observed,
        counters: &Counters,
    ) -> Fault {
        let cause = misreading(observed).or_else(|| self.missing_streams(observed, counters));
        if symptom != Fault::Unlocked {
            return cause.unwrap_or(symptom);
        }
        cause
            .or_else(|| observed.implied_bits.map(|bits| Fault::BitDepth { bits }))
            .or_else(|| self.search(observed))
            .or_else(|| self.other_rate(observed))
            .or_else(|| self.extra_streams(counters))
            .or_else(|| self.other_size(observed))
            .unwrap_or(symptom)
    }

    fn missing_streams(&self, observed: &Observed, counters: &Counters) -> Option<Fault> {
        let streams = observed.streams?;
        (streams < self.inbound.channels && counters.accepted >= FEWEST_DATAGRAMS * streams as u64)
            .then_some(Fault::Streams { streams })
    }

    /// Streams whose IDs go on where those that were asked for end.
    fn extra_streams(&self, counters: &Counters) -> Option<Fault> {
        let (lowest, highest) = counters.other_streams?;
        let index = |id: u32| id.wrapping_sub(self.inbound.first_stream_id) as usize;
        (index(lowest) == self.inbound.channels && highest - lowest < 4096).then(|| {
            Fault::Streams {
                streams: index(highest) + 1,
            }
        })
    }

    fn other_rate(&self, observed: &Observed) -> Option<Fault> {
        let error = (observed.sample_rate - self.inbound.sample_rate).abs();
        // gr-difi announces whole hertz.
        (error > 1f64.max(BurstFormat::MAX_DRIFT * self.inbound.sample_rate)).then(|| {
            Fault::SampleRate {
                hertz: observed.sample_rate.round() as u64,
            }
        })
    }

    /// A radio that counts datagrams and sends another size is likely to expect that size too.
    fn other_size(&self, observed: &Observed) -> Option<Fault> {
        let bytes = observed.datagram_bytes?;
        (self.properties.counts_datagrams && bytes != self.inbound.payload_bytes)
            .then_some(Fault::DatagramSize { bytes })
    }

    /// What the signal shows.
    fn search(&mut self, observed: &Observed) -> Option<Fault> {
        if self.searched.is_none() {
            self.finder.measure();
            self.searched = Some(self.read_signal(observed));
        }
        self.searched?
    }

    fn read_signal(&self, observed: &Observed) -> Option<Fault> {
        let stretch = self.finder.stretch();
        let is_near = |ratio: f64| {
            stretch.is_some_and(|stretch| (stretch / ratio - 1.0).abs() < LEAST_STRETCH)
        };
        if is_near(1.0) {
            return None;
        }
        // A radio may well answer at another depth than it takes, so that alone proves nothing.
        let depths = f64::from(self.bits_sent) / f64::from(observed.bits);
        let is_garbled = is_near(depths) || stretch.is_none() && self.finder.has_bursts();
        if self.properties.quantizes && observed.bits != self.bits_sent && is_garbled {
            return Some(Fault::BitDepth {
                bits: observed.bits,
            });
        }
        let channels = self.inbound.channels as f64;
        let streams = (stretch? * channels).round();
        if observed.streams.is_none() && is_near(streams / channels) {
            return Some(Fault::Streams {
                streams: streams as usize,
            });
        }
        self.other_rate(observed).or(Some(Fault::Stretched {
            per_mille: (1000.0 * stretch?).round() as u32,
        }))
    }
}

fn misreading(observed: &Observed) -> Option<Fault> {
    match observed.reading? {
        Reading::Plausible => None,
        Reading::OtherByteOrder => Some(Fault::ByteOrder),
        Reading::OtherSampleType => Some(Fault::SampleType),
    }
}
