//! Finds bursts in a stream of samples, at an unknown delay, gain and phase.

use num_complex::Complex32;

use crate::burst::{HEAD_BITS, Marker, SYNC_BITS};
use crate::calibration::{Calibration, ChannelLevels};
use crate::{BurstFormat, Path, RadioLevels};

/// Wrong bits that are forgiven in a sync word or a tail, and in the whole head of the expected burst.
const WORD_ERRORS: u32 = 2;
const HEAD_ERRORS: u32 = 4;
/// Room for this many rows beyond a burst.
const SPARE_ROWS: usize = 1024;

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

/// A burst whose head was found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Burst {
    /// The ID that it was written with.
    pub id: u32,
    /// The row of the stream at the middle of its first chip.
    pub position: f64,
    /// Whether its tags and its tail were in place. If not, there is no payload.
    pub intact: bool,
    /// Whether the order check shows that the radio has its channels swapped. It is then not intact.
    pub turned: bool,
}

/// Where chips lie, in rows from a little before the cursor. Counting from there, not from the start
/// of the buffer, makes the rounding the same however the stream was cut.
#[derive(Clone, Copy)]
struct Grid {
    first: f64,
    spacing: f64,
}

/// Turns a radio's samples back into payload chips.
///
/// Every burst is found and timed by itself, so there is no lock to lose: whatever happens to one
/// burst, the next is read afresh. The results do not depend on how the stream is cut into pushes.
#[derive(Debug)]
pub struct Synchronizer {
    format: BurstFormat,
    path: Path,
    channels: usize,
    marker_power: f32,
    /// Rows from `base` on, interleaved.
    samples: Vec<Complex32>,
    base: u64,
    /// The next row of the buffer at which a head is looked for.
    cursor: usize,
    /// The rows before the cursor that the timing may look at.
    history: usize,
    /// Each row's energy, valid from the cursor up to `searched`.
    energies: Vec<f32>,
    searched: usize,
    /// A running mean of the rows searched, and the rows behind it. The signal has no mean of its own.
    rough_dc: Vec<Complex32>,
    rough_rows: f32,
    /// The ID of a head at the cursor, while the rest of its burst is awaited.
    found: Option<u32>,
    expected: Option<u32>,
    measured: Vec<ChannelLevels>,
    gains: Vec<f32>,
    /// Empty if the nearest sample stands for a chip.
    windows: Vec<f32>,
    calibration: Calibration,
}

impl Synchronizer {
    /// Reads `channels` (at least 1), and scales the payload so that the markers would have `marker_power`.
    pub fn new(format: &BurstFormat, path: Path, channels: usize, marker_power: f32) -> Self {
        let (channels, rows) = (
            channels.max(1),
            format.rows() + 2 * format.lookahead() + SPARE_ROWS,
        );
        Self {
            format: format.clone(),
            path,
            channels,
            marker_power,
            samples: Vec::with_capacity(rows * channels),
            base: 0,
            cursor: 0,
            history: format.lookahead(),
            energies: vec![0.0; rows],
            searched: 0,
            rough_dc: vec![Complex32::ZERO; channels],
            rough_rows: 0.0,
            found: None,
            expected: None,
            measured: vec![ChannelLevels::default(); channels],
            gains: vec![0.0; channels],
            windows: if path == Path::Cable && format.samples_per_chip > 2 {
                chip_windows(format.samples_per_chip)
            } else {
                Vec::new()
            },
            calibration: Calibration::new(path, channels),
        }
    }

    /// What the intact bursts so far say about the radio.
    pub fn levels(&self) -> Option<RadioLevels> {
        self.calibration.levels()
    }

    fn rows(&self) -> usize {
        self.samples.len() / self.channels
    }

    /// Takes whole rows from the start of `samples`, and returns how many samples that was. There is
    /// room for more once [`poll`](Self::poll) has given nothing.
    pub fn push(&mut self, samples: &[Complex32]) -> usize {
        let done = self.cursor.saturating_sub(self.history).min(self.rows());
        if done >= SPARE_ROWS / 2 {
            self.samples.drain(..done * self.channels);
            self.energies.copy_within(done..self.searched.max(done), 0);
            (self.base, self.cursor, self.searched) = (
                self.base + done as u64,
                self.cursor - done,
                self.searched.saturating_sub(done),
            );
        }
        let count =
            (samples.len() / self.channels).min(self.energies.len() - self.rows()) * self.channels;
        self.samples.extend_from_slice(&samples[..count]);
        count
    }

    /// Notes that `rows` are missing here. A burst under way is dropped.
    pub fn skip(&mut self, rows: u64) {
        self.base = self
            .base
            .wrapping_add(self.rows() as u64)
            .wrapping_add(rows);
        self.samples.clear();
        (self.cursor, self.searched, self.found) = (0, 0, None);
    }

