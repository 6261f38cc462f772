//! The antennas that a packet error rate takes.

use super::record;

record! {
    /// What `design --target-per` found by running the link.
    pub struct Dimensioning {
        /// The target.
        pub packet_error_rate: f64,
        /// The scenario's own link, and then with `--compare` its rivals.
        pub sizings: Vec<Sizing>,
    }

    /// One way to share the channel, and the array that it needs.
    pub struct Sizing {
        /// `noma`, or `tdma` for turns with more levels, at the same bit rate.
        pub access: String,
        /// The users in the largest group.
        pub group_size: usize,
        /// The groups that take turns.
        pub groups: usize,
        /// The shortest period in which every user can send its packet.
        pub min_cycle_time_s: f64,
        /// Whether that is within the scenario's `control.cycle_time`, if it has one.
        pub fits_cycle: Option<bool>,
        /// How each array was tried.
        pub estimator: String,
        /// For the mean of the users' rates.
        pub mean: Antennas,
        /// For every user's rate.
        pub worst_user: Antennas,
    }

    /// The outcome of one search.
    pub struct Antennas {
        /// The best estimate. Absent if no array was shown to be enough.
        pub fewest: Option<usize>,
        /// One antenna fewer than the first was shown to be too few, and the second to be enough, each by the 95%
        /// interval of a run.
        pub ci95: Option<[usize; 2]>,
        /// Where none was enough, the largest array that was tried.
        pub largest_tried: Option<usize>,
        /// The 95% interval of the rate with that array.
        pub rate_there_ci95: Option<[f64; 2]>,
        /// Whether the errors had stopped falling: 16 times the antennas took away less than a tenth of them.
        pub has_floor: bool,
    }
}
