//! Times, as a report has them.

use super::record;

record! {
    /// A distribution of times in nanoseconds, to three digits.
    pub struct Latency {
        /// The number of frames.
        pub count: u64,
        /// The shortest.
        pub min: u64,
        /// The mean.
        pub mean: f64,
        /// The median.
        pub p50: u64,
        /// The 90th percentile.
        pub p90: u64,
        /// The 99th percentile.
        pub p99: u64,
        /// The 99.9th percentile.
        pub p999: u64,
        /// The longest.
        pub max: u64,
        /// Pairs of an upper edge and the count since the edge before. The edges double.
        pub histogram: Vec<(u64, u64)>,
        /// The whole distribution, in HdrHistogram's compressed V2 encoding and Base64.
        pub hdr: String,
    }
}
