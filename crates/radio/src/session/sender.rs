//! From chips to datagrams.

use num_complex::Complex32;
use simolab_phy::BurstFormat;

use super::config::{Config, Layout};
use super::label::Label;
use crate::encoder::Encoder;
use crate::wire::FormatError;

/// Holds one burst at a time, and lets it out group by group.
#[derive(Debug)]
pub(super) struct BurstSender {
    format: BurstFormat,
    marker_amplitudes: Vec<f32>,
    encoder: Encoder,
    channels: usize,
    /// The payload of a probe.
    silence: Vec<Complex32>,
    /// A burst and its guard.
    samples: Vec<Complex32>,
    /// The samples at the end of it that are still to go.
    unsent: usize,
    /// The rows of all bursts so far, this one included.
    pub(super) rows_loaded: u64,
    pub(super) datagrams_sent: u64,
}

impl BurstSender {
    pub(super) fn new(config: &Config, layout: &Layout) -> Result<Self, FormatError> {
        let channels = config.outbound.channels;
        FormatError::require(
            config.marker_amplitudes.len() == channels,
            "each outbound channel has one marker amplitude",
        )?;
        Ok(Self {
            format: layout.burst.clone(),
            marker_amplitudes: config.marker_amplitudes.clone(),
            encoder: Encoder::with_wire(
                config.wire.clone(),
                &config.outbound,
                config.stream_start,
            )?,
            channels,
            silence: vec![Complex32::ZERO; config.payload_chips * channels],
            samples: vec![Complex32::ZERO; layout.period * channels],
            unsent: 0,
            rows_loaded: 0,
            datagrams_sent: 0,
        })
    }

    pub(super) fn is_sending(&self) -> bool {
        self.unsent > 0
    }

    /// The values in a burst's payload.
    pub(super) fn payload_len(&self) -> usize {
        self.silence.len()
    }

    /// Takes a burst, which is silent without `chips`, and returns the row at which it starts.
    pub(super) fn load(&mut self, label: Label, chips: Option<&[Complex32]>) -> u64 {
        let chips = chips.unwrap_or(&self.silence);
        self.format.write(
            label.burst_id(),
            &self.marker_amplitudes,
            chips,
            &mut self.samples,
        );
        self.unsent = self.samples.len();
        let first_row = self.rows_loaded;
        self.rows_loaded += (self.samples.len() / self.channels) as u64;
        first_row
    }

    /// The most datagrams that a group takes: each may have a context packet before it.
    pub(super) fn room_for_group(&self) -> usize {
        2 * self.encoder.group().datagrams
    }

    /// Sends the burst's next group, and returns its rows.
    pub(super) fn send_group(&mut self, mut send: impl FnMut(&[u8])) -> u64 {
        let rows = self.encoder.group().rows;
        let start = self.samples.len() - self.unsent;
        let group = &self.samples[start..start + rows * self.channels];
        self.encoder.push(group, |datagram| {
            send(datagram);
            self.datagrams_sent += 1;
        });
        self.unsent -= group.len();
        rows as u64
    }

    /// Sends one datagram of silence between two bursts, which moves swapped channels on by one step.
    pub(super) fn send_filler(&mut self, mut send: impl FnMut(&[u8])) {
        for _ in 0..self.encoder.group().datagram_samples {
            self.encoder.push(&[Complex32::ZERO], |datagram| {
                send(datagram);
                self.datagrams_sent += 1;
            });
        }
    }
}
