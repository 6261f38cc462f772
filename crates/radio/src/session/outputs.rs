//! What a session tells its driver.

use std::time::Duration;

use num_complex::Complex32;
use simolab_phy::RadioLevels;

use crate::reassembly::Counters;

/// Something that has come from the radio. Frames are delivered or lost once each, in the order sent.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Whole rows as the radio sent them, before the frames that they complete.
    Samples(&'a [Complex32]),
    /// This many rows are missing. It is 0 after a restart, where the number is unknown.
    Gap(u64),
    /// A frame has come back intact.
    #[non_exhaustive]
    Delivered {
        /// The index that it was sent with.
        index: u64,
        /// Its payload, interleaved by inbound channel.
        chips: &'a [Complex32],
        /// When it was first offered for transmission.
        sent_at: Duration,
    },
    /// The frame with this index will not come, since a later burst has.
    Lost(u64),
}

/// Why nothing that was sent comes back in a usable state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// No samples came.
    #[error("the radio is silent")]
    Silent,
    /// Most of its datagrams are malformed.
    #[error("the radio's datagrams of {bytes} bytes make no sense")]
    Malformed {
        /// The size of the latest.
        bytes: usize,
    },
    /// Most of its datagrams are of another protocol or stream.
    #[error("the radio's datagrams are of another protocol or stream")]
    Foreign,
    /// Samples came, but held no intact burst.
    #[error("the radio's samples hold no intact frame")]
    Unlocked,
    /// Its values make sense only with their bytes swapped.
    #[error("the radio uses the other byte order")]
    ByteOrder,
    /// Its values are not numbers of the format's type.
    #[error("the radio's samples are of another type or bit depth")]
    SampleType,
    /// It works at another depth than it is sent, or than it announces.
    #[error("the radio's samples have {bits} bits")]
    BitDepth {
        /// Of its I and its Q.
        bits: u8,
    },
    /// Its context or its timestamps give another rate.
    #[error("the radio runs at {hertz} samples/s")]
    SampleRate {
        /// Its rate.
        hertz: u64,
    },
    /// It returns another number of streams. Where they are interleaved, a rate that is off by the
    /// same factor looks no different.
    #[error("the number of streams from the radio is {streams}")]
    Streams {
        /// Those that it returns.
        streams: usize,
    },
    /// Bursts come back longer or shorter than they were sent, so it receives at another rate than it sends.
    #[error("the radio returns {per_mille} samples for every 1000")]
    Stretched {
        /// The samples that come back for a thousand.
        per_mille: u32,
    },
    /// No burst comes back, and its datagrams have another size than those that it is sent.
    #[error("the radio's datagrams have {bytes} bytes")]
    DatagramSize {
        /// The size of the latest.
        bytes: usize,
    },
}

/// Why a frame was not taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// The burst before it is still going out.
    #[error("a burst is still going out")]
    Busy,
    /// As many frames as the configuration allows await their fate.
    #[error("too many frames are away")]
    TooManyAway,
    /// Its index is not above that of the frame before.
    #[error("frame indices must rise")]
    OutOfOrder,
    /// It does not have the configured chips on each outbound channel.
    #[error("a frame has {expected} values")]
    WrongLength {
        /// The values that it should have.
        expected: usize,
    },
}

/// What to do with a frame that is due.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub enum Turn {
    /// Send it.
    Send,
    /// Skip it and count it as lost: the radio is further behind than shorter guards can make up in time.
    GiveUp,
}

/// What is known of a radio that has a clock of its own.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct ClockStatistics {
    /// Its rows in a second while it runs, over about the latest minute.
    pub sample_rate: Option<f64>,
    /// The rate that carries every frame with the least guard.
    pub least_sample_rate: f64,
    /// Times that it put rows of its own between two bursts, from the first frame on.
    pub underruns: u64,
    /// The frames whose turn was [`Turn::GiveUp`].
    pub frames_given_up: u64,
    /// How long its queue should still last when a frame is due.
    pub reserve: Duration,
}

/// What has happened in a session so far.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Statistics {
    /// Datagrams sent, of any kind.
    pub datagrams_sent: u64,
    /// Datagrams that the signal shows to be lost on the way to the radio.
    pub lost_to_radio: u64,
    /// Times that the radio's delay jumped.
    pub slips: u64,
    /// Frames that were found, but not intact.
    pub damaged_frames: u64,
    /// Payload values sent whose I or Q was beyond full scale.
    pub clipped_sent: u64,
    /// Present once the radio has shown that it has a clock.
    pub clock: Option<ClockStatistics>,
    /// The datagrams from the radio.
    pub received: Counters,
    /// A byte order or a rate that differs from the configuration, though frames may come back.
    pub mismatch: Option<Fault>,
    /// What the intact bursts say about the radio.
    pub levels: Option<RadioLevels>,
}
