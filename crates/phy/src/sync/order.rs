//! The order check: whether a radio that deals samples out in turn has its channels turned.
//!
//! A turn makes the last channel's marker one sample later than the first's. A receiving channel's own
//! delay can do the same, so the two are told apart by where the markers arrive.

use super::chips::{Grid, View, WORD_ERRORS};
use super::timing::{Profiles, Sighting};
use crate::Path;
use crate::burst::Marker;
use crate::calibration::ChannelLevels;

/// Over the air, a channel with this share of a marker is as good as wired to its sender.
const WIRED_SHARE: f32 = 0.99;

#[derive(Debug)]
pub(super) struct OrderCheck {
    path: Path,
    profiles: Profiles,
    early: Vec<Option<Sighting>>,
}

impl OrderCheck {
    pub(super) fn new(path: Path, hold: usize, channels: usize) -> Self {
        Self {
            path,
            profiles: Profiles::new(path, hold, channels),
            early: vec![None; channels],
        }
    }

    /// The outcome, unless the markers cannot be read. The channels have been held back by `pads`.
    pub(super) fn is_turned(
        &mut self,
        view: View,
        first: f64,
        measured: &[ChannelLevels],
        pads: &[usize],
    ) -> Option<bool> {
        let Some(markers) = view.format.order_markers() else {
            return Some(false);
        };
        let spacing = view.format.samples_per_chip as f64;
        let [early, late] = markers.map(|marker| {
            let offset = marker.start as f64 * spacing;
            let found = view.locate(marker, first + offset, 1.0) - offset;
            // Offsets count from the head's timing.
            let first = if view.offsets.is_empty() {
                found
            } else {
                first
            };
            let energy = |chip| view.energy(Grid { first, spacing }, chip, measured);
            let wrong = marker
                .pairs()
                .filter(|(on, off)| energy(*on) <= energy(*off));
            (wrong.count() as u32 <= WORD_ERRORS).then_some(Grid {
                first: found,
                spacing,
            })
        });
        let is_padded = pads.iter().any(|pad| *pad > 0);
        let (Some(early), Some(late)) = (early, late) else {
            // Through a cable, a marker is also missing if its channel is dead. The phases then tell the order.
            let is_dead = |levels: &ChannelLevels| levels.marker <= levels.noise;
            return (self.path == Path::Cable && measured.iter().any(is_dead)).then_some(false);
        };
        let lag = late.first - early.first;
        let are_apart = lag.abs() > 0.5;
        if !are_apart && !is_padded && view.offsets.is_empty() {
            return Some(false);
        }
        let plain = View {
            offsets: &[],
            ..view
        };
        let carriers = [(markers[0], early), (markers[1], late)]
            .map(|(marker, grid)| self.carrier(plain, grid, marker, measured));
        if let [Some(of_first), Some(of_last)] = carriers {
            let is_rotated = of_first == of_last + 1;
            let lag_on_arrival = lag + pads[of_first] as f64 - pads[of_last] as f64;
            let fits = [lag, lag_on_arrival]
                .iter()
                .any(|lag| (lag - 1.0).abs() < 0.5);
            // Crossed cables are put right later. Over the air nothing else would.
            if of_first != of_last {
                return Some(is_rotated && (fits || self.path == Path::Air));
            }
        }
        let lag = self.lag_within_channels(view, markers, first);
        Some(lag.map_or(are_apart, |lag| lag.abs() > 0.5))
    }

    /// The one channel that has `marker`, if no other does.
    fn carrier(
        &self,
        view: View,
        grid: Grid,
        marker: Marker,
        measured: &[ChannelLevels],
    ) -> Option<usize> {
        let contrasts = measured.iter().enumerate().map(|(channel, levels)| {
            let energy = |chip| (view.chip(grid, chip, channel) - levels.dc).norm_sqr();
            let pairs = marker.pairs().map(|(on, off)| energy(on) - energy(off));
            (channel, pairs.sum::<f32>().max(0.0))
        });
        let total: f32 = contrasts.clone().map(|(_, contrast)| contrast).sum();
        let (channel, most) = contrasts.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let share = if self.path == Path::Cable {
            0.5
        } else {
            WIRED_SHARE
        };
        (most > share * total).then_some(channel)
    }

    /// How much later the second marker is, on the channels that have both. Their own delays cancel.
    fn lag_within_channels(&mut self, view: View, markers: [Marker; 2], first: f64) -> Option<f64> {
        let expected =
            |marker: Marker| first + (marker.start * view.format.samples_per_chip) as f64;
        self.profiles
            .measure(view, markers[0], expected(markers[0]));
        for (channel, early) in self.early.iter_mut().enumerate() {
            *early = self.profiles.sighting(channel);
        }
        self.profiles
            .measure(view, markers[1], expected(markers[1]));
        let mut sum = 0.0;
        let mut weights = 0.0;
        for (channel, early) in self.early.iter().enumerate() {
            if let Some((early, late)) = early.zip(self.profiles.sighting(channel)) {
                let weight = f64::from(early.power.min(late.power));
                sum += weight * (late.offset - early.offset);
                weights += weight;
            }
        }
        (weights > 0.0).then(|| sum / weights)
    }
}
