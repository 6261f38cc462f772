//! What a session is told, and the layout of bursts that follows from it.

use std::sync::Arc;
use std::time::Duration;

use simolab_phy::{BurstFormat, Path};

use crate::wire::{FormatError, Group, StreamSettings, WireFormat};

/// The default guard is this many rows more than a returning datagram spans.
const GUARD_MARGIN: usize = 32;
/// The rows of a guard that are kept however far behind a radio is, for its filters to settle in.
const LEAST_GUARD: usize = 16;

/// The settings of a [`Session`](super::Session). A row is one sample of each channel.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config {
    /// The format of both directions.
    pub wire: Arc<dyn WireFormat>,
    /// The stream to the radio.
    pub outbound: StreamSettings,
    /// The stream from the radio.
    pub inbound: StreamSettings,
    /// Where the outbound stream's count or clock begins.
    pub stream_start: u64,
    /// The chips of a frame.
    pub payload_chips: usize,
    /// The rows that each chip is held for.
    pub samples_per_chip: usize,
    /// The silence after a burst, in rows. By default it pushes out a returning datagram. Steering varies it.
    pub guard_rows: Option<usize>,
    /// Bursts made with another seed are not recognised.
    pub seed: u64,
    /// What lies between the radio's outputs and its inputs.
    pub path: Path,
    /// On each outbound channel, as a fraction of full scale.
    pub marker_amplitudes: Vec<f32>,
    /// Delivered chips are scaled so that the markers would have this power.
    pub marker_power: f32,
    /// The rows that may be at the radio at once. Two groups always may.
    pub window_rows: usize,
    /// The frames that may await their fate at once.
    pub max_frames_away: usize,
    /// The usual time from one frame to the next.
    pub frame_interval: Duration,
    /// How long the radio may leave what it is sent unanswered.
    pub timeout: Duration,
}

/// How bursts lie in the outbound stream.
pub(super) struct Layout {
    pub(super) burst: BurstFormat,
    pub(super) group: Group,
    /// The rows of a burst and its guard.
    pub(super) period: usize,
    /// The same with the least guard, which need not end with a group.
    pub(super) least_period: usize,
    pub(super) can_swap_channels: bool,
}

impl Config {
    /// Frames of `payload_chips` every millisecond through a cable, with markers at half of full scale.
    pub fn new(
        wire: Arc<dyn WireFormat>,
        outbound: StreamSettings,
        inbound: StreamSettings,
        payload_chips: usize,
    ) -> Self {
        Self {
            marker_amplitudes: vec![0.5; outbound.channels],
            marker_power: 0.25,
            wire,
            outbound,
            inbound,
            stream_start: 0,
            payload_chips,
            samples_per_chip: 1,
            guard_rows: None,
            seed: 0,
            path: Path::Cable,
            window_rows: 4096,
            max_frames_away: 64,
            frame_interval: Duration::from_millis(1),
            timeout: Duration::from_secs(5),
        }
    }

    /// The rows of a burst and its guard: a whole number of groups, so that nothing is held back.
    pub fn period(&self) -> Result<usize, FormatError> {
        Ok(self.layout()?.period)
    }

    pub(super) fn layout(&self) -> Result<Layout, FormatError> {
        FormatError::require(self.payload_chips > 0, "a frame has at least one chip")?;
        FormatError::require(self.samples_per_chip > 0, "a chip has at least one sample")?;
        let group = self.outbound.group(&*self.wire)?;
        let returning = self.inbound.group(&*self.wire)?;
        let can_swap_channels = group.can_swap_channels(&*self.wire);
        let mut burst = BurstFormat::new(
            self.payload_chips,
            self.samples_per_chip,
            group.datagram_rows,
            self.seed,
        );
        if can_swap_channels {
            burst = burst.with_order_check();
        }
        // A radio holds a partial datagram back, so the guard must push the end of the burst out.
        let guard = self
            .guard_rows
            .unwrap_or(returning.datagram_rows + GUARD_MARGIN);
        let period = (burst.rows() + burst.lookahead() + guard).next_multiple_of(group.rows);
        Ok(Layout {
            least_period: burst.rows() + burst.lookahead() + guard.min(LEAST_GUARD),
            burst,
            group,
            period,
            can_swap_channels,
        })
    }
}
