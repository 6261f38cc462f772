//! The verdicts of budgets, scenarios and comparisons.

use simolab_orchestrator::report::{Point, format};
use simolab_orchestrator::{Comparison, Report};

use super::table::{Table, row};
use crate::style::{printable, verdict};

/// What a reader must know beside the report's verdict.
pub(crate) fn caveat(report: &Report) -> &'static str {
    let has_budgets = report
        .points
        .iter()
        .any(|point| point.budgets.iter().flatten().next().is_some());
    let is_exhaustive = report
        .points
        .iter()
        .any(|point| point.trace.as_ref().is_some_and(|trace| trace.exhaustive));
    match (report.partial, has_budgets) {
        (true, _) => " (partial: the run ended early)",
        (false, false) => " (no budgets are set)",
        (false, true) if is_exhaustive => " (for the trace's own channels, and no others)",
        (false, true) => "",
    }
}

pub(crate) fn budgets(report: &Report) -> Option<Table> {
    let rows: Vec<_> = report.points.iter().flat_map(budget_rows).collect();
    (!rows.is_empty()).then(|| Table::plain("Budgets", rows))
}

fn budget_rows(point: &Point) -> impl Iterator<Item = Vec<String>> {
    point.budgets.iter().flatten().map(|budget| {
        let mut row = row![
            verdict(budget.verdict),
            printable(&budget.title()),
            printable(&budget.detail)
        ];
        if !point.params.is_empty() {
            row.insert(1, printable(&format::params(&point.params)));
        }
        row
    })
}

pub(crate) fn scenarios(reports: &[Report]) -> Table {
    let line = |report: &Report| {
        row![
            report.verdict.map(verdict).unwrap_or_default(),
            printable(&report.name)
        ]
    };
    Table::plain("Scenarios", reports.iter().map(line).collect())
}

pub(crate) fn comparison(comparison: &Comparison) -> Table {
    let rows = comparison.changes.iter().map(|change| {
        row![
            verdict(change.verdict),
            printable(&change.point),
            printable(&change.name),
            printable(&change.detail)
        ]
    });
    Table::plain("Against the baseline", rows.collect())
}
