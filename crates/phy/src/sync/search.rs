//! Keeps the latest rows, and looks for heads in the energy of all channels together.

use num_complex::Complex32;

use super::chips::{View, WORD_ERRORS, windows_for};
use crate::burst::{HEAD_BITS, SYNC_BITS};
use crate::{BurstFormat, Path};

/// Wrong bits that are forgiven in the whole head of the expected burst.
const HEAD_ERRORS: u32 = 4;
/// Room for this many rows beyond a burst.
const SPARE_ROWS: usize = 1024;

#[derive(Debug)]
pub(super) struct HeadSearch {
    format: BurstFormat,
    channels: usize,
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
    pub(super) found: Option<u32>,
    expected: Option<u32>,
    windows: Vec<f32>,
    /// The sync word as it was last read, from each row within a bit.
    sync_words: Vec<u16>,
}

impl HeadSearch {
    pub(super) fn new(format: &BurstFormat, path: Path, channels: usize) -> Self {
        let rows = format.rows() + 2 * format.lookahead() + SPARE_ROWS;
        Self {
            format: format.clone(),
            channels,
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
            sync_words: vec![0; 2 * format.samples_per_chip],
            windows: windows_for(path, format.samples_per_chip),
        }
    }

    fn rows(&self) -> usize {
        self.samples.len() / self.channels
    }

    /// Drops what has been read, and returns the rows that can be pushed.
    pub(super) fn make_room(&mut self) -> usize {
        let done = self.cursor.saturating_sub(self.history).min(self.rows());
        if done >= SPARE_ROWS / 2 {
            self.samples.drain(..done * self.channels);
            self.energies.copy_within(done..self.searched.max(done), 0);
            self.base = self.base.wrapping_add(done as u64);
            self.cursor -= done;
            self.searched = self.searched.saturating_sub(done);
        }
        self.energies.len() - self.rows()
    }

    /// Takes whole rows that there is room for.
    pub(super) fn push(&mut self, samples: &[Complex32]) {
        self.samples.extend_from_slice(samples);
    }

    /// Notes that `rows` are missing here. A burst under way is dropped.
    pub(super) fn skip(&mut self, rows: u64) {
        self.base = self
            .base
            .wrapping_add(self.rows() as u64)
            .wrapping_add(rows);
        self.samples.clear();
        self.cursor = 0;
        self.searched = 0;
        self.found = None;
    }

    /// The rows that have come from the cursor on.
    pub(super) fn rows_ahead(&self) -> usize {
        self.rows().saturating_sub(self.cursor)
    }

    /// The rows of a burst at the cursor, once they have all come. The cursor is at their row
    /// [`lookahead`](BurstFormat::lookahead).
    pub(super) fn view(&self) -> Option<View<'_>> {
        (self.rows_ahead() >= self.format.rows() + self.format.lookahead()).then(|| View {
            format: &self.format,
            channels: self.channels,
            samples: &self.samples,
            origin: self.cursor as isize - self.history as isize,
            rough_dc: &self.rough_dc,
            windows: &self.windows,
            offsets: &[],
        })
    }

    /// The row of the stream that the view counts from.
    pub(super) fn origin(&self) -> f64 {
        self.base as f64 + self.cursor as f64 - self.history as f64
    }

    /// Leaves burst `id`, and goes on from `row` of its view.
    pub(super) fn pass(&mut self, id: u32, row: usize) {
        self.cursor += row - self.history;
        self.found = None;
        self.expected = Some((id + 1) % BurstFormat::IDS);
    }

    /// Moves the cursor to the next head.
    pub(super) fn search(&mut self) -> Option<u32> {
        let hold = self.format.samples_per_chip;
        let (span, rows) = (2 * HEAD_BITS * hold, self.rows());
        let sync = self.format.head(0).bits;
        self.searched = self.searched.max(self.cursor);
        let (start, mut phase) = (self.cursor, 0);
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
            // One bit further on, all of the word but its last bit has been read before.
            let word = &mut self.sync_words[phase];
            *word = if self.cursor < start + 2 * hold {
                read(0..SYNC_BITS) as u16
            } else {
                *word >> 1 | read(SYNC_BITS - 1..SYNC_BITS) as u16
            };
            if (*word ^ sync as u16).count_ones() <= WORD_ERRORS {
                let bits = read(0..HEAD_BITS);
                let errors = |id: &u32| (self.format.head(*id).bits ^ bits).count_ones();
                let exact = Some(BurstFormat::id_in(bits)).filter(|id| errors(id) == 0);
                if let Some(id) = exact.or(self.expected.filter(|id| errors(id) <= HEAD_ERRORS)) {
                    return Some(id);
                }
            }
            self.cursor += 1;
            phase = if phase + 1 == 2 * hold { 0 } else { phase + 1 };
        }
        None
    }
}
