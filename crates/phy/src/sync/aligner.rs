//! Brings the channels in line, to the nearest sample, before bursts are looked for.
//!
//! A head that the search finds is the reference for the channels that are missing. While it finds no
//! usable burst, any one channel's head is the reference for all. Decisions are made only between
//! blocks of rows, so they do not depend on how the stream is cut.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::delay_line::DelayLine;
use super::reader::Reader;
use super::search::HeadSearch;
use super::survey::{Head, Survey, reach};
use super::watch::{ChannelWatch, State};
use crate::burst::HEAD_BITS;
use crate::{BurstFormat, Path};

const BLOCK_ROWS: i64 = 256;
/// The least distance of two references, which bounds the cost of a survey.
const LOOK_ROWS: i64 = 1024;
/// A longer gap leaves nothing to remember.
const LONGEST_GAP: u64 = 1 << 14;
/// The looks that an antenna gets, which may be weak or faded.
const AIR_LOOKS: u32 = 24;
const CABLE_LOOKS: u32 = 4;

#[derive(Debug)]
pub(super) struct Aligner {
    format: BurstFormat,
    /// The looks after which a channel is given up.
    patience: u32,
    line: DelayLine,
    surveys: Vec<Survey>,
    /// The channels that are surveyed in this block.
    surveyed: Vec<bool>,
    is_surveying: bool,
    /// The next row, and the first of the next block.
    row: i64,
    block_end: i64,
    /// Whether no burst has been usable for a while, and the block in which the latest was.
    is_blind: bool,
    usable_at: Option<i64>,
    /// Heads whose surroundings have yet to come.
    references: VecDeque<Head>,
    /// While blind: the first head on any one channel.
    lone_head: Option<Head>,
    /// For each channel, the pad that a survey has just found.
    found: Vec<Option<i64>>,
    new_pads: Vec<i64>,
}

impl Aligner {
    pub(super) fn new(format: &BurstFormat, path: Path, channels: usize) -> Self {
        let hold = format.samples_per_chip;
        let survey = |_| Survey::new(hold, 4 * BLOCK_ROWS as usize);
        Self {
            format: format.clone(),
            patience: if path == Path::Cable {
                CABLE_LOOKS
            } else {
                AIR_LOOKS
            },
            line: DelayLine::new(channels, reach(hold)),
            surveys: (0..channels).map(survey).collect(),
            surveyed: vec![false; channels],
            is_surveying: false,
            row: 0,
            block_end: 0,
            is_blind: true,
            usable_at: None,
            references: VecDeque::with_capacity(reach(hold) / LOOK_ROWS as usize + 3),
            lone_head: None,
            found: vec![None; channels],
            new_pads: vec![0; channels],
        }
    }

    /// The rows that each channel is held back by.
    pub(super) fn pads(&self) -> &[usize] {
        self.line.pads()
    }

    /// The rows that are left of the block.
    pub(super) fn room(&self) -> usize {
        (self.block_end - self.row).max(0) as usize
    }

    pub(super) fn push(&mut self, samples: &[Complex32], search: &mut HeadSearch) {
        let channels = self.surveys.len();
        for channel in (0..channels).filter(|channel| self.surveyed[*channel]) {
            let own = samples.iter().skip(channel).step_by(channels);
            let head = self.surveys[channel].record(&self.format, self.row, own);
            if let Some(mut head) = head.filter(|_| self.is_blind) {
                head.end += self.line.pads()[channel] as i64;
                self.lone_head = Some(self.lone_head.map_or(head, |other| other.min(head)));
            }
        }
        self.row += (samples.len() / channels) as i64;
        if self.line.longest_pad() == 0 {
            return search.push(samples);
        }
        for row in samples.chunks_exact(channels) {
            match self.line.shift(row) {
                Some(row) => search.push(row),
                None => search.skip(1),
            }
        }
    }

    /// Notes that `rows` are missing. 0 stands for a restart.
    pub(super) fn skip(&mut self, rows: u64) {
        self.line.skip(rows);
        if rows == 0 {
            self.drop_surveys();
        }
        let rows = rows.min(LONGEST_GAP) as i64;
        self.surveys
            .iter_mut()
            .for_each(|survey| survey.skip(self.row, rows));
        self.row += rows;
    }

    /// The search has found head `id`, which starts `rows_ago`.
    pub(super) fn handle_head(&mut self, id: u32, rows_ago: usize) {
        let span = (2 * HEAD_BITS - 1) * self.format.samples_per_chip;
        let end = self.row - rows_ago as i64 + span as i64;
        let is_apart = self
            .references
            .back()
            .is_none_or(|last| end >= last.end + LOOK_ROWS);
        let has_room = self.references.len() < self.references.capacity();
        if self.is_surveying && is_apart && has_room {
            self.references.push_back(Head { end, id });
        }
    }

