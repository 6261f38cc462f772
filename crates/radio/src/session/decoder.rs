//! From a radio's samples to frames.

use num_complex::Complex32;
use simolab_phy::{Burst, ChannelStatus, RadioLevels, Synchronizer};

use super::config::Config;
use super::label::{FRAME_IDS, Label};
use crate::wire::FormatError;

/// Finds the frames in a radio's samples. A session uses one, so one that is given the session's
/// recorded samples and gaps finds the same chips.
#[derive(Debug)]
pub struct FrameDecoder {
    synchronizer: Synchronizer,
    channels: usize,
    /// The payload of the latest intact burst.
    chips: Vec<Complex32>,
    /// The first frame that can still come. Before the first probe none can: a radio may still hold
    /// the end of an earlier run.
    next_frame: Option<u64>,
}

impl FrameDecoder {
    /// A decoder for the inbound stream of a session with `config`.
    pub fn new(config: &Config) -> Result<Self, FormatError> {
        let burst = config.layout()?.burst;
        let channels = config.inbound.channels;
        Ok(Self {
            synchronizer: Synchronizer::new(&burst, config.path, channels, config.marker_power),
            channels,
            chips: vec![Complex32::ZERO; config.payload_chips * channels],
            next_frame: None,
        })
    }

    /// Takes whole rows, and calls `found` with the index and the chips of each intact frame that they complete.
    ///
    /// # Panics
    /// If `samples` ends within a row.
    pub fn push(&mut self, samples: &[Complex32], mut found: impl FnMut(u64, &[Complex32])) {
        assert!(
            samples.len().is_multiple_of(self.channels),
            "samples come in whole rows"
        );
        self.find_bursts(samples, |label, burst, chips| match label {
            Label::Frame(index) if burst.intact => found(index, chips),
            _ => {}
        });
    }

    /// Notes that `rows` are missing here. A frame under way is dropped.
    pub fn skip(&mut self, rows: u64) {
        self.synchronizer.skip(rows);
    }

    /// What is known of each inbound channel.
    pub fn channels(&self) -> impl Iterator<Item = ChannelStatus> {
        self.synchronizer.channels()
    }

    /// Calls `found` for probes and damaged bursts too. The chips are the burst's only if it is intact.
    pub(super) fn find_bursts(
        &mut self,
        mut samples: &[Complex32],
        mut found: impl FnMut(Label, Burst, &[Complex32]),
    ) {
        while !samples.is_empty() {
            let taken = self.synchronizer.push(samples);
            samples = &samples[taken..];
            while let Some(burst) = self.synchronizer.poll(&mut self.chips) {
                if let Some(label) = self.identify(burst) {
                    found(label, burst, &self.chips);
                }
            }
        }
    }

    fn identify(&mut self, burst: Burst) -> Option<Label> {
        let id = u64::from(burst.id);
        if id >= FRAME_IDS {
            self.next_frame.get_or_insert(0);
            return Some(Label::Probe(id - FRAME_IDS));
        }
        let next = self.next_frame?;
        let ahead = id.wrapping_sub(next) % FRAME_IDS;
        // One that seems to be far ahead has in fact been passed.
        if ahead >= FRAME_IDS / 2 {
            return None;
        }
        let index = next + ahead;
        if burst.intact {
            self.next_frame = Some(index + 1);
        }
        Some(Label::Frame(index))
    }

    pub(super) fn levels(&self) -> Option<RadioLevels> {
        self.synchronizer.levels()
    }
}
