//! Reads the chips of a burst from the rows that hold it.

use num_complex::Complex32;

use crate::burst::Marker;
use crate::calibration::ChannelLevels;
use crate::{BurstFormat, Path};

/// Wrong bits that are forgiven in a sync word or a tail.
pub(super) const WORD_ERRORS: u32 = 2;
/// The positions between two samples for which a chip's window is tabulated.
const WINDOW_PHASES: usize = 32;

/// The weights that average a chip's samples, for each phase.
///
/// Drift slides the samples along the chip, and any change of gain with it adds errors. A Hann window
/// a little wider than the chip keeps that change near 1% at 4 samples and below 0.4% from 6 on, both
/// for radios that ring and for those that blur.
fn chip_windows(hold: usize) -> Vec<f32> {
    let window = |phase: usize| {
        let middle = hold as f32 / 2.0 - 0.5 + (phase as f32 + 0.5) / WINDOW_PHASES as f32;
        let offsets = (0..=hold).map(move |tap| (tap as f32 - middle) / (hold as f32 + 0.3));
        let weights = offsets.map(|x| {
            if x.abs() < 0.5 {
                libm::cosf(std::f32::consts::PI * x).powi(2)
            } else {
                0.0
            }
        });
        let total: f32 = weights.clone().sum();
        weights.map(move |weight| weight / total)
    };
    (0..WINDOW_PHASES).flat_map(window).collect()
}

/// The windows for a path. There are none if the nearest sample stands for a chip.
pub(super) fn windows_for(path: Path, hold: usize) -> Vec<f32> {
    if path == Path::Cable && hold > 2 {
        chip_windows(hold)
    } else {
        Vec::new()
    }
}

/// Where chips lie, in rows from a little before the cursor. Counting from there, not from the start
/// of the buffer, makes the rounding the same however the stream was cut.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub(super) first: f64,
    pub(super) spacing: f64,
}

impl Grid {
    pub(super) fn middle(self, chip: usize) -> f64 {
        self.first + self.spacing * chip as f64
    }
}

/// The rows around one burst.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) format: &'a BurstFormat,
    pub(super) channels: usize,
    pub(super) samples: &'a [Complex32],
    /// The row of `samples` that a grid counts from. It may lie before the first.
    pub(super) origin: isize,
    pub(super) rough_dc: &'a [Complex32],
    pub(super) windows: &'a [f32],
    /// How much later than the grid each channel is read. Empty if none is.
    pub(super) offsets: &'a [f64],
}

