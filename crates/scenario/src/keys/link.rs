//! The users, their levels and the detector.

use serde::{Deserialize, Serialize};

use super::{Options, PartName};
use crate::units::{Angle, Decibels, Distance, Frequency, Gain, Power};

section! {
    struct Link {
        /// Receive antennas, N.
        antennas: usize,
        /// The noise power at each antenna, σ².
        noise_power: Option<Power>,
        /// The receiver's bandwidth. With `noise_figure` it gives the noise power, instead of `noise_power`.
        bandwidth: Option<Frequency>,
        /// The receiver's noise figure.
        noise_figure: Option<Gain>,
        /// The carrier frequency, for users with a `distance`.
        carrier: Option<Frequency>,
        /// The indoor-factory case of TR 38.901, for users with a `distance`.
        environment: Option<Environment>,
        /// Whether those users get log-normal shadowing, drawn from the seed. True by default.
        shadowing: Option<bool>,
        /// How the users send and are received. By default `energy`, the paper's.
        scheme: Option<LinkScheme>,
        /// The symbols that are received together under `block` and `coherent`, pilots included. By default one
        /// message, or 256 without `control`, fitted to `channel.coherence_symbols`.
        block_symbols: Option<u64>,
        /// How the users share the channel.
        #[serde(default)]
        access: Access,
        /// The most users who send at once, up to 8. The fewest such groups take turns within a cycle.
        group_size: Option<usize>,
        /// The groups in the order of their turns, as lists of users' numbers. By default they are chosen.
        groups: Option<Vec<Vec<usize>>>,
        /// The transmitters: up to 8, or in groups up to 1,024.
        users: Vec<User>,
    }

    struct User {
        /// The limit on the average transmit power, P.
        power: Power,
        /// The limit on any one level.
        peak_power: Option<Power>,
        /// The power gain to each antenna, β. With a `distance` it comes on top of the path loss.
        #[serde(default = "unity")]
        path_gain: Gain,
        /// The 3D distance to the array.
        distance: Option<Distance>,
        /// This user's indoor-factory case, where it differs from the link's.
        environment: Option<Environment>,
        /// The number of levels, M. Under `coherent`, 2, 4 and 16 are BPSK, QPSK and 16-QAM.
        #[serde(default = "two")]
        order: usize,
        /// The direction from the array's broadside, for a Rician channel.
        angle: Option<Angle>,
        /// How many users this entry stands for, each with shadowing of its own. 1 by default.
        count: Option<usize>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Design {
        /// The design method.
        method: Method,
        /// Each user's transmit powers, for the `custom` method.
        levels: Option<Vec<Vec<Power>>>,
        /// Designs for the worst case of each path gain being off by this much.
        margin: Option<Decibels>,
    }

    #[derive(Default)]
    #[serde(default)]
    struct Detector {
        /// The way of deciding. By default the scheme's own.
        kind: Option<PartName>,
        /// Its own keys, if it has any.
        options: Option<Options>,
        /// Where the decision thresholds lie.
        thresholds: ThresholdRule,
        /// What the receiver knows of β and σ².
        gains: Gains,
        /// One symbol in this many is a pilot. By default 32 for a receiver that learns, and otherwise none is.
        pilot_interval: Option<u64>,
        /// Pilots before the first data. By default 16 for each sum level, or 128 with trained thresholds.
        training_symbols: Option<u64>,
        /// The symbols over which tracked gains are averaged. 2048 by default.
        memory_symbols: Option<u64>,
        /// What the receiver knows of the channel. By default `pilots` under `coherent`, and nothing under `block`.
        csi: Option<Csi>,
        /// How a coherent receiver separates its users.
        equalizer: Option<Equalizer>,
        /// Whether a coherent receiver follows each user's phase through the block. By default it does not.
        phase_tracking: Option<bool>,
    }
}

choice! {
    enum LinkScheme {
        /// The paper's: power levels, with each symbol decided alone from its energy.
        Energy,
        /// The same on-off transmitter, with a receiver that learns the channel from each block.
        Block,
        /// QAM, with pilots at the start of each block.
        Coherent,
    }

    enum Csi {
        /// An estimate from each block's pilots.
        Pilots,
        /// The true channel at every symbol, oscillators included.
        Perfect,
    }

    enum Equalizer {
        /// The least mean square error.
        Mmse,
        /// Zero forcing.
        #[serde(alias = "zero-forcing")]
        Zf,
    }

    enum Access {
        /// All users send at once.
        Noma,
        /// The users take turns, at the same bit rate.
        Tdma,
    }

    enum Method {
        /// The paper's design: nested uniform levels with the largest smallest ratio.
        Serm,
        /// The baseline: evenly spaced sums.
        Med,
        /// Nested uniform levels with the lowest exact SSER at the scenario's number of antennas.
        SermExact,
        /// Any levels, with the lowest exact SSER that a bounded search finds.
        SermFree,
        /// The levels in `design.levels`.
        Custom,
    }

    enum ThresholdRule {
        /// Maximum likelihood under i.i.d. Rayleigh fading.
        Ml,
        /// Halfway between neighbouring levels.
        Midpoint,
        /// Learnt from pilots.
        Trained,
    }

    enum Gains {
        /// The true values at every symbol.
        Known,
        /// The values that the `link` section gives, whatever the script does.
        Initial,
        /// Estimated from pilots and decisions.
        Tracked,
    }

    enum Environment {
        /// Line of sight.
        #[serde(alias = "inf-los")]
        Los,
        /// Sparse clutter, low receiver.
        #[serde(alias = "inf-sl")]
        Sl,
        /// Dense clutter, low receiver.
        #[serde(alias = "inf-dl")]
        Dl,
        /// Sparse clutter, high receiver.
        #[serde(alias = "inf-sh")]
        Sh,
        /// Dense clutter, high receiver.
        #[serde(alias = "inf-dh")]
        Dh,
    }
}

fn two() -> usize {
    2
}

fn unity() -> Gain {
    Gain(1.0)
}

impl Link {
    pub fn scheme(&self) -> LinkScheme {
        self.scheme.unwrap_or_default()
    }

    /// The number of users, with each `count` spelled out.
    pub fn user_count(&self) -> usize {
        let counts = self.users.iter().map(|user| user.count.unwrap_or(1));
        counts.fold(0, usize::saturating_add)
    }

    /// Each user in the order of their numbers, with the place of its entry in `users`.
    pub fn each_user(&self) -> impl Iterator<Item = (usize, &User)> {
        let entries = self.users.iter().enumerate();
        entries.flat_map(|entry| std::iter::repeat_n(entry, entry.1.count.unwrap_or(1)))
    }
}

impl Detector {
    pub fn learns(&self) -> bool {
        self.gains == Gains::Tracked || self.thresholds == ThresholdRule::Trained
    }

    pub fn pilot_interval(&self) -> u64 {
        self.pilot_interval.unwrap_or(32)
    }

    pub fn memory_symbols(&self) -> u64 {
        self.memory_symbols.unwrap_or(2048)
    }
}
