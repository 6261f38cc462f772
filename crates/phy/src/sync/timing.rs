//! Each channel's own timing within a chip, where a chip has several samples.

use super::chips::{Grid, View, centre};
use crate::Path;
use crate::burst::Marker;

/// The average of an offset spans about this many bursts.
const MEMORY: f64 = 32.0;
/// Offsets that differ by less than this, beside their error, are the same. In samples.
const RESOLUTION: f64 = 0.03;

/// Where one channel has a marker.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sighting {
    /// In rows after where it was expected.
    pub(super) offset: f64,
    /// The standard deviation of that.
    pub(super) error: f64,
    /// The power of the chips that are on.
    pub(super) power: f32,
}

/// A marker's correlation on each channel, at each row around its expected place.
#[derive(Debug)]
pub(super) struct Profiles {
    path: Path,
    hold: isize,
    channels: usize,
    /// The energy in chips that are on and off, by row and then by channel.
    on: Vec<f32>,
    off: Vec<f32>,
    /// From the expected place to the middle row.
    rounding: f64,
    pairs: f32,
}

impl Profiles {
    pub(super) fn new(path: Path, hold: usize, channels: usize) -> Self {
        let len = (2 * (hold + 2) + 1) * channels;
        Self {
            path,
            hold: hold as isize,
            channels,
            on: vec![0.0; len],
            off: vec![0.0; len],
            rounding: 0.0,
            pairs: 0.0,
        }
    }

    fn reach(&self) -> isize {
        self.hold + 2
    }

    /// `expected` is the middle of the marker's first chip.
    pub(super) fn measure(&mut self, view: View, marker: Marker, expected: f64) {
        let middle = expected.round() as isize;
        let first_row = middle - self.reach();
        self.rounding = middle as f64 - expected;
        self.pairs = marker.len as f32;
        self.on.fill(0.0);
        self.off.fill(0.0);
        for (on, off) in marker.pairs() {
            for (chip, sums) in [(on, &mut self.on), (off, &mut self.off)] {
                let start = first_row + (chip - marker.start) as isize * self.hold;
                for (sums, row) in sums.chunks_exact_mut(self.channels).zip(start..) {
                    for ((sum, sample), dc) in sums.iter_mut().zip(view.row(row)).zip(view.rough_dc)
                    {
                        *sum += (sample - dc).norm_sqr();
                    }
                }
            }
        }
    }

    /// Absent unless the marker stands well clear of the channel's noise.
    pub(super) fn sighting(&self, channel: usize) -> Option<Sighting> {
        let reach = self.reach();
        let index =
            |row: isize| (row.clamp(-reach, reach) + reach) as usize * self.channels + channel;
        let correlation = |row| self.on[index(row)] - self.off[index(row)];
        let best = (-reach..=reach).max_by(|a, b| correlation(*a).total_cmp(&correlation(*b)))?;
        let peak = correlation(best);
        let noise = self.off[index(best)];
        let offset = best as f64 + centre(self.hold, peak, |step| correlation(best + step));
        // Fading shapes the correlation as noise does.
        let fading = if self.path == Path::Air { 1.0 } else { 0.0 };
        let spread = ((fading + 4.0 * noise / peak) / self.pairs).sqrt();
        (peak > 4.0 * noise && offset.abs() <= self.hold as f64).then(|| Sighting {
            offset: offset + self.rounding,
            error: 1e-3 + f64::from(spread) * (self.hold as f64 / 4.0).max(1.0),
            power: peak / self.pairs,
        })
    }
}

/// A mean of sightings, each weighted by its precision.
#[derive(Debug, Clone, Copy, Default)]
struct Average {
    offset: f64,
    weight: f64,
}

impl Average {
    fn add(&mut self, sighting: Sighting) {
        let has_jumped = (sighting.offset - self.offset).abs() > 0.3 + 4.0 * sighting.error;
        let kept = if has_jumped {
            0.0
        } else {
            1.0 - MEMORY.recip()
        };
        let weight = sighting.error.powi(-2);
        self.weight = self.weight * kept + weight;
        self.offset += (sighting.offset - self.offset) * weight / self.weight;
    }

    /// How far the truth may be from it.
    fn margin(&self) -> f64 {
        RESOLUTION / 2.0 + 4.0 / self.weight.sqrt()
    }
}

#[derive(Debug)]
pub(super) struct FineTiming {
    path: Path,
    profiles: Profiles,
    averages: Vec<Average>,
    /// Empty while the channels do not differ by more than the measurement's error.
    offsets: Vec<f64>,
    heads: Vec<Option<Sighting>>,
    slipped: Vec<bool>,
}

impl FineTiming {
    pub(super) fn new(path: Path, hold: usize, channels: usize) -> Self {
        Self {
            path,
            profiles: Profiles::new(path, hold, channels),
            averages: vec![Average::default(); channels],
            offsets: Vec::with_capacity(channels),
            heads: vec![None; channels],
            slipped: vec![false; channels],
        }
    }

    /// How much later than all together each channel is. Empty if none is.
    pub(super) fn offsets(&self) -> &[f64] {
        &self.offsets
    }

    pub(super) fn offset(&self, channel: usize) -> f64 {
        self.offsets.get(channel).copied().unwrap_or(0.0)
    }

    /// The channels that moved between the head and the tail of the latest burst.
    pub(super) fn slipped(&self) -> &[bool] {
        &self.slipped
    }

    pub(super) fn forget(&mut self) {
        self.averages.fill(Average::default());
        self.offsets.clear();
    }

    pub(super) fn update(&mut self, view: View, grid: Grid, id: u32) {
        self.profiles
            .measure(view, view.format.head(id), grid.first);
        for (channel, average) in self.averages.iter_mut().enumerate() {
            self.heads[channel] = self.profiles.sighting(channel);
            self.heads[channel]
                .into_iter()
                .for_each(|head| average.add(head));
        }
        let mut latest_start = f64::NEG_INFINITY;
        let mut earliest_end = f64::INFINITY;
        for average in &self.averages {
            latest_start = latest_start.max(average.offset - average.margin());
            earliest_end = earliest_end.min(average.offset + average.margin());
        }
        self.offsets.clear();
        if latest_start > earliest_end {
            self.offsets
                .extend(self.averages.iter().map(|average| average.offset));
        }
        // Over the air one sample stands for a chip, and the others are as good.
        if self.path == Path::Cable {
            self.find_slips(view, grid, id);
        }
    }

    fn find_slips(&mut self, view: View, grid: Grid, id: u32) {
        let tail = view.format.tail(id);
        self.profiles.measure(view, tail, grid.middle(tail.start));
        for (channel, slipped) in self.slipped.iter_mut().enumerate() {
            let ends = self.heads[channel].zip(self.profiles.sighting(channel));
            *slipped = ends.is_some_and(|(head, tail)| {
                (tail.offset - head.offset).abs() > 0.4 + 4.0 * tail.error
            });
        }
    }
}