impl<'a> View<'a> {
    pub(super) fn row(&self, row: isize) -> &'a [Complex32] {
        let start = ((self.origin + row).max(0) as usize * self.channels)
            .min(self.samples.len() - self.channels);
        &self.samples[start..][..self.channels]
    }

    /// The middle of `marker`'s first chip on all channels together, within `reach` rows of `near`.
    pub(super) fn locate(&self, marker: Marker, near: f64, reach: f64) -> f64 {
        let hold = self.format.samples_per_chip as isize;
        let energy = |row| {
            self.row(row)
                .iter()
                .zip(self.rough_dc)
                .map(|(sample, dc)| (sample - dc).norm_sqr())
                .sum::<f32>()
        };
        let correlation = |row: isize| -> f32 {
            let at = |chip: usize| energy(row + (chip - marker.start) as isize * hold);
            marker.pairs().map(|(on, off)| at(on) - at(off)).sum()
        };
        let candidates = ((near - reach).floor() as isize..=(near + reach).ceil() as isize)
            .map(|row| (row, correlation(row)));
        let (best, peak) = candidates
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .expect("the reach is positive");

        best as f64 + centre(hold, peak, |step| correlation(best + step))
    }

    /// One channel of a chip.
    #[inline]
    pub(super) fn chip(&self, grid: Grid, chip: usize, channel: usize) -> Complex32 {
        let middle = grid.middle(chip) + self.offsets.get(channel).unwrap_or(&0.0);
        if self.windows.is_empty() {
            return self.row((middle + 0.5) as isize)[channel];
        }
        let taps = self.format.samples_per_chip + 1;
        let start = ((middle - (taps - 1) as f64 / 2.0 + 0.5) * WINDOW_PHASES as f64) as usize;
        let (row, window) = (
            start / WINDOW_PHASES,
            &self.windows[start % WINDOW_PHASES * taps..][..taps],
        );
        let samples = self
            .samples
            .get((self.origin + row as isize).max(0) as usize * self.channels + channel..)
            .unwrap_or_default();
        window
            .iter()
            .zip(samples.iter().step_by(self.channels))
            .map(|(weight, sample)| sample * weight)
            .sum()
    }

    /// All channels of a chip. They are put into `scratch` unless a row holds them as they are.
    #[inline]
    pub(super) fn chips<'b>(
        &self,
        grid: Grid,
        chip: usize,
        scratch: &'b mut [Complex32],
    ) -> &'b [Complex32]
    where
        'a: 'b,
    {
        if self.windows.is_empty() && self.offsets.is_empty() {
            return self.row((grid.middle(chip) + 0.5) as isize);
        }
        for (channel, value) in scratch.iter_mut().enumerate() {
            *value = self.chip(grid, chip, channel);
        }
        scratch
    }

    /// Each channel's levels in `markers`.
    pub(super) fn measure(
        &self,
        grid: Grid,
        markers: impl Iterator<Item = Marker> + Clone,
        scratch: &mut [Complex32],
        measured: &mut [ChannelLevels],
    ) {
        let pairs = markers.flat_map(Marker::pairs);
        let count = pairs.clone().count() as f32;
        measured.fill(ChannelLevels::default());
        for (_, off) in pairs.clone() {
            for (levels, chip) in measured.iter_mut().zip(self.chips(grid, off, scratch)) {
                levels.dc += chip;
            }
        }
        measured.iter_mut().for_each(|levels| levels.dc /= count);
        for (on, off) in pairs {
            for (levels, chip) in measured.iter_mut().zip(self.chips(grid, on, scratch)) {
                levels.marker += (chip - levels.dc).norm_sqr() / count;
            }
            for (levels, chip) in measured.iter_mut().zip(self.chips(grid, off, scratch)) {
                levels.noise += (chip - levels.dc).norm_sqr() / count;
            }
        }
        measured
            .iter_mut()
            .for_each(|levels| levels.marker -= levels.noise);
    }

    /// A chip's energy over all channels, without the DC that was measured.
    pub(super) fn energy(&self, grid: Grid, chip: usize, measured: &[ChannelLevels]) -> f32 {
        measured
            .iter()
            .enumerate()
            .map(|(channel, levels)| (self.chip(grid, chip, channel) - levels.dc).norm_sqr())
            .sum()
    }

    /// Whether the tags and the tail read as they were written, on all channels together.
    pub(super) fn markers_hold(
        &self,
        grid: Grid,
        id: u32,
        path: Path,
        measured: &[ChannelLevels],
    ) -> bool {
        let energy = |chip| self.energy(grid, chip, measured);
        let (noise, marker) = measured
            .iter()
            .fold((0.0, 0.0), |sums, c| (sums.0 + c.noise, sums.1 + c.marker));
        // Through a cable the levels are steady, and hardly any payload can pass for them. The margins
        // are beyond six deviations of the noise, with some room for ringing.
        let (off_limit, on_margin) = (
            0.1 * marker + 16.0 * noise,
            0.2 * marker + 9.0 * (marker * noise).abs().sqrt(),
        );
        let reads = |part: Marker, forgiven: u32| {
            let (mut wrong, mut contrast) = (0, 0.0);
            for (on, off) in part.pairs().map(|(on, off)| (energy(on), energy(off))) {
                let is_level =
                    path == Path::Air || off < off_limit && (on - marker - noise).abs() < on_margin;
                wrong += u32::from(on <= off || !is_level);
                contrast += on - off;
            }
            wrong <= forgiven && contrast > 0.02 * marker * part.len as f32
        };
        marker > 0.0
            && reads(self.format.tail(id), WORD_ERRORS)
            && self.format.tags(id).all(|tag| reads(tag, 0))
    }

    /// Copies the payload's chips as they came.
    pub(super) fn copy_payload(&self, grid: Grid, payload: &mut [Complex32]) {
        let format = self.format;
        let blocks = payload.chunks_mut(format.block_chips * self.channels);
        for (index, block) in blocks.enumerate() {
            let start = format.block_start(index);
            if format.samples_per_chip == 1 {
                let row = (self.origin + grid.first as isize + start as isize) as usize;
                block.copy_from_slice(&self.samples[row * self.channels..][..block.len()]);
                continue;
            }
            for (values, chip) in block.chunks_exact_mut(self.channels).zip(start..) {
                for (channel, value) in values.iter_mut().enumerate() {
                    *value = self.chip(grid, chip, channel);
                }
            }
        }
    }
}

/// From the `peak` of a correlation to halfway between the two points where it has fallen to half.
/// `correlation` takes rows from the peak.
pub(super) fn centre(hold: isize, peak: f32, correlation: impl Fn(isize) -> f32) -> f64 {
    if hold == 1 {
        return 0.0;
    }
    let edge = |direction: isize| {
        let mut inner = peak;
        for step in 1..=hold {
            let outer = correlation(direction * step);
            if outer < peak / 2.0 && outer < inner {
                return (step - 1) as f64
                    + f64::from((inner - peak / 2.0) / (inner - outer)).clamp(0.0, 1.0);
            }
            inner = outer;
        }
        hold as f64
    };
    (edge(1) - edge(-1)) / 2.0
}
