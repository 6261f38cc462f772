//! Tells which channel was sent what each one receives through a cable, from the phases of the head.

use num_complex::Complex32;

use super::chips::{Grid, View};
use crate::burst::{DISTINCT_CHANNELS, HEAD_BITS, SYNC_BITS, phasor};
use crate::calibration::ChannelLevels;

/// Phases that agree this well are the same. By chance, a whole head's agree to about 0.13.
const AGREEMENT: f32 = 0.75;

#[derive(Debug)]
pub(super) struct Routing {
    /// Absent for a channel whose phases match none.
    sources: Vec<Option<usize>>,
    /// For each channel that was sent, the one that receives it.
    receivers: Vec<Option<usize>>,
    is_crossed: bool,
}

impl Routing {
    pub(super) fn new(channels: usize) -> Self {
        Self {
            sources: vec![None; channels],
            receivers: vec![None; channels],
            is_crossed: false,
        }
    }

    pub(super) fn source(&self, channel: usize) -> Option<usize> {
        self.sources[channel]
    }

    pub(super) fn update(&mut self, view: View, grid: Grid, id: u32, measured: &[ChannelLevels]) {
        let mut chips = [(0, 0); HEAD_BITS];
        for (chip, (on, _)) in chips.iter_mut().zip(view.format.head(id).pairs()) {
            *chip = (on, view.format.phases(id, on));
        }
        // Only the steps from chip to chip count, so that a frequency offset does no harm.
        let carries = |channel: usize, source: usize, len: usize| {
            let mut previous = Complex32::ZERO;
            let mut steps = Complex32::ZERO;
            let mut power = 0.0;
            for (chip, phases) in &chips[..len] {
                let value = view.chip(grid, *chip, channel) - measured[channel].dc;
                let value = value * phasor(*phases, source).conj();
                steps += value * previous.conj();
                power += value.norm_sqr();
                previous = value;
            }
            steps.norm_sqr() > (AGREEMENT * power).powi(2)
        };
        for (channel, source) in self.sources.iter_mut().enumerate() {
            if source.is_some_and(|source| carries(channel, source, SYNC_BITS)) {
                continue;
            }
            // Of the channels that have the same phases, the nearest is meant.
            let start = channel - channel % DISTINCT_CHANNELS;
            let mut candidates = start..view.channels.min(start + DISTINCT_CHANNELS);
            *source = candidates.find(|source| carries(channel, *source, HEAD_BITS));
        }
        self.is_crossed = self.assign();
    }

    /// Gives each channel that was sent its receiver, and says whether any has another's.
    fn assign(&mut self) -> bool {
        let sources = || self.sources.iter().enumerate();
        if sources().all(|(channel, source)| source.is_none_or(|source| source == channel)) {
            return false;
        }
        self.receivers.fill(None);
        for (channel, source) in sources() {
            // Two that receive the same are not swapped, and nothing can put them right.
            if source.is_some_and(|source| self.receivers[source].replace(channel).is_some()) {
                return false;
            }
        }
        let unknown = sources().filter(|(_, source)| source.is_none());
        let free = self
            .receivers
            .iter_mut()
            .filter(|receiver| receiver.is_none());
        free.zip(unknown)
            .for_each(|(receiver, (channel, _))| *receiver = Some(channel));
        true
    }

    /// Puts the channels of `payload` into the order that they were sent in.
    pub(super) fn restore(&self, payload: &mut [Complex32], scratch: &mut [Complex32]) {
        if !self.is_crossed {
            return;
        }
        for row in payload.chunks_exact_mut(scratch.len()) {
            scratch.copy_from_slice(row);
            for (value, receiver) in row.iter_mut().zip(self.receivers.iter().flatten()) {
                *value = scratch[*receiver];
            }
        }
    }
}
