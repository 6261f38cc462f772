//! Compares one point with its baseline.

use super::change::{Change, Tolerances, undecided};
use super::rates::{frame_loss, packet_errors, symbol_errors};
use crate::report::{Latency, Point, Verdict, format};

pub(super) fn compare_point(old: &Point, new: &Point, tolerances: &Tolerances) -> Vec<Change> {
    let whole = old.errors.iter().zip(&new.errors);
    let mut changes: Vec<Change> = whole
        .map(|(old, new)| symbol_errors(old, new, tolerances))
        .collect();
    changes.extend(
        old.control
            .as_ref()
            .map(|control| packet_errors(control, new.control.as_ref(), tolerances)),
    );
    let segments = old
        .segments
        .iter()
        .filter(|segments| segments.len() > 1)
        .flatten();
    for segment in segments.filter(|segment| segment.errors.symbols > 0) {
        let mut found = Vec::new();
        match new
            .segments
            .iter()
            .flatten()
            .find(|other| other.name == segment.name)
        {
            None => found.push(undecided(
                "sser",
                "the new report does not have this segment",
            )),
            Some(other) => {
                found.push(symbol_errors(&segment.errors, &other.errors, tolerances));
                let control = segment
                    .control
                    .as_ref()
                    .filter(|control| control.packet_error_rate.is_some());
                found.extend(
                    control
                        .map(|control| packet_errors(control, other.control.as_ref(), tolerances)),
                );
            }
        }
        let named = |change: Change| Change {
            name: format!("{} in {}", change.name, segment.name),
            ..change
        };
        changes.extend(found.into_iter().map(named));
    }
    if let Some(trace) = new.trace.as_ref().filter(|trace| trace.played < 1.0) {
        let detail = format!(
            "the new run played only {:.0}% of its trace",
            (100.0 * trace.played).floor()
        );
        changes.push(undecided("trace", &detail));
    }
    if let (Some(old), Some(new)) = (&old.frames, &new.frames) {
        changes.push(frame_loss(old, new, tolerances));
    }
    match (&old.latency_ns, &new.latency_ns) {
        (Some(before), Some(after)) => {
            let mut judge = |name, least, pick| {
                changes.push(latency(
                    name,
                    least,
                    pick,
                    [
                        before,
                        after,
                        new.latency_without_stalls_ns.as_ref().unwrap_or(after),
                    ],
                    tolerances.latency,
                ))
            };
            judge("latency.p50", 20, |latency| latency.p50);
            if tolerances.tail {
                judge("latency.p99", 1000, |latency| latency.p99);
            }
        }
        (Some(_), None) => changes.push(undecided("latency", "the new report has no latency")),
        (None, _) => {}
    }
    if new.partial == Some(true) {
        changes.push(undecided("run", "the new run ended early"));
    }
    changes
}

/// Takes the old latency, the new one, and the new one without the host's stalls.
fn latency(
    name: &str,
    least_frames: u64,
    pick: fn(&Latency) -> u64,
    latencies: [&Latency; 3],
    tolerance: f64,
) -> Change {
    if latencies.iter().any(|latency| latency.count < least_frames) {
        return undecided(
            name,
            &format!("this percentile needs {least_frames} frames in each run"),
        );
    }
    let [old, new, own] = latencies.map(|latency| pick(latency) as f64);
    let (verdict, words) = match old * (1.0 + tolerance) {
        limit if new <= limit => (Verdict::Pass, "within"),
        limit if own <= limit => (
            Verdict::Inconclusive,
            "the host's stalls explain that it is beyond",
        ),
        _ => (Verdict::Fail, "beyond"),
    };
    let detail = format!(
        "{} before, {} now: {words} the tolerance of {:.0}%",
        format::nanos(old),
        format::nanos(new),
        100.0 * tolerance
    );
    Change {
        old: Some(old),
        new: Some(new),
        verdict,
        ..undecided(name, &detail)
    }
}
