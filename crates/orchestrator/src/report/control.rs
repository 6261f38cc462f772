//! The parts of a report that count packets and cycles.

use super::record;

record! {
    /// The link as a control application sees it. In a cycle, each user sends one packet.
    pub struct Control {
        /// The size of a packet.
        pub message_bits: u64,
        /// The period of the cycles.
        pub cycle_time_s: f64,
        /// The shortest period in which every user can send its packet, pilots included.
        pub min_cycle_time_s: f64,
        /// Cycles completed.
        pub cycles: u64,
        /// Those in which any packet had an error or was lost.
        pub failed_cycles: u64,
        /// Each user's packets that had an error or were lost.
        pub failed_packets: Vec<u64>,
        /// Failed packets over all packets: the mean of the users' rates.
        pub packet_error_rate: Option<f64>,
        /// Its 95% interval.
        pub ci95: [f64; 2],
        /// The variance of the failed packets' count over that of independent packets.
        pub variance_inflation: Option<f64>,
        /// The share of cycles in which any packet fails.
        pub cycle_error_rate: Option<f64>,
        /// Its 95% interval.
        pub cycle_ci95: Option<[f64; 2]>,
        /// Each user's own rate.
        pub users: Option<Vec<UserPackets>>,
        /// The user with the highest rate, unless no packet failed.
        pub worst_user: Option<usize>,
        /// The longest run of failed cycles.
        pub consecutive_failures: u64,
        /// Runs of failed cycles that lasted longer than the survival time, if one is given.
        pub survival_violations: Option<u64>,
    }

    /// One user's packets.
    pub struct UserPackets {
        /// The share that had an error or was lost.
        pub packet_error_rate: Option<f64>,
        /// Its 95% interval.
        pub ci95: [f64; 2],
    }
}
