//! The files that each kind of result becomes, as names with their contents.

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{Comparison, Report};

use crate::file_names::{COMPARISON, JUNIT, PAGE, PLOTS, REPORT, SUMMARY};
use crate::gate::Gate;
use crate::plots::Figures;
use crate::{export, page};

type Files = Vec<(String, String)>;

/// The page, the plots and the tables.
pub(crate) fn drawing(reports: &[Report]) -> Files {
    let figures = Figures::of(reports);
    let mut files = vec![(PAGE.to_owned(), page::render(reports, &figures))];
    files.extend(export::files(reports).filter_map(|(name, text)| Some((name.to_owned(), text?))));
    let plots = figures.iter().flat_map(Figures::all);
    files.extend(plots.map(|figure| (format!("{PLOTS}/{}", figure.file), figure.svg.clone())));
    files
}

pub(crate) fn report(report: &Report) -> Files {
    let reports = std::slice::from_ref(report);
    let mut files = vec![(REPORT.to_owned(), report.to_json())];
    if report.verdict.is_some() {
        files.extend(gate(&Gate::of_budgets(reports)));
    }
    // Only the merged counts of a sharded campaign are worth looking at.
    if report.shard.is_none() {
        files.extend(drawing(reports));
    }
    files
}

pub(crate) fn suite(suite: &Suite) -> Files {
    let mut files = vec![(REPORT.to_owned(), json(suite))];
    files.extend(gate(&Gate::of_budgets(&suite.reports)));
    files.extend(drawing(&suite.reports));
    files
}

pub(crate) fn comparison(comparison: &Comparison) -> Files {
    let mut files = vec![(COMPARISON.to_owned(), json(comparison))];
    files.extend(gate(&Gate::of_comparison(comparison)));
    files
}

fn gate(gate: &Gate) -> Files {
    vec![
        (JUNIT.to_owned(), gate.junit()),
        (SUMMARY.to_owned(), gate.markdown()),
    ]
}

pub(crate) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only text for keys") + "\n"
}
