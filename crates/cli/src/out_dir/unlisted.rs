//! Recognises simolab's files by what they hold, in a folder that has no manifest.
//!
//! Release 0.1.0 wrote such folders. The shapes here are those of its files, and do not follow later changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;
use simolab_orchestrator::Report;
use simolab_orchestrator::report::Suite;
use simolab_render::files;
use simolab_render::names::{COMPARISON, HISTOGRAM_LOG, JUNIT, PAGE, PLOTS, REPORT, SUMMARY};

use super::entries;
use super::names::{ARRAY_SCRIPT, MERGE_SCRIPT, SUBMIT_SCRIPT};

const JSON_START: &str = "{\n  \"format\": 1,\n  \"";
const GATE_TITLES: [&str; 2] = ["simolab budgets", "simolab comparison"];
const HISTOGRAM_LOG_START: &str = "#[Histogram log format version 1.3]\n\
    #[Values are in nanoseconds, and each interval's maximum is in milliseconds]\n";
/// The columns of each table that follow the swept keys.
const COLUMNS: [(&str, &str); 6] = [
    (
        "results.csv",
        "verdict antennas access method min_ratio theory_sser theory_log10_sser symbols symbol_errors sser \
        ci95_low ci95_high effective_sample_size lost_symbols frames_sent frames_lost frames_late \
        latency_p50_ns latency_p99_ns achieved_hz packet_error_rate consecutive_failures survival_violations",
    ),
    (
        "users.csv",
        "user symbols symbol_errors ser ser_ci95_low ser_ci95_high bits bit_errors ber ber_ci95_low ber_ci95_high",
    ),
    (
        "segments.csv",
        "segment start_s end_s log10_ideal_sser symbols symbol_errors sser ci95_low ci95_high settling_s cycles \
        failed_cycles",
    ),
    (
        "timeline.csv",
        "start_s end_s symbols symbol_errors mean_latency_ns max_latency_ns",
    ),
    (
        "latency.csv",
        "part frames min_ns mean_ns p50_ns p90_ns p99_ns p999_ns max_ns",
    ),
    (
        "budgets.csv",
        "budget segment limit measured ci95_low ci95_high verdict detail",
    ),
];

/// The files of a folder that vouch for the others.
pub(super) struct Evidence {
    reports: Option<Vec<Report>>,
    page: Option<String>,
    /// The tables as the reports give them today.
    tables: BTreeMap<String, String>,
}

impl Evidence {
    pub(super) fn gather(folder: &Path) -> Self {
        let reports = reports(folder);
        let tables = reports
            .iter()
            .flat_map(|reports| files::tables(reports))
            .collect();
        let page = entries::text(&folder.join(PAGE)).filter(|text| is_page(text));
        Self {
            reports,
            page,
            tables,
        }
    }

    /// Whether simolab wrote `text` as the file `name`.
    pub(super) fn vouches_for(&self, name: &str, text: &str) -> bool {
        match name {
            REPORT => self.reports.is_some(),
            PAGE => self.page.is_some(),
            JUNIT => is_junit(text),
            SUMMARY => is_summary(text),
            COMPARISON => is_comparison(text),
            HISTOGRAM_LOG => text.starts_with(HISTOGRAM_LOG_START),
            ARRAY_SCRIPT | MERGE_SCRIPT | SUBMIT_SCRIPT => is_script(name, text),
            _ if name.starts_with(PLOTS) => self.shows_plot(text),
            _ => self.has_table(name, text),
        }
    }

    /// The folders inside `folder` that hold the reports of its suite.
    pub(super) fn subfolders(&self, folder: &Path) -> BTreeSet<String> {
        let is_suite = |text: String| text.contains("\n  \"reports\": [");
        let suite = self
            .reports
            .as_ref()
            .filter(|_| entries::text(&folder.join(REPORT)).is_some_and(is_suite));
        let Some(suite) = suite else {
            return BTreeSet::new();
        };
        let is_member = |name: &String| {
            let inner = folder.join(name);
            entries::is_folder(&inner)
                && matches!(reports(&inner).as_deref(), Some([report]) if suite.contains(report))
        };
        entries::names(folder)
            .into_iter()
            .filter(is_member)
            .collect()
    }

