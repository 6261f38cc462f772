//! The report around the points.

use std::time::Duration;

use crate::plan::Plan;
use crate::report::{FORMAT, Host, Point, Report, format};

/// The `first` point stands for the scenario.
pub(crate) fn new_report(
    name: &str,
    first: &Plan,
    points: Vec<Point>,
    warnings: Vec<String>,
) -> Report {
    let scenario = &first.scenario;
    Report {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        name: name.to_owned(),
        warnings,
        seed: scenario.seed,
        scenario: serde_json::to_value(scenario).expect("a scenario has only text for keys"),
        host: Host::this(first.model.simd),
        points,
        ..Report::default()
    }
}

/// Draws the run's verdict from its points.
pub(crate) fn conclude(report: &mut Report, fault: Option<String>, elapsed: Duration) {
    report.verdict = report.points.iter().filter_map(|point| point.verdict).max();
    report.partial = report
        .points
        .iter()
        .any(|point| point.partial == Some(true));
    report.fault = fault;
    report.elapsed_s = Some(elapsed.as_secs_f64());
    for point in &report.points {
        if let Some(rate) = point.rate.as_ref().filter(|rate| !rate.sustained) {
            let (requested, achieved) = (
                format::si(rate.requested_hz.unwrap_or_default(), "Hz"),
                format::si(rate.achieved_hz, "Hz"),
            );
            let at = if point.params.is_empty() {
                String::new()
            } else {
                format!(" at {}", format::params(&point.params))
            };
            report.warnings.push(format!(
                "the symbol rate of {requested} was not sustained{at}: {achieved} was achieved"
            ));
        }
    }
}
