//! What the files in an output folder are called. Tables and plots bring their own names.

pub(crate) const REPORT: &str = "report.json";
pub(crate) const PAGE: &str = "report.html";
pub(crate) const PLOTS: &str = "plots";
pub(crate) const JUNIT: &str = "junit.xml";
pub(crate) const SUMMARY: &str = "summary.md";
pub(crate) const COMPARISON: &str = "comparison.json";
pub(crate) const HISTOGRAM_LOG: &str = "latency.hlog";
pub(crate) const ARRAY_SCRIPT: &str = "array.sh";
pub(crate) const MERGE_SCRIPT: &str = "merge.sh";
pub(crate) const SUBMIT_SCRIPT: &str = "submit.sh";
pub(crate) const MANIFEST: &str = ".simolab-files.json";

/// A name for a file or a folder that stays inside its parent, on any system, whatever `text` holds.
pub(crate) fn file_name(text: &str) -> String {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect();
    let name: String = words.join("-").chars().take(60).collect();
    if name.is_empty() {
        "unnamed".to_owned()
    } else {
        name
    }
}
