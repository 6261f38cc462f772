//! Looks for a known head on one channel, at every delay that the channel may have.
//!
//! Each row is reduced to the bit that a pair of chips ending there would carry. A *look* counts the
//! bits that agree with a head at each delay. The counts of several looks add up, so a channel that is
//! too noisy to show one head is found all the same.

use std::ops::Range;

use num_complex::Complex32;

use crate::BurstFormat;
use crate::burst::{CHECK_BITS, HEAD_BITS};

pub(super) const MAX_SKEW: usize = 4096;
/// The deviations above chance that a whole head must reach, and its check bits alone.
const HEAD_PROOF: f32 = 6.0;
const CHECK_PROOF: f32 = 3.0;
/// The bit of a row that was not seen.
const UNSEEN: u8 = 2;

/// A head, by the row of its last chip.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Head {
    pub(super) end: i64,
    pub(super) id: u32,
}

/// The bits that agree less those that do not.
#[derive(Debug, Clone, Copy, Default)]
struct Score {
    head: i16,
    check: i16,
}

impl Score {
    /// Whether it is beyond chance. Other bursts' heads have all but the check bits right.
    fn is_clear(self, looks: u32) -> bool {
        let deviation = |bits: usize| ((bits as u32 * looks) as f32).sqrt();
        f32::from(self.head) > HEAD_PROOF * deviation(HEAD_BITS)
            && f32::from(self.check) >= CHECK_PROOF * deviation(CHECK_BITS)
            && 5 * i32::from(self.check) >= i32::from(self.head)
    }
}

/// The latest bits at each of the rows within a pair of chips.
#[derive(Debug)]
struct Words {
    words: Vec<u64>,
    phase: usize,
}

impl Words {
    #[inline]
    fn shift(&mut self, bit: u8) -> u64 {
        self.phase = if self.phase + 1 == self.words.len() {
            0
        } else {
            self.phase + 1
        };
        let word = &mut self.words[self.phase];
        *word = *word >> 1 | u64::from(bit & 1) << (HEAD_BITS - 1);
        *word
    }
}

/// The survey of one channel.
#[derive(Debug)]
pub(super) struct Survey {
    hold: usize,
    /// A ring with the bit of row r at `r % len`, for the rows in `seen`.
    bits: Vec<u8>,
    seen: Range<i64>,
    dc: Complex32,
    dc_rows: f32,
    /// A ring of the energies of the latest chip.
    energies: Vec<f32>,
    latest: Words,
    replayed: Words,
    /// By the pad that the channel would need, from `-reach` on.
    scores: Vec<Score>,
    /// The looks in the scores, and all of this survey that had every delay in view.
    pub(super) looks: u32,
    pub(super) full_looks: u32,
    /// The rows at which a head of any burst has ended in this survey.
    pub(super) heads: u32,
}

/// The longest pad: [`MAX_SKEW`], and some for the error of a chip's edges.
pub(super) fn reach(hold: usize) -> usize {
    MAX_SKEW + hold - 1
}

impl Survey {
    /// A look may come up to `lateness` rows after its last row.
    pub(super) fn new(hold: usize, lateness: usize) -> Self {
        let delays = 3 * reach(hold) + 1;
        let words = || Words {
            words: vec![0; 2 * hold],
            phase: 0,
        };
        Self {
            hold,
            bits: vec![0; delays + 2 * HEAD_BITS * hold + lateness],
            seen: 0..0,
            dc: Complex32::ZERO,
            dc_rows: 0.0,
            energies: vec![0.0; hold],
            latest: words(),
            replayed: words(),
            scores: vec![Score::default(); delays],
            looks: 0,
            full_looks: 0,
            heads: 0,
        }
    }

    pub(super) fn clear(&mut self) {
        self.clear_scores();
        self.full_looks = 0;
        self.heads = 0;
    }

    pub(super) fn clear_scores(&mut self) {
        if self.looks > 0 {
            self.scores.fill(Score::default());
        }
        self.looks = 0;
    }