    /// The next burst. If it is intact, `payload` gets its chips, interleaved by channel.
    ///
    /// # Panics
    /// If `payload` is too short for them.
    pub fn poll(&mut self, payload: &mut [Complex32]) -> Option<Burst> {
        let id = self.found.or_else(|| self.search())?;
        self.found = Some(id);
        let (format, hold) = (&self.format, self.format.samples_per_chip);
        if self.rows() < self.cursor + format.rows() + format.lookahead() {
            return None;
        }
        let (head, tail) = (format.head(id), format.tail(id));
        let first = self.locate(head, (self.history + hold / 2) as f64, hold as f64);
        let due = first + (tail.start * hold) as f64;
        let slip = self.locate(tail, due, format.tolerance()) - due;
        let drift = if hold == 1 {
            0.0
        } else {
            slip / (tail.start * hold) as f64
        };
        let grid = Grid {
            first,
            spacing: hold as f64 * (1.0 + drift),
        };

        let in_place = slip.abs() <= format.tolerance();
        self.measure(grid, std::iter::once(head));
        let swapped = self.channels_are_swapped(first);
        let intact = in_place && swapped == Some(false) && self.markers_hold(grid, id);
        if intact {
            // A drifting clock changes the gain a little along the burst, so all markers count.
            if hold > 1 {
                self.measure(grid, self.format.tags(id).chain([head, tail]));
            }
            self.calibration.update(&self.measured, drift);
            self.extract(grid, payload);
        }
        // After a slip, the next head may lie anywhere within this burst's length.
        let chips = if intact {
            tail.start + 2 * tail.len - 1
        } else {
            2 * HEAD_BITS - 1
        };
        let position = (self.base as f64 + self.cursor as f64 - self.history as f64) + first;
        self.cursor +=
            (first + grid.spacing.min(hold as f64) * chips as f64) as usize - self.history;
        (self.found, self.expected) = (None, Some((id + 1) % BurstFormat::IDS));
        Some(Burst {
            id,
            position,
            intact,
            turned: swapped == Some(true),
        })
    }

    /// Moves the cursor to the next head.
    fn search(&mut self) -> Option<u32> {
        let hold = self.format.samples_per_chip;
        let (span, rows) = (2 * HEAD_BITS * hold, self.rows());
        let sync = self.format.head(0).bits;
        self.searched = self.searched.max(self.cursor);
        while self.cursor + span <= rows {
            while self.searched < self.cursor + span {
                self.rough_rows = (self.rough_rows + 1.0).min(1024.0);
                let (row, step) = (
                    &self.samples[self.searched * self.channels..],
                    self.rough_rows.recip(),
                );
                let offsets = self.rough_dc.iter_mut().zip(row).map(|(dc, sample)| {
                    *dc += (sample - *dc) * step;
                    (sample - *dc).norm_sqr()
                });
                self.energies[self.searched] = offsets.sum();
                self.searched += 1;
            }
            let energies = &self.energies[self.cursor..][..span];
            let read = |bits: std::ops::Range<usize>| {
                bits.fold(0, |word, bit| {
                    word | u64::from(energies[2 * bit * hold] > energies[(2 * bit + 1) * hold])
                        << bit
                })
            };
            if ((read(0..SYNC_BITS) ^ sync) as u16).count_ones() <= WORD_ERRORS {
                let bits = read(0..HEAD_BITS);
                let errors = |id: &u32| (self.format.head(*id).bits ^ bits).count_ones();
                let exact = Some(BurstFormat::id_in(bits)).filter(|id| errors(id) == 0);
                if let Some(id) = exact.or(self.expected.filter(|id| errors(id) <= HEAD_ERRORS)) {
                    return Some(id);
                }
            }
            self.cursor += 1;
        }
        None
    }

    fn row(&self, row: isize) -> &[Complex32] {
        let start = ((self.cursor as isize - self.history as isize + row).max(0) as usize
            * self.channels)
            .min(self.samples.len() - self.channels);
        &self.samples[start..][..self.channels]
    }

