//! A report as one HTML page. It has no script and loads nothing, so it works offline and as an attachment.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use simolab_orchestrator::Report;
use simolab_orchestrator::report::{Point, Verdict, format};

use crate::plots::{Figure, Figures, POINTS_SHOWN};
use crate::style::{self, count, printable};
use crate::tables::{self, Table, row};
use crate::warnings;

pub(crate) fn render(reports: &[Report], figures: &[Figures]) -> String {
    let title = match reports {
        [report] => printable(&report.name),
        _ => count(reports.len() as u64, "scenario"),
    };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) " - simolab" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                @if reports.len() != 1 {
                    header {
                        h1 { (title) }
                        (verdict(reports.iter().filter_map(|report| report.verdict).max(), ""))
                        (table(&tables::scenarios(reports)))
                    }
                }
                @for (report, figures) in reports.iter().zip(figures) { (scenario(report, figures)) }
            }
        }
    };
    page.into_string() + "\n"
}

fn badge(verdict: Verdict) -> Markup {
    html! { span class=(verdict) { (verdict.to_string().to_uppercase()) } }
}

fn verdict(verdict: Option<Verdict>, caveat: &str) -> Markup {
    html! { @if let Some(verdict) = verdict { p.verdict { "Verdict: " (badge(verdict)) (caveat) } } }
}

fn scenario(report: &Report, figures: &Figures) -> Markup {
    html! {
        article {
            h1 { (printable(&report.name)) }
            (verdict(report.verdict, tables::caveat(report)))
            @if let Some(shard) = &report.shard {
                p.warning { "These are the counts of shard " (printable(shard)) " alone." }
            }
            @if let Some(fault) = &report.fault { p.fault { (printable(fault)) } }
            @if let Some(budgets) = tables::budgets(report) { (table(&budgets)) }
            @for warning in &warnings::brief(&report.warnings) { p.warning { (printable(warning)) } }
            h2 { "Results" }
            @if let [only] = &report.points[..] {
                (point(only, figures.all()))
            } @else {
                (gallery(&figures.error_rates))
                @for summary in tables::sweep(&report.points) { (table(&summary)) }
                h2 { "Each point" }
                @for (each, figures) in report.points.iter().zip(&figures.points) {
                    details { summary { (printable(&format::params(&each.params))) } (point(each, figures)) }
                }
                @if report.points.len() > POINTS_SHOWN {
                    p { "These are the first " (POINTS_SHOWN) " points. The CSV files and the report have them all." }
                }
            }
            h2 { "Provenance" }
            (table(&provenance(report)))
            details { summary { "The scenario, with its defaults" } pre { (format!("{:#}", report.scenario)) } }
        }
    }
}

fn point<'a>(point: &Point, figures: impl IntoIterator<Item = &'a Figure>) -> Markup {
    html! { (gallery(figures)) @for part in tables::point(point) { (table(&part)) } }
}

fn gallery<'a>(figures: impl IntoIterator<Item = &'a Figure>) -> Markup {
    html! {
        div.figures {
            @for figure in figures {
                figure {
                    (PreEscaped(&figure.svg))
                    figcaption { (printable(&figure.caption)) " " code { (figure.file) } }
                }
            }
        }
    }
}

fn provenance(report: &Report) -> Table {
    let host = &report.host;
    let machine = format!(
        "{}: {}, {}, {} on {}, {}",
        host.name,
        host.cpu.as_deref().unwrap_or("unknown processor"),
        count(host.cores as u64, "core"),
        host.os,
        host.arch,
        host.simd
    );
    let mut rows = vec![
        row!["simolab", report.version],
        row!["seed", report.seed],
        row!["host", machine],
    ];
    rows.extend(
        report
            .elapsed_s
            .map(|seconds| row!["wall time", format::nanos(seconds * 1e9)]),
    );
    Table::plain("Run", rows)
}

fn table(table: &Table) -> Markup {
    let (header, body) = table.rows.split_at(usize::from(table.has_header));
    html! {
        h3 { (table.title) }
        div.scroll {
            table {
                @for row in header { thead { tr { @for text in row { th { (cell(text)) } } } } }
                tbody { @for row in body { tr { @for text in row { td { (cell(text)) } } } } }
            }
        }
    }
}

fn cell(text: &str) -> Markup {
    let verdicts = [Verdict::Pass, Verdict::Inconclusive, Verdict::Fail];
    let is_coloured = text.starts_with('\x1b');
    if is_coloured
        && let Some(verdict) = verdicts
            .into_iter()
            .find(|verdict| style::verdict(*verdict) == text)
    {
        return badge(verdict);
    }
    html! {
        @for word in printable(text).split_inclusive(' ') {
            // A browser would break a line inside `3.72e-3`.
            @if word.contains("e-") && word.len() < 16 {
                span.number { (word.trim_end()) } " "
            } @else {
                (word)
            }
        }
    }
}