    /// Takes the channel's samples from `row` on, and returns the first head that ends in them.
    pub(super) fn record<'a>(
        &mut self,
        format: &BurstFormat,
        row: i64,
        samples: impl Iterator<Item = &'a Complex32>,
    ) -> Option<Head> {
        let len = self.bits.len();
        if row != self.seen.end {
            self.seen = row..row;
            self.dc_rows = 0.0;
        }
        let sync = format.head(0).bits;
        let mut place = row as usize % len;
        let mut chip_row = row as usize % self.hold;
        let mut first = None;
        for sample in samples {
            self.dc_rows = (self.dc_rows + 1.0).min(1024.0);
            self.dc += (sample - self.dc) * self.dc_rows.recip();
            let energy = (sample - self.dc).norm_sqr();
            let bit = u8::from(std::mem::replace(&mut self.energies[chip_row], energy) > energy);
            self.bits[place] = bit;
            let word = self.latest.shift(bit);
            if ((word ^ sync) as u16).count_ones() <= 1 {
                let id = BurstFormat::id_in(word);
                if (format.head(id).bits ^ word).count_ones() <= 1 {
                    self.heads = self.heads.saturating_add(1);
                    first.get_or_insert(Head {
                        end: self.seen.end,
                        id,
                    });
                }
            }
            self.seen.end += 1;
            place = if place + 1 == len { 0 } else { place + 1 };
            chip_row = if chip_row + 1 == self.hold {
                0
            } else {
                chip_row + 1
            };
        }
        first
    }

    /// Notes that `rows` are missing from `row` on.
    pub(super) fn skip(&mut self, row: i64, rows: i64) {
        if row == self.seen.end {
            let len = self.bits.len();
            (row..row + rows).for_each(|row| self.bits[row as usize % len] = UNSEEN);
            self.seen.end += rows;
        }
    }

    /// Calls `found` with each pad that the channel could need, plus the reach, and its score for `head`.
    /// Says whether all were in view. The head's row is that after pads of up to `longest_pad`.
    fn compare(
        &mut self,
        format: &BurstFormat,
        head: Head,
        longest_pad: usize,
        mut found: impl FnMut(usize, Score),
    ) -> bool {
        let len = self.bits.len();
        let reach = reach(self.hold) as i64;
        let span = (2 * HEAD_BITS - 2) * self.hold;
        let wanted = head.end - reach - longest_pad as i64 - span as i64;
        let start = wanted.max(self.seen.start).max(self.seen.end - len as i64);
        let expected = format.head(head.id).bits;
        let mut place = start as usize % len;
        let mut unbroken = 0;
        for row in start..self.seen.end.min(head.end + reach + 1) {
            let bit = self.bits[place];
            place = if place + 1 == len { 0 } else { place + 1 };
            let wrong = self.replayed.shift(bit) ^ expected;
            unbroken = if bit == UNSEEN { 0 } else { unbroken + 1 };
            if unbroken > span {
                let in_check = wrong >> (HEAD_BITS - CHECK_BITS);
                let score = Score {
                    head: HEAD_BITS as i16 - 2 * wrong.count_ones() as i16,
                    check: CHECK_BITS as i16 - 2 * in_check.count_ones() as i16,
                };
                found((head.end + reach - row) as usize, score);
            }
        }
        start == wanted || start == 0
    }

    /// Adds a look for `head` to the scores.
    pub(super) fn look(&mut self, format: &BurstFormat, head: Head, longest_pad: usize) {
        let mut scores = std::mem::take(&mut self.scores);
        let is_full = self.compare(format, head, longest_pad, |index, score| {
            scores[index].head += score.head;
            scores[index].check += score.check;
        });
        self.scores = scores;
        self.looks += 1;
        self.full_looks += u32::from(is_full);
    }

    /// The pad that `head` alone shows, if it leaves no doubt. The scores stay as they are.
    pub(super) fn glance(
        &mut self,
        format: &BurstFormat,
        head: Head,
        longest_pad: usize,
    ) -> Option<i64> {
        let mut best: Option<(usize, Score)> = None;
        let hold = self.hold;
        self.compare(format, head, longest_pad, |index, score| {
            // The head reads the same at each row of a chip, and the first counts.
            let is_better =
                best.is_none_or(|(first, best)| score.head > best.head && first - index >= hold);
            if is_better && score.is_clear(1) {
                best = Some((index, score));
            }
        });
        best.map(|(index, _)| index as i64 - reach(hold) as i64)
    }

    /// The pad that would bring the channel in line, if the looks so far leave no doubt. It may be negative.
    pub(super) fn pad(&self) -> Option<i64> {
        let (best, peak) = self
            .scores
            .iter()
            .enumerate()
            .max_by_key(|(_, score)| score.head)?;
        let is_level = |score: &&Score| 3 * i32::from(score.head) > 2 * i32::from(peak.head);
        let earlier = self.scores[best + 1..]
            .iter()
            .take(self.hold - 1)
            .take_while(is_level);
        let first = best + earlier.count();
        peak.is_clear(self.looks)
            .then(|| first as i64 - reach(self.hold) as i64)
    }
}
