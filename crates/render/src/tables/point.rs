//! One point in full.

use simolab_orchestrator::report::{Errors, Latency, Point, Trace, format};

use super::design::{self, theory_label};
use super::table::{Table, row};
use super::{control, radio, turns};
use crate::cell;
use crate::latency::latencies;
use crate::style::{count, printable};

/// Larger confusion matrices are left to the JSON report.
const CONFUSION_SHOWN: usize = 8;

pub(crate) fn point(point: &Point) -> Vec<Table> {
    let measured = [
        point
            .errors
            .as_ref()
            .map(|errors| error_rates(point, errors)),
        point.errors.as_ref().and_then(confusion),
        segments(point),
        control::table(point),
        point.radio.as_ref().map(radio::table),
        pipeline(point),
        latency(point),
    ];
    let mut tables = design::tables(&point.design);
    // The turns follow the table of levels.
    tables.splice(1..1, turns::table(&point.design));
    tables.extend(measured.into_iter().flatten());
    tables
}

fn error_rates(point: &Point, errors: &Errors) -> Table {
    let design = &point.design;
    let measured = format!(
        "{}{}, 95% interval {}{}",
        format::estimate(errors.sser, errors.ci95),
        if errors.sser > Some(0.0) {
            " measured"
        } else {
            ""
        },
        format::interval(errors.ci95),
        design::theory(design.log10_sser).map_or(String::new(), |rate| format!(
            "; {} {rate}",
            theory_label(design)
        ))
    );
    let mut rows = vec![row!["SSER", measured]];
    let listed = cell::listed_by_symbols(errors);
    for index in &listed {
        let user = &errors.users[*index];
        let bits = user
            .ber_ci95
            .map(|ci95| format!(", bits {}", format::estimate(user.ber, ci95)));
        let rates = format!(
            "symbols {}{}",
            format::estimate(user.ser, user.ser_ci95),
            bits.unwrap_or_default()
        );
        rows.push(row![format!("user {index}"), rates]);
    }
    rows.extend(control::the_rest(errors.users.len(), listed.len()));
    if errors.variance_inflation > 1.5 && errors.importance.is_none() {
        let times = errors.variance_inflation;
        let remark =
            format!("the interval allows for {times:.1} times the variance of independent errors");
        rows.push(row!["bursts", remark]);
    }
    rows.extend(point.trace.iter().flat_map(trace));
    if let Some(pilots) = &point.pilots {
        let symbols = count(pilots.symbols, "symbol");
        let percent = 100.0 * pilots.overhead;
        rows.push(row![
            "pilots",
            format!("{symbols} more, an overhead of {percent:.1}%")
        ]);
    }
    if errors.lost_symbols > 0 {
        rows.push(row![
            "lost",
            format!(
                "{} more, in lost frames",
                count(errors.lost_symbols, "symbol")
            )
        ]);
    }
    if let Some(rule) = &point.stopped_by {
        rows.push(row!["stopped by", format!("run.stop.{}", printable(rule))]);
    }
    let symbols = count(errors.symbols, "symbol");
    let Some(importance) = &errors.importance else {
        let method = if errors.direct == Some(true) {
            ", by direct draws"
        } else {
            ""
        };
        return Table::plain(
            &format!("Errors{method}: {} in {symbols}", errors.symbol_errors),
            rows,
        );
    };
    let remark = if importance.degenerate {
        ": degenerate, so the estimate says nothing"
    } else {
        ""
    };
    rows.push(row![
        "weights",
        format!(
            "an effective sample size of {:.0}{remark}",
            importance.effective_sample_size
        )
    ]);
    Table::plain(
        &format!("Errors, by importance sampling of {symbols}"),
        rows,
    )
}

fn trace(trace: &Trace) -> Vec<Vec<String>> {
    let played = match trace.played {
        ..1.0 => format!("{}% of it played", (1000.0 * trace.played).floor() / 10.0),
        1.0 => "played once".to_owned(),
        times => format!("played {times:.2} times"),
    };
    let repeats = trace
        .period_steps
        .map(|steps| format!(", repeating after {steps}"))
        .unwrap_or_default();
    let worth = if trace.exhaustive {
        "exhaustive, so the results hold for these channels alone".to_owned()
    } else {
        format!(
            "about {}",
            count(trace.independent_fades.round() as u64, "independent fade")
        )
    };
    let mut rows = vec![row![
        "trace",
        format!("{}{repeats}, {played}; {worth}", count(trace.steps, "step"))
    ]];
    if let Some(gains) = &trace.removed_gains_db {
        rows.push(row![
            "normalize",
            format!("took out {}", design::decibels(gains))
        ]);
    }
    rows
}