    /// The middle of `marker`'s first chip, within `reach` rows of `near`: halfway between the two
    /// points where its correlation has fallen to half.
    fn locate(&self, marker: Marker, near: f64, reach: f64) -> f64 {
        let hold = self.format.samples_per_chip as isize;
        let energy = |row| {
            self.row(row)
                .iter()
                .zip(&self.rough_dc)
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
        if hold == 1 {
            return best as f64;
        }
        let edge = |direction: isize| {
            let mut inner = peak;
            for step in 1..=hold {
                let outer = correlation(best + direction * step);
                if outer < peak / 2.0 && outer < inner {
                    return (step - 1) as f64
                        + f64::from((inner - peak / 2.0) / (inner - outer)).clamp(0.0, 1.0);
                }
                inner = outer;
            }
            hold as f64
        };
        best as f64 + (edge(1) - edge(-1)) / 2.0
    }

    /// One channel of a chip.
    #[inline]
    fn chip(&self, grid: Grid, chip: usize, channel: usize) -> Complex32 {
        let middle = grid.first + grid.spacing * chip as f64;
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
            .get((self.cursor + row).saturating_sub(self.history) * self.channels + channel..)
            .unwrap_or_default();
        window
            .iter()
            .zip(samples.iter().step_by(self.channels))
            .map(|(weight, sample)| sample * weight)
            .sum()
    }

    fn measure(&mut self, grid: Grid, markers: impl Iterator<Item = Marker> + Clone) {
        let pairs = markers.flat_map(Marker::pairs);
        let count = pairs.clone().count() as f32;
        for channel in 0..self.channels {
            let dc = pairs
                .clone()
                .map(|(_, off)| self.chip(grid, off, channel))
                .sum::<Complex32>()
                / count;
            let power = |chip| (self.chip(grid, chip, channel) - dc).norm_sqr() / count;
            let (on, noise) = pairs.clone().fold((0.0, 0.0), |sums, (on, off)| {
                (sums.0 + power(on), sums.1 + power(off))
            });
            self.measured[channel] = ChannelLevels {
                dc,
                noise,
                marker: on - noise,
            };
        }
    }

    /// A chip's energy over all channels, without the DC that the head measured.
    fn energy(&self, grid: Grid, chip: usize) -> f32 {
        self.measured
            .iter()
            .enumerate()
            .map(|(channel, levels)| (self.chip(grid, chip, channel) - levels.dc).norm_sqr())
            .sum()
    }

    /// The outcome of the order check, unless its markers cannot be read.
    fn channels_are_swapped(&self, first: f64) -> Option<bool> {
        let Some(markers) = self.format.order_markers() else {
            return Some(false);
        };
        let spacing = self.format.samples_per_chip as f64;
        let [early, late] = markers.map(|marker| {
            let offset = marker.start as f64 * spacing;
            let grid = Grid {
                first: self.locate(marker, first + offset, 1.0) - offset,
                spacing,
            };
            let wrong = marker
                .pairs()
                .filter(|(on, off)| self.energy(grid, *on) <= self.energy(grid, *off))
                .count();
            (wrong as u32 <= WORD_ERRORS).then_some(grid.first)
        });
        Some((late? - early?).abs() > 0.5)
    }

    /// Whether the tags and the tail read as they were written.
    fn markers_hold(&self, grid: Grid, id: u32) -> bool {
        let energy = |chip| self.energy(grid, chip);
        let (noise, marker) = self
            .measured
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
                let is_level = self.path == Path::Air
                    || off < off_limit && (on - marker - noise).abs() < on_margin;
                wrong += u32::from(on <= off || !is_level);
                contrast += on - off;
            }
            wrong <= forgiven && contrast > 0.02 * marker * part.len as f32
        };
        marker > 0.0
            && reads(self.format.tail(id), WORD_ERRORS)
            && self.format.tags(id).all(|tag| reads(tag, 0))
    }

    fn extract(&mut self, grid: Grid, payload: &mut [Complex32]) {
        self.gains
            .iter_mut()
            .zip(self.calibration.gains(self.marker_power))
            .for_each(|(gain, new)| *gain = new);
        let (format, channels) = (&self.format, self.channels);
        let payload = &mut payload[..format.payload_chips * channels];
        for (index, block) in payload
            .chunks_mut(format.block_chips * channels)
            .enumerate()
        {
            let start = format.block_start(index);
            if format.samples_per_chip == 1 {
                block.copy_from_slice(
                    &self.samples
                        [(self.cursor + grid.first as usize + start - self.history) * channels..]
                        [..block.len()],
                );
                continue;
            }
            for (values, chip) in block.chunks_exact_mut(channels).zip(start..) {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(channel, value)| *value = self.chip(grid, chip, channel));
            }
        }
        let corrections = self
            .calibration
            .channels
            .iter()
            .map(|levels| levels.dc)
            .zip(&self.gains);
        match corrections.clone().next().filter(|_| channels == 1) {
            Some((dc, gain)) => payload
                .iter_mut()
                .for_each(|value| *value = (*value - dc) * gain),
            None => payload
                .iter_mut()
                .zip(corrections.cycle())
                .for_each(|(value, (dc, gain))| *value = (*value - dc) * gain),
        }
    }
}
