//! A report as tables, which the terminal and the page both show.

mod design;
mod point;
mod radio;
mod sweep;

pub(crate) use point::{latencies, point};
use simolab_orchestrator::report::{Design, Point, Verdict, format};
use simolab_orchestrator::{Comparison, Report};
pub(crate) use sweep::sweep;

use crate::console::{GREEN, RED, YELLOW, printable};

pub(crate) struct Table {
    pub(crate) title: String,
    /// Whether the first row names the columns.
    pub(crate) has_header: bool,
    /// Only a [`verdict`] has colour in it.
    pub(crate) rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn plain(title: &str, rows: Vec<Vec<String>>) -> Self {
        Self {
            title: printable(title),
            has_header: false,
            rows,
        }
    }

    fn headed(title: &str, rows: Vec<Vec<String>>) -> Self {
        Self {
            has_header: true,
            ..Self::plain(title, rows)
        }
    }
}

/// A row of anything that can be displayed.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use row;

pub(crate) fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn verdict(verdict: Verdict) -> String {
    let style = match verdict {
        Verdict::Pass => GREEN,
        Verdict::Inconclusive => YELLOW,
        Verdict::Fail => RED,
    };
    format!("{style}{}{style:#}", verdict.to_string().to_uppercase())
}

pub(crate) fn theory_label(design: &Design) -> &'static str {
    if design.sser_ignores.is_empty() {
        "theory"
    } else {
        "ideal-channel theory"
    }
}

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
