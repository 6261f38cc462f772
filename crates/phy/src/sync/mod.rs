//! Finds bursts in a stream of samples, at an unknown delay, gain and phase on each channel.
//!
//! ```text
//! rows → aligner (delay line) → search → reader → payload
//!           ↑ survey ← watch ←───────────┘
//! ```
//!
//! The reader checks every channel of every burst, and the watch keeps the score. Only for a channel
//! that fails does the survey look far and wide, so channels that are in line cost little.

mod aligner;
mod chips;
mod delay_line;
mod evidence;
mod order;
mod reader;
mod routing;
mod search;
mod survey;
mod timing;
mod watch;

use num_complex::Complex32;

use self::aligner::Aligner;
use self::reader::Reader;
use self::search::HeadSearch;
use self::watch::State;
use crate::burst::HEAD_BITS;
use crate::{BurstFormat, Path, RadioLevels};

/// A burst whose head was found.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Burst {
    /// The ID that it was written with.
    pub id: u32,
    /// The row of the stream at the middle of its first chip, on the earliest channel.
    pub position: f64,
    /// Whether its tags and its tail were in place, with no channel out of line. If not, there is no payload.
    pub intact: bool,
    /// Whether the order check shows that the radio has its channels swapped. It is then not intact.
    pub turned: bool,
    /// Whether every channel has by now been found, or given up as dead. Until then, one that is
    /// silent may only be late, so send nothing that counts.
    pub settled: bool,
}

/// What is known of a channel's place among the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChannelHealth {
    /// It is being looked for.
    Searching,
    /// Its markers are in line with the others'.
    Aligned,
    /// It has no markers, or through a cable they are 30 dB below the channels' mean.
    Dead,
    /// It has bursts, but not within [`Synchronizer::MAX_SKEW`] of the others'. No burst is intact.
    OutOfReach,
}

/// One channel of a radio. Powers are relative to full scale, and 0 until a burst has been intact.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ChannelStatus {
    /// Whether it has been found.
    pub health: ChannelHealth,
    /// In samples after the earliest channel. It is 0 for a channel that was never found.
    pub delay: f64,
    /// Through a cable: the channel that was sent what this one receives, if that is another.
    pub swapped_with: Option<usize>,
    /// The times that it was given another delay in whole samples.
    pub moves: u64,
    /// The intact bursts in which it was dead.
    pub dead_bursts: u64,
    /// The power of the markers.
    pub marker: f64,
    /// The power of the noise.
    pub noise: f64,
    /// The power of the DC offset.
    pub dc: f64,
}

/// Turns a radio's samples back into payload chips.
///
/// Every burst is found and timed by itself: whatever happens to one, the next is read afresh. Only
/// the delays between the channels are kept, and each burst checks them. The results do not depend
/// on how the stream is cut into pushes.
#[derive(Debug)]
pub struct Synchronizer {
    format: BurstFormat,
    channels: usize,
    /// A single channel needs none.
    aligner: Option<Aligner>,
    search: HeadSearch,
    reader: Reader,
    /// Whether all that was pushed has been polled.
    is_drained: bool,
}

impl Synchronizer {
    /// The most that one channel may lag another, in samples.
    pub const MAX_SKEW: usize = survey::MAX_SKEW;

    /// Reads `channels` (at least 1), and scales the payload so that the markers would have `marker_power`.
    pub fn new(format: &BurstFormat, path: Path, channels: usize, marker_power: f32) -> Self {
        let channels = channels.max(1);
        Self {
            format: format.clone(),
            channels,
            aligner: (channels > 1).then(|| Aligner::new(format, path, channels)),
            search: HeadSearch::new(format, path, channels),
            reader: Reader::new(format, path, channels, marker_power),
            is_drained: true,
        }
    }

    /// What the intact bursts so far say about the radio.
    pub fn levels(&self) -> Option<RadioLevels> {
        self.reader.calibration.levels()
    }

