//! Results in the formats that analysis tools read.

mod csv;
mod hlog;

use simolab_orchestrator::Report;

use crate::names::HISTOGRAM_LOG;

/// Every name that a table can have.
pub fn names() -> impl Iterator<Item = &'static str> {
    csv::SHEETS
        .iter()
        .map(|sheet| sheet.file)
        .chain([HISTOGRAM_LOG])
}

/// The CSV files and the histogram log, by name. One for which `reports` have nothing is left out.
pub fn files(reports: &[Report]) -> Vec<(String, String)> {
    let sheets = csv::SHEETS
        .iter()
        .map(|sheet| (sheet.file, sheet.render(reports)));
    let all = sheets.chain([(HISTOGRAM_LOG, hlog::render(reports))]);
    all.filter_map(|(name, text)| Some((name.to_owned(), text?)))
        .collect()
}