fn confusion(errors: &Errors) -> Option<Table> {
    let matrix = errors.confusion.as_ref()?;
    if matrix.len() > CONFUSION_SHOWN || errors.symbol_errors == 0 {
        return None;
    }
    let mut header = row!["sent \\ decided"];
    header.extend((0..matrix.len()).map(|level| level.to_string()));
    let mut rows = vec![header];
    for (level, counts) in matrix.iter().enumerate() {
        let mut row = row![format!("level {level}")];
        row.extend(counts.iter().map(u64::to_string));
        rows.push(row);
    }
    Some(Table::headed("Confusion", rows))
}

fn segments(point: &Point) -> Option<Table> {
    let segments = point
        .segments
        .as_ref()
        .filter(|segments| segments.len() > 1)?;
    let has_theory = point.design.block.is_none();
    let mut rows = vec![row![
        "",
        "from",
        "SSER",
        "95% interval",
        if has_theory { "ideal channel" } else { "" },
        ""
    ]];
    for segment in segments {
        let errors = &segment.errors;
        let remarks = [
            segment
                .tx_levels_w
                .as_ref()
                .map(|_| "redesigned".to_owned()),
            segment
                .settling_s
                .map(|time| format!("gains settled in {}", format::si(time, "s"))),
            segment.control.as_ref().map(|control| {
                if !cell::is_counted(point) {
                    let rate = format::estimate(control.packet_error_rate, control.ci95);
                    return format!("packet errors {rate}");
                }
                format!(
                    "{} of {} cycles failed",
                    control.failed_cycles, control.cycles
                )
            }),
        ];
        rows.push(row![
            printable(&segment.name),
            format::si(segment.start_s, "s"),
            format::estimate(errors.sser, errors.ci95),
            format::interval(errors.ci95),
            segment.log10_ideal_sser.map_or(
                if has_theory { "(ramp)" } else { "" }.to_owned(),
                format::rate_from_log10
            ),
            remarks.into_iter().flatten().collect::<Vec<_>>().join(", "),
        ]);
    }
    Some(Table::headed("Segments", rows))
}

fn percentiles(name: &str, latency: &Latency) -> Vec<String> {
    let times = [latency.p50, latency.p99, latency.p999, latency.max]
        .map(|nanos| format::nanos(nanos as f64));
    [name.to_owned()].into_iter().chain(times).collect()
}

fn pipeline(point: &Point) -> Option<Table> {
    let frames = point.frames.as_ref()?;
    let mut counts = format!(
        "{} sent, {} decoded, {} lost",
        frames.sent, frames.decoded, frames.lost
    );
    if point.rate.is_some() {
        let deadline = format::nanos(frames.deadline_ns as f64);
        counts += &format!(", {} later than {deadline}", frames.late);
    }
    let mut summary = vec![row!["frames", counts]];
    if let Some(rate) = &point.rate {
        let target = rate
            .requested_hz
            .map_or(", unpaced".to_owned(), |requested| {
                format!(" of {}", format::si(requested, "Hz"))
            });
        let remark = if rate.sustained {
            ""
        } else {
            ": not sustained"
        };
        summary.push(row![
            "rate",
            format!("{}{target}{remark}", format::si(rate.achieved_hz, "Hz"))
        ]);
        summary.push(row!["threads", rate.threads.join(" | ")]);
    }
    if let Some(stalls) = point.host_stalls.as_ref().filter(|stalls| stalls.count > 0) {
        let total = format::nanos(stalls.total_ns as f64);
        let longest = format::nanos(stalls.max_ns as f64);
        summary.push(row![
            "host stalls",
            format!("{}, {total} in all, the longest {longest}", stalls.count)
        ]);
    }
    Some(Table::plain("Pipeline", summary))
}

fn latency(point: &Point) -> Option<Table> {
    let measured = latencies(point);
    if measured.is_empty() {
        return None;
    }
    let mut rows = vec![row!["", "p50", "p99", "p99.9", "max"]];
    rows.extend(
        measured
            .iter()
            .map(|(name, latency)| percentiles(name, latency)),
    );
    let title = match point.design.block {
        Some(_) => "Latency, with the wait for each block's last symbol",
        None => "Latency",
    };
    Some(Table::headed(title, rows))
}
