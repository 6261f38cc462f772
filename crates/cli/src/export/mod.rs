//! Results in the formats that analysis tools read.

mod csv;
mod hlog;

pub(crate) use hlog::decode;
use simolab_orchestrator::Report;

use crate::file_names::HISTOGRAM_LOG;

/// The names that [`files`] gives.
pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    csv::SHEETS
        .iter()
        .map(|sheet| sheet.file)
        .chain([HISTOGRAM_LOG])
}

/// Each file's name, with its contents if `reports` have anything for it.
pub(crate) fn files(reports: &[Report]) -> impl Iterator<Item = (&'static str, Option<String>)> {
    let tables = csv::SHEETS
        .iter()
        .map(|sheet| (sheet.file, sheet.render(reports)));
    tables.chain([(HISTOGRAM_LOG, hlog::render(reports))])
}
