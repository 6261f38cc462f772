//! A report as text for a terminal, with ANSI colours.

use simolab_orchestrator::report::{Inspection, Latency, Probe, Suite, format};
use simolab_orchestrator::{Comparison, Report};

use crate::style::{BOLD, printable, verdict};
use crate::tables::{self, Table, row};

const BAR_WIDTH: f64 = 40.0;

/// One point in full or a sweep at a glance, then the budgets and the verdict.
pub fn report(report: &Report) -> String {
    let mut text = format!(
        "{BOLD}{}{BOLD:#} (seed {})\n",
        printable(&report.name),
        report.seed
    );
    let mut all = match &report.points[..] {
        [point] => {
            let mut tables = tables::point(point);
            tables.extend(point.latency_ns.as_ref().and_then(histogram));
            tables
        }
        points => tables::sweep(points),
    };
    all.extend(tables::budgets(report));
    text.extend(all.iter().map(columns));
    if let Some(overall) = report.verdict {
        text += &format!(
            "\nVerdict: {}{}\n",
            verdict(overall),
            tables::caveat(report)
        );
    }
    if let Some(shard) = &report.shard {
        let state = if report.partial {
            "ended early; go on with --resume"
        } else {
            "is done; `merge` judges the campaign"
        };
        text += &format!("\nShard {} {state}\n", printable(shard));
    }
    text
}

/// What a probe measured, and the settings to change.
pub fn probe(probe: &Probe) -> String {
    let tables: String = tables::probe(probe).iter().map(columns).collect();
    let state = if probe.locked {
        "locks"
    } else {
        "does not lock"
    };
    format!(
        "{BOLD}The link {state}{BOLD:#}: {}\n{tables}",
        printable(&probe.settings)
    )
}

/// A file's arrays, and what its trace is like.
pub fn inspection(inspection: &Inspection) -> String {
    let text: String = tables::inspection(inspection).iter().map(columns).collect();
    text.trim_start_matches('\n').to_owned()
}

/// What follows the reports of several scenarios.
pub fn suite(suite: &Suite) -> String {
    let scenarios = columns(&tables::scenarios(&suite.reports));
    format!(
        "{scenarios}\nOverall: {}\n",
        verdict(suite.verdict.unwrap_or_default())
    )
}

/// Each change against the baseline, and the verdict.
pub fn comparison(comparison: &Comparison) -> String {
    format!(
        "{}\nVerdict: {}\n",
        columns(&tables::comparison(comparison)),
        verdict(comparison.verdict)
    )
}

fn histogram(latency: &Latency) -> Option<Table> {
    let tallest = latency.histogram.iter().map(|bucket| bucket.1).max()? as f64;
    let bars = latency.histogram.iter().map(|&(edge, frames)| {
        let bar = "#".repeat((frames as f64 / tallest * BAR_WIDTH).ceil() as usize);
        row![format!("< {:>7}", format::nanos(edge as f64)), frames, bar]
    });
    Some(Table::plain(
        "Latency histogram, end to end",
        bars.collect(),
    ))
}

/// Lines the rows up under the title.
fn columns(Table { title, rows, .. }: &Table) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        // A row's last cell may run on without widening its column.
        for (column, cell) in widths.iter_mut().zip(row).take(row.len().saturating_sub(1)) {
            *column = width(cell).max(*column);
        }
    }
    let mut text = format!("\n{BOLD}{title}{BOLD:#}\n");
    for row in rows {
        let mut line = String::new();
        for (cell, column) in row.iter().zip(&widths) {
            let padding = " ".repeat(column.saturating_sub(width(cell)));
            line += &format!("  {cell}{padding}");
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// The characters that show, which leaves out the colours.
fn width(cell: &str) -> usize {
    anstream::adapter::strip_str(cell)
        .map(|part| part.chars().count())
        .sum()
}