    fn shows_plot(&self, svg: &str) -> bool {
        match (&self.page, &self.reports) {
            (Some(page), _) => page.contains(&format!("<figure>{svg}<figcaption>")),
            (None, Some(reports)) => files::plots(reports).iter().any(|(_, plot)| plot == svg),
            (None, None) => false,
        }
    }

    fn has_table(&self, name: &str, text: &str) -> bool {
        let today = self.tables.get(name).map(String::as_str);
        if today == Some(text) {
            return true;
        }
        let Some((_, columns)) = COLUMNS.iter().find(|table| table.0 == name) else {
            return false;
        };
        let Some(found) = columns_of(text) else {
            return false;
        };
        let header: Vec<&str> = found.iter().map(|column| column[0].as_str()).collect();
        let has_header = text.starts_with("\"scenario\",\"point\",")
            && header.ends_with(&columns.split_whitespace().collect::<Vec<_>>());
        // Columns that have been added since do not matter.
        let agrees =
            |expected: Vec<Vec<String>>| found.iter().all(|column| expected.contains(column));
        has_header && (self.reports.is_none() || today.and_then(columns_of).is_some_and(agrees))
    }
}

fn reports(folder: &Path) -> Option<Vec<Report>> {
    let path = folder.join(REPORT);
    entries::text(&path).filter(|text| text.starts_with(JSON_START))?;
    let reports = Suite::from_file(&path).ok()?.reports;
    let is_whole = |report: &Report| !report.version.is_empty() && report.scenario.is_object();
    (!reports.is_empty() && reports.iter().all(is_whole)).then_some(reports)
}

/// Each column, with its name first.
fn columns_of(table: &str) -> Option<Vec<Vec<String>>> {
    let mut columns: Vec<Vec<String>> = Vec::new();
    for record in csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(table.as_bytes())
        .records()
    {
        let record = record.ok()?;
        columns.resize(record.len(), Vec::new());
        columns
            .iter_mut()
            .zip(&record)
            .for_each(|(column, cell)| column.push(cell.to_owned()));
    }
    Some(columns)
}

fn is_page(text: &str) -> bool {
    text.starts_with("<!DOCTYPE html><html lang=\"en\"><head><meta charset=\"utf-8\">")
        && text.contains(" - simolab</title><style>")
        && text.ends_with("</article></body></html>\n")
}

fn is_junit(text: &str) -> bool {
    let start = |title| {
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"{title}\" ")
    };
    GATE_TITLES
        .iter()
        .any(|title| text.starts_with(&start(title)))
        && text.matches("<testsuite ").count() == 1
        && text.trim_end().ends_with("</testsuites>")
}

fn is_summary(text: &str) -> bool {
    let is_ours =
        |line: &str| line.is_empty() || line.starts_with('|') || line.starts_with("Warning: ");
    GATE_TITLES
        .iter()
        .any(|title| text.starts_with(&format!("## {title}: ")))
        && text.contains("\n\n| Verdict | Where | What | Detail |\n")
        && text.lines().skip(1).all(is_ours)
}

fn is_comparison(text: &str) -> bool {
    let Ok(Value::Object(fields)) = serde_json::from_str(text) else {
        return false;
    };
    text.starts_with(JSON_START)
        && fields
            .keys()
            .eq(["format", "verdict", "warnings", "changes"])
}

fn is_script(name: &str, text: &str) -> bool {
    let (purpose, first_word, end) = match name {
        ARRAY_SCRIPT => (
            "One shard. If it is requeued, it goes on from its checkpoint.",
            "exec",
            " --out \"shards/$SLURM_ARRAY_TASK_ID\" --resume\n",
        ),
        MERGE_SCRIPT => (
            "Joins the shards, or names those that failed. Its exit status is the campaign's.",
            "exec",
            " merge shards --out . --overwrite\n",
        ),
        _ => (
            "Submits the campaign. After a time limit or a failure, run it again: finished work is kept.",
            "submit()",
            " merge.sh)\necho \"Submitted the array as job $array and its merge as job $merge.\"\n",
        ),
    };
    let Some(rest) = text.strip_prefix(&format!("#!/bin/sh\n# {purpose}\nset -eu\ncd ")) else {
        return false;
    };
    // The first word is the folder.
    let command = shlex::Shlex::new(rest).nth(1);
    command.as_deref() == Some(first_word) && !rest.contains("\n#") && rest.ends_with(end)
}
