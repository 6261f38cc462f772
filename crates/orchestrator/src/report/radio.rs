//! What a radio link counted and measured.

use super::{Latency, record};

record! {
    /// The link to an external radio. Levels are relative to full scale.
    pub struct Radio {
        /// `gnuradio` or `difi`.
        pub protocol: String,
        /// `conducted` or `over-the-air`.
        pub mode: String,
        /// Samples in a second on each channel, at the scenario's symbol rate.
        pub sample_rate_hz: f64,
        /// The rate of the radio's own clock by this host's, without its pauses. Absent if it showed no clock.
        pub measured_sample_rate_hz: Option<f64>,
        /// With a clock: the lowest rate that carries every frame, with the least guard.
        pub least_sample_rate_hz: Option<f64>,
        /// With a clock: times that the radio put samples of its own between two bursts. They are slips too.
        pub underruns: Option<u64>,
        /// With a clock, in real time: frames that were not sent, to end a backlog. They are lost frames.
        pub frames_given_up: Option<u64>,
        /// With a clock, in real time: how much was kept in the radio's queue against underruns, at the end.
        pub reserve_s: Option<f64>,
        /// With a clock, in real time: the backlog over the run.
        pub backlog: Option<Vec<BacklogBin>>,
        /// The share of the samples that go to markers and guards.
        pub overhead: f64,
        /// The receive buffer that the system granted.
        pub socket_buffer_bytes: u64,
        /// Whether the socket was polled from the medium's thread.
        pub busy_poll: Option<bool>,
        /// Whether many datagrams went out in one call.
        pub batch_sends: Option<bool>,
        /// How long the radio took to answer. Absent if it never did.
        pub startup_s: Option<f64>,
        /// From handing a frame over for sending to having found it again.
        pub round_trip_ns: Latency,
        /// What went over the network.
        pub datagrams: Datagrams,
        /// Times that the radio's count or clock started anew.
        pub restarts: u64,
        /// Times that the signal moved by more than the counts and the drift explain, and was found again.
        pub slips: u64,
        /// Frames that were found, but with samples missing, added or out of place. They are lost frames.
        pub damaged_frames: u64,
        /// Samples sent with I or Q beyond full scale.
        pub clipped_sent: u64,
        /// Samples received with I or Q at 127/128 of full scale or beyond, where a converter of 8 bits or more ends,
        /// or on the last code of a narrower one in 16-bit words.
        pub clipped_received: u64,
        /// The level of the markers, which is that of the highest sum level.
        pub level_dbfs: Option<f64>,
        /// The noise between the markers. Absent if there is none.
        pub noise_dbfs: Option<f64>,
        /// The DC offset. Absent if there is none.
        pub dc_offset_dbfs: Option<f64>,
        /// How much faster the returning samples' clock runs. It is measured only with oversampling.
        pub drift_ppm: Option<f64>,
        /// Each returning channel's delay after the earliest, at the end. It is 0 for one that was not found.
        pub channel_delays_samples: Option<Vec<f64>>,
        /// Each one's level against the strongest. It is null for one that was not found.
        pub channel_gains_db: Option<Vec<Option<f64>>>,
        /// The channels, counted from 0, that were dead for all or part of the run.
        pub dead_channels: Option<Vec<usize>>,
        /// The channels that return what another was sent. Only conducted mode can tell.
        pub swapped_channels: Option<Vec<usize>>,
    }

    /// How long the frames of one stretch waited for the radio's converter, beyond the reserve.
    pub struct BacklogBin {
        /// When it begins, in link time.
        pub start_s: f64,
        /// When it ends.
        pub end_s: f64,
        /// The longest wait, here and in the radio's queue together.
        pub max_s: f64,
    }

    /// Counts of datagrams.
    pub struct Datagrams {
        /// Sent to the radio.
        pub sent: u64,
        /// Those that never reached it, less any that reached it twice, as far as slips tell.
        pub lost_to_radio: u64,
        /// Received and used.
        pub received: u64,
        /// Missing from the radio's count.
        pub lost_from_radio: u64,
        /// Those of them that arrived, but found simolab's own ring full.
        pub overflowed: u64,
        /// Received again.
        pub duplicates: u64,
        /// Received out of order, but in time.
        pub reordered: u64,
        /// Received after they were given up on.
        pub late: u64,
        /// Of the wrong size, or with impossible contents.
        pub malformed: u64,
        /// Of no bytes.
        pub empty: u64,
        /// From another host, protocol or stream.
        pub foreign: u64,
    }
}
