//! From chips to datagrams.

use std::ops::Range;

use num_complex::Complex32;
use simolab_phy::BurstFormat;

use super::config::{Config, Layout};
use super::label::Label;
use crate::encoder::Encoder;
use crate::wire::FormatError;

/// How much silence goes with a burst.
#[derive(Debug, Clone, Copy)]
pub(super) enum Spacing {
    /// The whole guard, up to the end of a group.
    Fixed,
    /// The least guard, and these groups before the burst unless it joins the tail of the last.
    Tight { lead_groups: usize },
}

/// Holds one burst at a time, and lets it out group by group.
#[derive(Debug)]
pub(super) struct BurstSender {
    format: BurstFormat,
    marker_amplitudes: Vec<f32>,
    encoder: Encoder,
    channels: usize,
    group_samples: usize,
    period: usize,
    least_period: usize,
    /// The payload of a probe, and at least a group.
    silence: Vec<Complex32>,
    payload_len: usize,
    /// The tail of the burst before, a burst and its guard.
    samples: Vec<Complex32>,
    /// Those of them that are still to go. Less than a group is a tail, which waits for more.
    unsent: Range<usize>,
    /// The groups of silence that go first.
    lead_groups: usize,
    has_begun: bool,
    /// On all channels together, with the fillers.
    samples_sent: u64,
    pub(super) datagrams_sent: u64,
}

impl BurstSender {
    pub(super) fn new(config: &Config, layout: &Layout) -> Result<Self, FormatError> {
        let channels = config.outbound.channels;
        FormatError::require(
            config.marker_amplitudes.len() == channels,
            "each outbound channel has one marker amplitude",
        )?;
        let group_samples = layout.group.rows * channels;
        let payload_len = config.payload_chips * channels;
        Ok(Self {
            format: layout.burst.clone(),
            marker_amplitudes: config.marker_amplitudes.clone(),
            encoder: Encoder::with_wire(
                config.wire.clone(),
                &config.outbound,
                config.stream_start,
            )?,
            channels,
            group_samples,
            period: layout.period,
            least_period: layout.least_period,
            silence: vec![Complex32::ZERO; payload_len.max(group_samples)],
            payload_len,
            samples: vec![Complex32::ZERO; layout.period * channels + 2 * group_samples],
            unsent: 0..0,
            lead_groups: 0,
            has_begun: false,
            samples_sent: 0,
            datagrams_sent: 0,
        })
    }

    /// Whether a whole group is waiting.
    pub(super) fn is_sending(&self) -> bool {
        self.unsent.len() >= self.group_samples
    }

    /// Whether the end of a burst is waiting for its group to be filled.
    pub(super) fn holds_tail(&self) -> bool {
        !self.unsent.is_empty() && !self.is_sending()
    }

    /// Whether any of the latest burst or its lead has gone.
    pub(super) fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Whether the next group holds the start of the latest burst.
    pub(super) fn is_at_head(&self) -> bool {
        self.lead_groups == 0 && self.unsent.start == 0 && !self.unsent.is_empty()
    }

    /// The values in a burst's payload.
    pub(super) fn payload_len(&self) -> usize {
        self.payload_len
    }

    pub(super) fn rows_sent(&self) -> u64 {
        self.samples_sent / self.channels as u64
    }

    /// Takes a burst, which is silent without `chips`, and returns the row at which it starts.
    pub(super) fn load(
        &mut self,
        label: Label,
        chips: Option<&[Complex32]>,
        spacing: Spacing,
    ) -> u64 {
        let tail = self.unsent.len();
        self.samples.copy_within(self.unsent.clone(), 0);
        let (rows, lead_groups) = match spacing {
            Spacing::Fixed => (self.period, 0),
            Spacing::Tight { .. } if tail > 0 => (self.least_period, 0),
            Spacing::Tight { lead_groups } => (self.least_period, lead_groups),
        };
        // A burst shorter than a group takes a whole one, so that each has a group to begin in.
        let end = (tail + rows * self.channels).max(self.group_samples);
        let burst = &mut self.samples[tail..end];
        let chips = chips.unwrap_or(&self.silence);
        self.format
            .write(label.burst_id(), &self.marker_amplitudes, chips, burst);
        burst[self.format.rows() * self.channels..].fill(Complex32::ZERO);
        self.unsent = 0..end;
        self.lead_groups = lead_groups;
        self.has_begun = false;
        self.rows_sent() + ((lead_groups * self.group_samples + tail) / self.channels) as u64
    }

    /// The most datagrams that a group takes: each may have a context packet before it.
    pub(super) fn room_for_group(&self) -> usize {
        2 * self.encoder.group().datagrams
    }

    /// Sends the next group, with silence for what is not there.
    pub(super) fn send_group(&mut self, mut send: impl FnMut(&[u8])) {
        let group = if self.lead_groups > 0 || self.unsent.is_empty() {
            self.lead_groups = self.lead_groups.saturating_sub(1);
            &self.silence[..self.group_samples]
        } else {
            let start = self.unsent.start;
            let end = start + self.group_samples;
            self.unsent.start = end.min(self.unsent.end);
            self.samples[self.unsent.start..end].fill(Complex32::ZERO);
            &self.samples[start..end]
        };
        self.encoder.push(group, |datagram| {
            send(datagram);
            self.datagrams_sent += 1;
        });
        self.has_begun = true;
        self.samples_sent += self.group_samples as u64;
    }

    /// Sends one datagram of silence between two bursts, which moves swapped channels on by one step.
    pub(super) fn send_filler(&mut self, mut send: impl FnMut(&[u8])) {
        let filler = &self.silence[..self.encoder.group().datagram_samples];
        self.encoder.push(filler, |datagram| {
            send(datagram);
            self.datagrams_sent += 1;
        });
        self.samples_sent += filler.len() as u64;
    }
}