    /// What is known of each channel.
    pub fn channels(&self) -> impl Iterator<Item = ChannelStatus> {
        let reader = &self.reader;
        let watches = &reader.watch.channels;
        let health = |channel: usize| match watches[channel].state {
            _ if reader.watch.is_out_of_reach(channel) => ChannelHealth::OutOfReach,
            State::Aligned if watches[channel].is_muted => ChannelHealth::Dead,
            State::Aligned => ChannelHealth::Aligned,
            State::New | State::Doubted | State::OutOfReach => ChannelHealth::Searching,
            State::Dead => ChannelHealth::Dead,
        };
        let lag = move |channel: usize| {
            let was_found = watches[channel].was_found;
            let is_placed = matches!(watches[channel].state, State::Aligned | State::Doubted);
            (was_found && is_placed)
                .then(|| reader.timing.offset(channel) - self.pads()[channel] as f64)
        };
        let earliest = (0..self.channels)
            .filter_map(lag)
            .fold(f64::INFINITY, f64::min);
        let levels = reader.calibration.channels.iter().enumerate();
        levels.map(move |(channel, levels)| ChannelStatus {
            health: health(channel),
            delay: lag(channel).map_or(0.0, |lag| lag - earliest),
            swapped_with: reader
                .routing
                .source(channel)
                .filter(|source| *source != channel),
            moves: watches[channel].moves,
            dead_bursts: watches[channel].dead_bursts,
            marker: levels.marker.into(),
            noise: levels.noise.into(),
            dc: levels.dc.norm_sqr().into(),
        })
    }

    fn pads(&self) -> &[usize] {
        self.aligner.as_ref().map_or(&[0], Aligner::pads)
    }

    /// Takes whole rows from the start of `samples`, and returns how many samples that was. There is
    /// room for more once [`poll`](Self::poll) has given nothing.
    pub fn push(&mut self, samples: &[Complex32]) -> usize {
        let mut rows = (samples.len() / self.channels).min(self.search.make_room());
        match &mut self.aligner {
            None => self.search.push(&samples[..rows]),
            Some(aligner) => {
                if aligner.room() == 0 && self.is_drained {
                    aligner.start_block(&mut self.reader, &mut self.search);
                }
                rows = rows.min(aligner.room());
                aligner.push(&samples[..rows * self.channels], &mut self.search);
            }
        }
        self.is_drained &= rows == 0;
        rows * self.channels
    }

    /// Notes that `rows` are missing here. A burst under way is dropped. 0 stands for a restart, after
    /// which each channel has to show anew where it is.
    pub fn skip(&mut self, rows: u64) {
        self.search.skip(rows);
        if let Some(aligner) = &mut self.aligner {
            aligner.skip(rows);
            if rows == 0 {
                self.reader.watch.doubt_all();
                self.reader.timing.forget();
            }
        }
    }

    /// The next burst. If it is intact, `payload` gets its chips, interleaved by channel.
    ///
    /// # Panics
    /// If `payload` is too short for them.
    pub fn poll(&mut self, payload: &mut [Complex32]) -> Option<Burst> {
        let burst = self.next_burst(payload);
        self.is_drained = burst.is_none();
        burst
    }

    fn next_burst(&mut self, payload: &mut [Complex32]) -> Option<Burst> {
        if self.search.found.is_none() {
            let id = self.search.search()?;
            self.search.found = Some(id);
            if let Some(aligner) = &mut self.aligner {
                aligner.handle_head(id, self.search.rows_ahead());
            }
        }
        let id = self.search.found?;
        let pads = self.aligner.as_ref().map_or(&[0][..], Aligner::pads);
        let reading = self.reader.read(self.search.view()?, id, pads, payload);
        let longest_pad = pads.iter().max().copied().unwrap_or(0);
        let grid = reading.grid;
        let position = self.search.origin() + grid.first - longest_pad as f64;
        if let Some(aligner) = self.aligner.as_mut().filter(|_| reading.is_usable) {
            aligner.handle_usable_burst();
        }
        // After a slip, the next head may lie anywhere within this burst's length.
        let tail = self.format.tail(id);
        let chips = if reading.intact {
            tail.start + 2 * tail.len - 1
        } else {
            2 * HEAD_BITS - 1
        };
        let spacing = grid.spacing.min(self.format.samples_per_chip as f64);
        self.search
            .pass(id, (grid.first + spacing * chips as f64) as usize);
        Some(Burst {
            id,
            position,
            intact: reading.intact,
            turned: reading.turned,
            settled: self.reader.watch.is_settled(),
        })
    }
}