    pub(super) fn handle_usable_burst(&mut self) {
        self.usable_at = Some(self.block_end);
    }

    /// Makes the looks that are due, acts on them, and chooses the channels to survey next.
    pub(super) fn start_block(&mut self, reader: &mut Reader, search: &mut HeadSearch) {
        self.block_end = (self.row / BLOCK_ROWS + 1) * BLOCK_ROWS;
        let blind_rows = 2 * self.format.rows() as i64 + LOOK_ROWS;
        self.is_blind = self.usable_at.is_none_or(|row| self.row - row > blind_rows);
        if !self.is_blind {
            self.lone_head = None;
        }
        let watches = &mut reader.watch.channels;
        for (channel, watch) in watches.iter().enumerate() {
            self.surveyed[channel] = self.is_blind || watch.is_missing();
            if !watch.is_missing() {
                self.surveys[channel].clear();
            }
        }
        self.is_surveying = watches.iter().any(ChannelWatch::is_missing);

        let complete_before = self.row - reach(self.format.samples_per_chip) as i64;
        let is_due = |head: &Head| head.end < complete_before;
        let mut has_moved = false;
        if let Some(head) = self.lone_head.take_if(|head| is_due(head)) {
            has_moved = self.look_at_all(head, watches);
        }
        while let Some(head) = self.references.front().copied().filter(is_due) {
            self.references.pop_front();
            has_moved |= self.look_at_missing(head, watches);
        }
        if has_moved {
            reader.timing.forget();
            search.skip(0);
        }
    }

    fn drop_surveys(&mut self) {
        self.references.clear();
        self.lone_head = None;
        self.surveys.iter_mut().for_each(Survey::clear);
    }

    /// One look for a head that only one channel vouches for. Says whether any has moved.
    fn look_at_all(&mut self, head: Head, watches: &mut [ChannelWatch]) -> bool {
        for (survey, found) in self.surveys.iter_mut().zip(&mut self.found) {
            *found = survey.glance(&self.format, head, self.line.longest_pad());
        }
        if !(0..watches.len()).any(|channel| self.is_elsewhere(channel)) {
            return false;
        }
        // Those that were not found may have moved as well.
        let aligned = watches
            .iter_mut()
            .filter(|watch| watch.state == State::Aligned);
        aligned.for_each(ChannelWatch::doubt);
        self.move_channels(watches)
    }

    /// Says whether any channel has moved.
    fn look_at_missing(&mut self, head: Head, watches: &mut [ChannelWatch]) -> bool {
        self.found.fill(None);
        for (channel, watch) in watches.iter_mut().enumerate() {
            if !watch.is_missing() {
                continue;
            }
            let survey = &mut self.surveys[channel];
            survey.look(&self.format, head, self.line.longest_pad());
            self.found[channel] = survey.pad();
            if self.found[channel].is_some() {
                // Its own heads may have been the reference, so the count of looks goes on.
                survey.clear_scores();
                if !self.is_elsewhere(channel) {
                    watch.handle_found_in_place();
                }
            } else if survey.full_looks >= self.patience || survey.looks >= 2 * AIR_LOOKS {
                watch.handle_not_found(survey.heads > 1);
                survey.clear();
            }
        }
        self.move_channels(watches)
    }

    /// Whether a channel was just found further from its place than the timing within a chip follows.
    fn is_elsewhere(&self, channel: usize) -> bool {
        let pad = self.line.pads()[channel] as i64;
        let hold = self.format.samples_per_chip as u64;
        self.found[channel].is_some_and(|found| 2 * found.abs_diff(pad) >= hold)
    }

    /// Gives the channels the pads that were found, and says whether that changed any.
    fn move_channels(&mut self, watches: &mut [ChannelWatch]) -> bool {
        let channels = 0..watches.len();
        if !channels.clone().any(|channel| self.is_elsewhere(channel)) {
            return false;
        }
        let mut least = i64::MAX;
        let mut most = i64::MIN;
        for channel in channels.clone() {
            let pad = self.found[channel].unwrap_or(self.line.pads()[channel] as i64);
            self.new_pads[channel] = pad;
            if self.found[channel].is_some() || watches[channel].state == State::Aligned {
                least = least.min(pad);
                most = most.max(pad);
            }
        }
        let fits = most - least <= reach(self.format.samples_per_chip) as i64;
        for (channel, watch) in watches.iter_mut().enumerate() {
            match (self.is_elsewhere(channel), fits) {
                (true, true) => watch.handle_move(),
                (true, false) => watch.handle_not_found(true),
                (false, _) => {}
            }
        }
        if fits {
            // Channels whose place is unknown must not add to the latency.
            let pads = self
                .new_pads
                .iter()
                .map(|pad| (*pad.clamp(&least, &most) - least) as usize);
            self.line.set_pads(pads);
            self.drop_surveys();
        }
        fits
    }
}
