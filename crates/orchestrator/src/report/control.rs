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
        /// Present under importance sampling. No cycle is then run, so the counts are 0 and say nothing.
        pub importance: Option<PacketImportance>,
    }

    /// How far an importance estimate of packet errors can be trusted, and where it ends.
    pub struct PacketImportance {
        /// The draws of all groups. They are the trials of `variance_inflation`.
        pub draws: u64,
        /// The failures of equal weight that those drawn are worth, for the mean rate.
        pub effective_sample_size: f64,
        /// Whether the weights of the mean rate are degenerate. Its interval is then from 0 to 1, and the point
        /// cannot pass.
        pub degenerate: bool,
        /// The users whose own weights are. A budget on the worst user then cannot pass.
        pub degenerate_users: Vec<usize>,
        /// The fields of `control` that were not estimated. No budget on them passes.
        pub not_estimated: Vec<String>,
    }

    /// One user's packets.
    pub struct UserPackets {
        /// The share that had an error or was lost.
        pub packet_error_rate: Option<f64>,
        /// Its 95% interval.
        pub ci95: [f64; 2],
    }
}
