//! A point's latencies, as the tables, the plots and the exports take them.

use base64::prelude::{BASE64_STANDARD, Engine};
use hdrhistogram::Histogram;
use hdrhistogram::serialization::Deserializer;
use simolab_orchestrator::report::{Latency, Point};

/// Each latency that was measured, by name: end to end, and then each stage's two parts.
pub(crate) fn latencies(point: &Point) -> Vec<(String, &Latency)> {
    let mut all = Vec::from_iter(
        point
            .latency_ns
            .iter()
            .map(|latency| ("end to end".to_owned(), latency)),
    );
    for stage in point.stages.iter().flatten() {
        let work = if stage.name == "medium" && point.radio.is_some() {
            "and radio"
        } else {
            "computing"
        };
        all.push((format!("{} waiting", stage.name), &stage.waiting_ns));
        all.push((format!("{} {work}", stage.name), &stage.computing_ns));
    }
    all.retain(|(_, latency)| latency.count > 0);
    all
}

/// The whole distribution, unless the report has lost it.
pub(crate) fn decode(latency: &Latency) -> Option<Histogram<u64>> {
    let bytes = BASE64_STANDARD.decode(&latency.hdr).ok()?;
    Deserializer::new().deserialize(&mut bytes.as_slice()).ok()
}
