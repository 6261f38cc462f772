//! A sweep at a glance.

use simolab_orchestrator::report::{Point, format};

use super::{Table, design, row, theory_label};
use crate::console::printable;

/// One line for each point.
pub(crate) fn sweep(points: &[Point]) -> Vec<Table> {
    let Some(first) = points.first() else {
        return Vec::new();
    };
    let timed = points.iter().any(|point| point.latency_ns.is_some());
    let mut header: Vec<String> = first.params.keys().map(|key| printable(key)).collect();
    let least_ideal = points
        .iter()
        .find(|point| !point.design.sser_ignores.is_empty())
        .unwrap_or(first);
    header.extend(row!["min ratio", theory_label(&least_ideal.design)]);
    if first.design.sensitivity.is_some() {
        header.extend(row!["at ±0.5 dB", "at ±1 dB"]);
    }
    if first.design.target.is_some() {
        header.extend(row!["fewest antennas", "least power"]);
    }
    if first.errors.is_some() {
        header.extend(row!["measured", "95% interval", "errors", "symbols"]);
    }
    let stops = points.iter().any(|point| point.stopped_by.is_some());
    header.extend(stops.then(|| "stopped by".to_owned()));
    let cycles_differ = points
        .iter()
        .any(|point| point.design.cycle_time_s != first.design.cycle_time_s);
    if cycles_differ {
        header.push("cycle".to_owned());
    }
    if timed {
        header.extend(row!["p50", "p99", "late", "lost"]);
    }
    let line = |point: &Point| {
        let mut row: Vec<String> = point
            .params
            .values()
            .map(|value| printable(&format::value(value)))
            .collect();
        row.extend(row![
            format!("{:.4}", point.design.min_ratio),
            format::rate_from_log10(point.design.log10_sser)
        ]);
        row.extend(
            point
                .design
                .sensitivity
                .iter()
                .flatten()
                .take(2)
                .map(|error| format::rate_from_log10(error.log10_sser_worst)),
        );
        if point.design.target.is_some() {
            let fewest =
                design::antennas(point.design.min_antennas) + &design::worst_case(&point.design);
            row.extend([fewest, design::least_power(&point.design)]);
        }
        if let Some(errors) = &point.errors {
            let estimate = format::estimate(errors.sser, errors.ci95);
            let counted = errors
                .importance
                .as_ref()
                .map_or(errors.symbol_errors.to_string(), |importance| {
                    format!("{:.0} effective", importance.effective_sample_size)
                });
            row.extend(row![
                estimate,
                format::interval(errors.ci95),
                counted,
                errors.symbols
            ]);
        }
        row.extend(stops.then(|| printable(point.stopped_by.as_deref().unwrap_or("symbols"))));
        row.extend(cycles_differ.then(|| format::si(point.design.cycle_time_s, "s")));
        if let (Some(latency), Some(frames)) = (&point.latency_ns, &point.frames) {
            row.extend(row![
                format::nanos(latency.p50 as f64),
                format::nanos(latency.p99 as f64),
                frames.late,
                frames.lost
            ]);
        }
        row
    };
    let compared = points.iter().filter(|point| {
        point
            .design
            .alternatives
            .as_ref()
            .is_some_and(|others| others.len() > 1)
    });
    let comparisons = compared.filter_map(|point| {
        design::alternatives(
            &point.design,
            &format!(" at {}", printable(&format::params(&point.params))),
        )
    });
    let rows = [header]
        .into_iter()
        .chain(points.iter().map(line))
        .collect();
    [Table::headed("Points", rows)]
        .into_iter()
        .chain(comparisons)
        .collect()
}
