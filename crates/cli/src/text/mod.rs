//! A report as text for a terminal.

mod design;
mod point;
mod radio;
mod table;

use simolab_orchestrator::report::{Design, Point, Suite, Verdict, format};
use simolab_orchestrator::{Comparison, Report};

use self::table::{row, table};
use crate::console::{BOLD, GREEN, RED, YELLOW, printable};

pub(crate) fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn verdict(verdict: Verdict) -> String {
    let style = match verdict {
        Verdict::Pass => GREEN,
        Verdict::Inconclusive => YELLOW,
        Verdict::Fail => RED,
    };
    format!("{style}{}{style:#}", verdict.to_string().to_uppercase())
}

fn theory_label(design: &Design) -> &'static str {
    if design.sser_ignores.is_empty() { "theory" } else { "ideal-channel theory" }
}

fn section(title: &str, rows: &[Vec<String>]) -> String {
    if rows.is_empty() { String::new() } else { format!("\n{BOLD}{title}{BOLD:#}\n{}", table(rows)) }
}

pub(crate) fn render(report: &Report) -> String {
    let mut text = format!("{BOLD}{}{BOLD:#} (seed {})\n", printable(&report.name), report.seed);
    text += &match &report.points[..] {
        [point] => point::render(point),
        points => sweep(points),
    };
    let budgets: Vec<_> = report.points.iter().flat_map(budget_rows).collect();
    text += &section("Budgets", &budgets);
    if let Some(overall) = report.verdict {
        let remark = match (report.partial, budgets.is_empty()) {
            (true, _) => " (partial: the run ended early)",
            (false, true) => " (no budgets are set)",
            (false, false) => "",
        };
        text += &format!("\nVerdict: {}{remark}\n", verdict(overall));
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

/// What follows the reports of several scenarios.
pub(crate) fn suite(suite: &Suite) -> String {
    let line = |report: &Report| row![verdict(report.verdict.unwrap_or_default()), printable(&report.name)];
    let rows: Vec<_> = suite.reports.iter().map(line).collect();
    format!("{}\nOverall: {}\n", section("Scenarios", &rows), verdict(suite.verdict.unwrap_or_default()))
}

pub(crate) fn comparison(comparison: &Comparison) -> String {
    let rows: Vec<_> = (comparison.changes.iter())
        .map(|change| {
            row![
                verdict(change.verdict),
                printable(&change.point),
                printable(&change.name),
                printable(&change.detail)
            ]
        })
        .collect();
    format!("{}\nVerdict: {}\n", table(&rows), verdict(comparison.verdict))
}

fn budget_rows(point: &Point) -> impl Iterator<Item = Vec<String>> {
    point.budgets.iter().flatten().map(|budget| {
        let mut row = row![verdict(budget.verdict), printable(&budget.title()), printable(&budget.detail)];
        if !point.params.is_empty() {
            row.insert(1, printable(&format::params(&point.params)));
        }
        row
    })
}

/// One line for each point.
fn sweep(points: &[Point]) -> String {
    let Some(first) = points.first() else { return String::new() };
    let timed = points.iter().any(|point| point.latency_ns.is_some());
    let mut header: Vec<String> = first.params.keys().map(|key| printable(key)).collect();
    let least_ideal = points.iter().find(|point| !point.design.sser_ignores.is_empty()).unwrap_or(first);
    header.extend(row!["min ratio", theory_label(&least_ideal.design)]);
    if first.design.sensitivity.is_some() {
        header.extend(row!["at ±0.5 dB", "at ±1 dB"]);
    }
    if first.design.target.is_some() {
        header.extend(row!["fewest antennas", "least power"]);
    }
    if first.errors.is_some() {
        header.extend(row!["measured", "95% interval", "errors", "symbols"]);
    }
    let stops = points.iter().any(|point| point.stopped_by.is_some());
    header.extend(stops.then(|| "stopped by".to_owned()));
    let cycles_differ = points.iter().any(|point| point.design.cycle_time_s != first.design.cycle_time_s);
    if cycles_differ {
        header.push("cycle".to_owned());
    }
    if timed {
        header.extend(row!["p50", "p99", "late", "lost"]);
    }
    let line = |point: &Point| {
        let mut row: Vec<String> =
            point.params.values().map(|value| printable(&format::value(value))).collect();
        row.extend(row![
            format!("{:.4}", point.design.min_ratio),
            format::rate_from_log10(point.design.log10_sser)
        ]);
        row.extend(
            point
                .design
                .sensitivity
                .iter()
                .flatten()
                .take(2)
                .map(|error| format::rate_from_log10(error.log10_sser_worst)),
        );
        if point.design.target.is_some() {
            row.extend([design::antennas(point.design.min_antennas), design::least_power(&point.design)]);
        }
        if let Some(errors) = &point.errors {
            let estimate = format::estimate(errors.sser, errors.ci95);
            let counted = errors.importance.as_ref().map_or(errors.symbol_errors.to_string(), |importance| {
                format!("{:.0} effective", importance.effective_sample_size)
            });
            row.extend(row![estimate, format::interval(errors.ci95), counted, errors.symbols]);
        }
        row.extend(stops.then(|| printable(point.stopped_by.as_deref().unwrap_or("symbols"))));
        row.extend(cycles_differ.then(|| format::si(point.design.cycle_time_s, "s")));
        if let (Some(latency), Some(frames)) = (&point.latency_ns, &point.frames) {
            row.extend(row![
                format::nanos(latency.p50 as f64),
                format::nanos(latency.p99 as f64),
                frames.late,
                frames.lost
            ]);
        }
        row
    };
    let compared = points
        .iter()
        .filter(|point| point.design.alternatives.as_ref().is_some_and(|others| others.len() > 1));
    let comparisons = compared.map(|point| {
        design::alternatives(&point.design, &format!(" at {}", printable(&format::params(&point.params))))
    });
    section("Points", &[header].into_iter().chain(points.iter().map(line)).collect::<Vec<_>>())
        + &comparisons.collect::<String>()
}
