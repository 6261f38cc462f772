//! The files that each kind of result becomes, as names with their contents.

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{Comparison, Report};

use crate::gate::{self, Gate};
use crate::names::{COMPARISON, JUNIT, PAGE, PLOTS, REPORT, SUMMARY};
use crate::page;
use crate::plots::Figures;

pub use crate::export::{files as tables, names as table_names};
pub use crate::plots::is_plot_name;

/// Each file's path from the output folder, and its text.
pub type Files = Vec<(String, String)>;

/// The page, the plots and the tables.
pub fn drawing(reports: &[Report]) -> Files {
    let figures = Figures::of(reports);
    let mut files = vec![(PAGE.to_owned(), page::render(reports, &figures))];
    files.extend(tables(reports));
    files.extend(plot_files(&figures));
    files
}

/// The page alone.
pub fn page(reports: &[Report]) -> String {
    page::render(reports, &Figures::of(reports))
}

/// The plots alone.
pub fn plots(reports: &[Report]) -> Files {
    plot_files(&Figures::of(reports))
}

fn plot_files(figures: &[Figures]) -> Files {
    let all = figures.iter().flat_map(Figures::all);
    all.map(|figure| (format!("{PLOTS}/{}", figure.file), figure.svg.clone()))
        .collect()
}

/// One report in all its forms.
pub fn report(report: &Report) -> Files {
    let reports = std::slice::from_ref(report);
    let mut files = vec![(REPORT.to_owned(), report.to_json())];
    if report.verdict.is_some() {
        files.extend(verdicts(&Gate::of_budgets(reports)));
    }
    // Only the merged counts of a sharded campaign are worth looking at.
    if report.shard.is_none() {
        files.extend(drawing(reports));
    }
    files
}

/// Several reports, with one verdict and one page.
pub fn suite(suite: &Suite) -> Files {
    let mut files = vec![(REPORT.to_owned(), json(suite))];
    files.extend(verdicts(&Gate::of_budgets(&suite.reports)));
    files.extend(drawing(&suite.reports));
    files
}

/// A comparison, with its forms for CI.
pub fn comparison(comparison: &Comparison) -> Files {
    let mut files = vec![(COMPARISON.to_owned(), json(comparison))];
    files.extend(verdicts(&Gate::of_comparison(comparison)));
    files
}

fn verdicts(gate: &Gate) -> Files {
    vec![
        (JUNIT.to_owned(), gate::junit(gate)),
        (SUMMARY.to_owned(), gate::markdown(gate)),
    ]
}

/// A suite or a comparison, as it is stored.
pub fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only text for keys") + "\n"
}
