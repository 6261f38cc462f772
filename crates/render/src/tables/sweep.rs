//! A sweep at a glance.

use simolab_orchestrator::report::{Control, Point, format};

use super::control;
use super::design::{self, theory_label};
use super::dimensioning;
use super::table::{Table, row};
use crate::style::printable;

/// One line for each point, and then each point's methods side by side.
pub(crate) fn sweep(points: &[Point]) -> Vec<Table> {
    let Some(first) = points.first() else {
        return Vec::new();
    };
    let columns = Columns {
        theory: points.iter().any(|point| point.design.block.is_none()),
        sensitivity: points
            .iter()
            .any(|point| point.design.sensitivity.is_some()),
        stop_rule: points.iter().any(|point| point.stopped_by.is_some()),
        cycle: points
            .iter()
            .any(|point| point.design.cycle_time_s != first.design.cycle_time_s),
        packets: points.iter().any(|point| {
            point
                .control
                .as_ref()
                .is_some_and(|control| control.users.is_some())
        }),
        timing: points.iter().any(|point| point.latency_ns.is_some()),
    };
    let least_ideal = points
        .iter()
        .find(|point| !point.design.sser_ignores.is_empty())
        .unwrap_or(first);
    let mut rows = vec![columns.header(first, theory_label(&least_ideal.design))];
    rows.extend(points.iter().map(|point| columns.row(point)));

    let mut tables = vec![Table::headed("Points", rows)];
    for point in points {
        let place = format!(" at {}", printable(&format::params(&point.params)));
        tables.extend(dimensioning::table(&point.design, &place));
        if point
            .design
            .alternatives
            .as_ref()
            .is_some_and(|others| others.len() > 1)
        {
            tables.extend(design::alternatives(&point.design, &place));
        }
    }
    tables
}

fn packets(control: &Control) -> [String; 3] {
    let cycles = (control.cycle_ci95).map(|ci95| format::estimate(control.cycle_error_rate, ci95));
    [
        control::worst_rate(control),
        cycles.unwrap_or_default(),
        format::si(control.min_cycle_time_s, "s"),
    ]
}

/// Which of the columns that only some sweeps need are shown.
struct Columns {
    theory: bool,
    sensitivity: bool,
    stop_rule: bool,
    cycle: bool,
    packets: bool,
    timing: bool,
}

impl Columns {
    fn header(&self, first: &Point, theory: &str) -> Vec<String> {
        let mut header: Vec<String> = first.params.keys().map(|key| printable(key)).collect();
        if self.theory {
            header.extend(row!["min ratio", theory]);
        }
        if self.sensitivity {
            header.extend(row!["at ±0.5 dB", "at ±1 dB"]);
        }
        if first.design.target.is_some() {
            header.extend(row!["fewest antennas", "least power"]);
        }
        if first.errors.is_some() {
            header.extend(row!["measured", "95% interval", "errors", "symbols"]);
        }
        if self.packets {
            header.extend(row!["worst user", "cycle errors", "messages need"]);
        }
        if self.stop_rule {
            header.push("stopped by".to_owned());
        }
        if self.cycle {
            header.push("all send once in".to_owned());
        }
        if self.timing {
            header.extend(row!["p50", "p99", "late", "lost"]);
        }
        header
    }

    fn row(&self, point: &Point) -> Vec<String> {
        let design = &point.design;
        let mut row: Vec<_> = point
            .params
            .values()
            .map(|value| printable(&format::value(value)))
            .collect();
        let columns = row.len() + 2 * (usize::from(self.theory) + usize::from(self.sensitivity));
        if let Some(rate) = design::theory(design.log10_sser) {
            row.extend([format!("{:.4}", design.min_ratio), rate]);
        }
        for error in design.sensitivity.iter().flatten().take(2) {
            row.push(format::rate_from_log10(error.log10_sser_worst));
        }
        row.resize(columns, String::new());
        if design.target.is_some() {
            row.push(design::antennas(design.min_antennas) + &design::worst_case(design));
            row.push(design::least_power(design));
        }
        if let Some(errors) = &point.errors {
            let estimate = format::estimate(errors.sser, errors.ci95);
            let counted = match &errors.importance {
                Some(importance) => format!("{:.0} effective", importance.effective_sample_size),
                None => errors.symbol_errors.to_string(),
            };
            row.extend(row![
                estimate,
                format::interval(errors.ci95),
                counted,
                errors.symbols
            ]);
        }
        if self.packets {
            row.extend(
                point
                    .control
                    .as_ref()
                    .map_or_else(Default::default, packets),
            );
        }
        if self.stop_rule {
            row.push(printable(point.stopped_by.as_deref().unwrap_or("symbols")));
        }
        if self.cycle {
            row.push(format::si(design.cycle_time_s, "s"));
        }
        if let (Some(latency), Some(frames)) = (&point.latency_ns, &point.frames) {
            row.push(format::nanos(latency.p50 as f64));
            row.push(format::nanos(latency.p99 as f64));
            row.extend(row![frames.late, frames.lost]);
        }
        row
    }
}
