//! A distribution of times.

use base64::prelude::{BASE64_STANDARD, Engine};
use hdrhistogram::Histogram;
use hdrhistogram::serialization::{Serializer, V2DeflateSerializer};

use crate::report;

/// Nanoseconds, to three digits. Recording never allocates.
#[derive(Debug, Clone)]
pub(crate) struct Latency(pub(crate) Histogram<u64>);

impl Latency {
    /// A day. Anything longer is recorded as this.
    const LONGEST: u64 = 86_400_000_000_000;

    pub(crate) fn new() -> Self {
        Self(Histogram::new_with_bounds(1, Self::LONGEST, 3).expect("the bounds are valid"))
    }

    pub(crate) fn record(&mut self, nanos: u64) {
        self.0.saturating_record(nanos);
    }

    /// As a report has it.
    pub(crate) fn summary(&self) -> report::Latency {
        let histogram = &self.0;
        let buckets = histogram.iter_log(1, 2.0).map(|step| {
            (
                step.value_iterated_to() + 1,
                step.count_since_last_iteration(),
            )
        });
        let mut encoded = Vec::new();
        V2DeflateSerializer::new()
            .serialize(histogram, &mut encoded)
            .expect("the counts fit 63 bits");
        report::Latency {
            count: histogram.len(),
            min: histogram.min(),
            mean: histogram.mean(),
            p50: histogram.value_at_quantile(0.5),
            p90: histogram.value_at_quantile(0.9),
            p99: histogram.value_at_quantile(0.99),
            p999: histogram.value_at_quantile(0.999),
            max: histogram.max(),
            histogram: buckets.skip_while(|bucket| bucket.1 == 0).collect(),
            hdr: BASE64_STANDARD.encode(encoded),
        }
    }
}
