//! The control application and the limits that a run is judged by.

use serde::{Deserialize, Serialize};

use std::collections::BTreeMap;

use crate::units::Time;

section! {
    #[derive(Default)]
    #[serde(default)]
    struct Budgets {
        /// The highest system symbol error rate.
        sser: Option<f64>,
        /// The highest end-to-end latency at each percentile.
        latency: Option<LatencyBudgets>,
        /// The highest fraction of frames that miss the deadline.
        late_frames: Option<f64>,
        /// The highest fraction of frames that are lost. With it, lost symbols do not count as errors.
        frame_loss: Option<f64>,
        /// The highest share of messages with an error, over all users. Needs `control`, as do the next four.
        packet_error_rate: Option<f64>,
        /// The same for the user whose share is the highest.
        worst_packet_error_rate: Option<f64>,
        /// The longest time in which every user sends its message.
        cycle_time: Option<Time>,
        /// The most failed cycles in a row.
        consecutive_failures: Option<u64>,
        /// The most outages longer than `control.survival_time`.
        survival_violations: Option<u64>,
        /// Budgets for single segments of the script, by name.
        segments: BTreeMap<String, Budgets>,
    }

    struct Control {
        /// The size of the message that each user sends in a cycle.
        message_bytes: Option<u64>,
        /// The same in bits, instead of `message_bytes`.
        message_bits: Option<u64>,
        /// The period of the cycles. By default they follow each other as fast as they can.
        cycle_time: Option<Time>,
        /// How long the application survives without a good cycle.
        survival_time: Option<Time>,
    }

    struct LatencyBudgets {
        /// The median.
        p50: Option<Time>,
        /// The 90th percentile.
        p90: Option<Time>,
        /// The 99th percentile.
        p99: Option<Time>,
        /// The 99.9th percentile.
        #[serde(alias = "p99.9")]
        p999: Option<Time>,
        /// The 99.99th percentile.
        #[serde(alias = "p99.99")]
        p9999: Option<Time>,
        /// The slowest frame.
        max: Option<Time>,
    }
}

impl LatencyBudgets {
    /// The name, quantile and limit of each budget that is set.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, f64, Time)> {
        let all = [
            ("p50", 0.5, self.p50),
            ("p90", 0.9, self.p90),
            ("p99", 0.99, self.p99),
            ("p999", 0.999, self.p999),
            ("p9999", 0.9999, self.p9999),
            ("max", 1.0, self.max),
        ];
        all.into_iter()
            .filter_map(|(name, quantile, limit)| Some((name, quantile, limit?)))
    }
}
