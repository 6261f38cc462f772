//! What the files of a result are called. Tables and plots bring their own names.

use simolab_orchestrator::Report;

/// The report, or a suite of them, as JSON.
pub const REPORT: &str = "report.json";
/// The page.
pub const PAGE: &str = "report.html";
/// The folder of the plots.
pub const PLOTS: &str = "plots";
/// The verdicts as JUnit XML.
pub const JUNIT: &str = "junit.xml";
/// The verdicts as Markdown.
pub const SUMMARY: &str = "summary.md";
/// A comparison as JSON.
pub const COMPARISON: &str = "comparison.json";
/// The latencies as an HdrHistogram interval log.
pub const HISTOGRAM_LOG: &str = "latency.hlog";

/// A name for a file or a folder that stays inside its parent, on any system, whatever `text` holds.
pub fn file_name(text: &str) -> String {
    let is_separator = |c: char| !c.is_alphanumeric() && c != '_';
    let words: Vec<&str> = text
        .split(is_separator)
        .filter(|word| !word.is_empty())
        .collect();
    let name: String = words.join("-").chars().take(60).collect();
    if name.is_empty() {
        "unnamed".to_owned()
    } else {
        name
    }
}

/// What tells the files and tags of several scenarios or points apart.
pub(crate) fn prefix(reports: &[Report], scenario: usize, point: Option<usize>) -> String {
    let mut prefix = String::new();
    if reports.len() > 1 {
        prefix += &format!("scenario-{scenario}-");
    }
    if let Some(point) = point
        && reports[scenario].points.len() > 1
    {
        prefix += &format!("point-{point}-");
    }
    prefix
}
