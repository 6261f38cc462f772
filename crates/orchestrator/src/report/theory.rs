//! The parts of a report that come from the design alone.

use super::record;

record! {
    /// The constellations, and the energy detector's error rate under i.i.d. Rayleigh fading. Under the other
    /// schemes there is no such theory: its numbers are NaN, and are left out of the JSON.
    pub struct Design {
        /// `energy`, `block` or `coherent`. Absent in reports from before there was a choice.
        pub scheme: Option<String>,
        /// The blocks of the last two.
        pub block: Option<Block>,
        /// Each user's frequency offset, as drawn from the seed, if the oscillators have any.
        pub frequency_offsets_hz: Option<Vec<f64>>,
        /// The design method.
        pub method: String,
        /// Receive antennas, N.
        pub antennas: usize,
        /// `noma` or `tdma`.
        pub access: String,
        /// The time in which every user sends once: one symbol or block for each group, or under TDMA for each user.
        pub cycle_time_s: f64,
        /// The users who send together, in the order of their turns. Users count from 0, with each `count`
        /// spelled out.
        pub groups: Option<Vec<Vec<usize>>>,
        /// Each group's turn, if there are several.
        pub turns: Option<Vec<Turn>>,
        /// Each user's β at the start, with any path loss and shadowing.
        pub path_gains_db: Vec<f64>,
        /// σ² at the start.
        pub noise_power_w: f64,
        /// Each user's transmit powers |x|², ascending, in the scenario's order of users.
        pub tx_levels_w: Vec<Vec<f64>>,
        /// The label (the bits, for an order that is a power of two) of each transmit level.
        pub labels: Vec<Vec<u16>>,
        /// The received powers, noise included, ascending. Of several slots, those with the smallest ratio.
        pub sum_levels_w: Vec<f64>,
        /// The decision thresholds on ‖y‖²/N.
        pub thresholds_w: Vec<f64>,
        /// The smallest ratio of neighbouring sum levels.
        #[serde(default = "super::record::not_a_number")]
        pub min_ratio: f64,
        /// The exact SSER. It underflows to 0 below 1e-308.
        #[serde(default = "super::record::not_a_number")]
        pub sser: f64,
        /// Its logarithm, which does not underflow.
        #[serde(default = "super::record::not_a_number")]
        pub log10_sser: f64,
        /// What the scenario has that `sser` leaves out. Unless this is empty, `sser` is only the
        /// ideal-channel value.
        pub sser_ignores: Vec<String>,
        /// Each group's slot if there are several, or under TDMA each user's.
        pub slots: Option<Vec<Slot>>,
        /// For `serm-free`, how far the search got.
        pub search: Option<Search>,
        /// The SSER when the path gains are off by 0.5 dB, 1 dB and any margin. This field and those
        /// below come from `design` only.
        pub sensitivity: Option<Vec<Sensitivity>>,
        /// The other kind of access with `serm`, or with `--compare` every method and both kinds.
        pub alternatives: Option<Vec<Alternative>>,
        /// The fewest antennas for the target SSER, absent if 2³⁰ are too few, or for the target packet error rate
        /// as a mean over the users.
        pub min_antennas: Option<usize>,
        /// What else the target takes.
        pub target: Option<Target>,
        /// How the antennas for a target packet error rate were found.
        pub dimensioning: Option<super::Dimensioning>,
    }

    /// The symbols that are received together.
    pub struct Block {
        /// Their number, pilots included.
        pub symbols: u64,
        /// The pilots that open a block.
        pub pilots: u64,
        /// From a block's first symbol to the end of its last. Nothing is decided before that, and every latency
        /// includes the wait.
        pub wait_s: f64,
        /// What the receiver knows of the channel: `none`, `pilots` or `perfect`.
        pub csi: String,
        /// Each user's mean transmit energy for a bit of data, pilots included.
        pub energy_per_bit_j: Vec<f64>,
    }

    /// When a group sends, counted from the start of a cycle. Without `control`, a turn is one symbol.
    pub struct Turn {
        /// When its messages begin. Pilots can move this by a symbol.
        pub start_s: f64,
        /// When the longest ends.
        pub end_s: f64,
        /// The log₁₀ of the group's own SSER.
        #[serde(default = "super::record::not_a_number")]
        pub log10_sser: f64,
    }

    /// The levels of one group, or under TDMA of one user.
    pub struct Slot {
        /// The received powers, noise included, ascending.
        pub sum_levels_w: Vec<f64>,
        /// The decision thresholds.
        pub thresholds_w: Vec<f64>,
    }

    /// What the search for free levels has shown.
    pub struct Search {
        /// No levels within the power limits have a smallest ratio above this.
        pub min_ratio_bound: f64,
        /// Whether every order of the sums was either optimised or shown to be worse.
        pub exhaustive: bool,
    }

    /// The log₁₀ SSER when the path gains are off and the receiver does not know.
    pub struct Sensitivity {
        /// By how much each is off.
        pub error_db: f64,
        /// With all too low.
        pub log10_sser_weaker: f64,
        /// With all too high.
        pub log10_sser_stronger: f64,
        /// With the worst mix of the two.
        pub log10_sser_worst: f64,
    }

    /// What a target SSER takes.
    pub struct Target {
        /// The target.
        pub sser: f64,
        /// The design's margin, if it has one. The target is then for the worst case within it.
        pub margin_db: Option<f64>,
        /// The least factor on all users' average power that reaches it with the scenario's antennas, to
        /// 0.01 dB. Absent if no power does.
        pub power_change_db: Option<f64>,
        /// Each user's average power at that factor.
        pub min_power_w: Option<Vec<f64>>,
        /// The log₁₀ of the SSER at any power, if that is above the target.
        pub log10_floor: Option<f64>,
    }

    /// Another way to use the same link.
    pub struct Alternative {
        /// `noma` or `tdma`.
        pub access: String,
        /// The design method.
        pub method: String,
        /// The smallest ratio of neighbouring levels.
        pub min_ratio: f64,
        /// The exact SSER of one symbol, which under TDMA is one slot.
        pub sser: f64,
        /// Its logarithm.
        pub log10_sser: f64,
        /// The time in which every user sends once.
        pub cycle_time_s: f64,
        /// The SSER when the path gains are off.
        pub sensitivity: Vec<Sensitivity>,
        /// The fewest antennas for the target, if there is one within reach.
        pub min_antennas: Option<usize>,
    }
}
