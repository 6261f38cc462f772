//! Latency as an HdrHistogram interval log.

use std::time::Duration;

use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use simolab_orchestrator::Report;

use crate::latency::{decode, latencies};
use crate::names::{file_name, prefix};

/// One interval for each latency of each point. Readers add up the intervals that have the same tag, and
/// by default show those that have none: the end-to-end latency of a lone point.
pub(super) fn render(reports: &[Report]) -> Option<String> {
    let mut log = Vec::new();
    let mut serializer = V2DeflateSerializer::new();
    let mut writer = IntervalLogWriterBuilder::new()
        .add_comment("[Histogram log format version 1.3]")
        .add_comment("[Values are in nanoseconds, and each interval's maximum is in milliseconds]")
        .with_max_value_divisor(1e6)
        .begin_log_with(&mut log, &mut serializer)
        .ok()?;
    let mut is_empty = true;
    for (scenario, report) in reports.iter().enumerate() {
        for (index, point) in report.points.iter().enumerate() {
            let prefix = prefix(reports, scenario, Some(index));
            let link_time = point
                .segments
                .iter()
                .flatten()
                .last()
                .map_or(0.0, |segment| segment.end_s);
            let length = Duration::try_from_secs_f64(link_time).unwrap_or_default();
            for (place, (name, latency)) in latencies(point).into_iter().enumerate() {
                let Some(histogram) = decode(latency) else {
                    continue;
                };
                let tag = format!("{prefix}{}", file_name(&name));
                let tag = Tag::new(&tag).filter(|_| place > 0 || !prefix.is_empty());
                writer
                    .write_histogram(&histogram, Duration::ZERO, length, tag)
                    .ok()?;
                is_empty = false;
            }
        }
    }
    String::from_utf8(log).ok().filter(|_| !is_empty)
}
