//! Holds each channel back by whole rows of its own.

use num_complex::Complex32;

#[derive(Debug)]
pub(super) struct DelayLine {
    /// The rows that each channel is held back by. The least is 0.
    pads: Vec<usize>,
    longest: usize,
    /// A ring of rows, with the next one at `next`, and which of them are missing.
    samples: Vec<Complex32>,
    missing: Vec<bool>,
    next: usize,
    /// The rows to come that may need one that is missing.
    rows_at_risk: usize,
    /// The rows to come that would repeat a part of a channel.
    rows_to_drop: usize,
    row: Vec<Complex32>,
}

impl DelayLine {
    pub(super) fn new(channels: usize, longest_pad: usize) -> Self {
        Self {
            pads: vec![0; channels],
            longest: 0,
            samples: vec![Complex32::ZERO; (longest_pad + 1) * channels],
            missing: vec![false; longest_pad + 1],
            next: 0,
            rows_at_risk: 0,
            rows_to_drop: 0,
            row: vec![Complex32::ZERO; channels],
        }
    }

    pub(super) fn pads(&self) -> &[usize] {
        &self.pads
    }

    /// While this is 0, rows need not go through the line.
    pub(super) fn longest_pad(&self) -> usize {
        self.longest
    }

    pub(super) fn set_pads(&mut self, pads: impl Iterator<Item = usize>) {
        let mut most_added = 0;
        for (pad, new) in self.pads.iter_mut().zip(pads) {
            most_added = most_added.max(new.saturating_sub(*pad));
            *pad = new;
        }
        self.longest = self.pads.iter().max().copied().unwrap_or(0);
        self.rows_to_drop = (self.rows_to_drop + most_added).min(self.longest);
        self.rows_at_risk = self.longest;
    }

    /// Notes that `rows` are missing. 0 stands for an unknown number.
    pub(super) fn skip(&mut self, rows: u64) {
        if self.longest == 0 {
            return;
        }
        let len = self.missing.len();
        let rows = if rows == 0 {
            len
        } else {
            rows.min(len as u64) as usize
        };
        for _ in 0..rows {
            self.missing[self.next] = true;
            self.next = (self.next + 1) % len;
        }
        self.rows_to_drop = self.rows_to_drop.saturating_sub(rows);
        self.rows_at_risk = self.longest;
    }

    /// Takes a row and gives one, unless a channel has nothing for it.
    pub(super) fn shift(&mut self, row: &[Complex32]) -> Option<&[Complex32]> {
        let len = self.missing.len();
        let now = self.next;
        self.next = if now + 1 == len { 0 } else { now + 1 };
        self.samples[now * row.len()..][..row.len()].copy_from_slice(row);
        self.missing[now] = false;
        let before = |pad: usize| {
            if pad > now {
                now + len - pad
            } else {
                now - pad
            }
        };
        let is_missing = self.rows_to_drop > 0
            || self.rows_at_risk > 0 && self.pads.iter().any(|pad| self.missing[before(*pad)]);
        self.rows_to_drop = self.rows_to_drop.saturating_sub(1);
        self.rows_at_risk = self.rows_at_risk.saturating_sub(1);
        if is_missing {
            return None;
        }
        for (channel, (value, pad)) in self.row.iter_mut().zip(&self.pads).enumerate() {
            *value = self.samples[before(*pad) * row.len() + channel];
        }
        Some(&self.row)
    }
}
