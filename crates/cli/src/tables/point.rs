//! One point in full.

use simolab_orchestrator::report::{Control, Errors, Latency, Point, Trace, format};

use super::{Table, count, row, theory_label};
use crate::console::printable;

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
        point.control.as_ref().map(control),
        point.radio.as_ref().map(super::radio::table),
        pipeline(point),
        latency(point),
    ];
    super::design::tables(&point.design)
        .into_iter()
        .chain(measured.into_iter().flatten())
        .collect()
}

fn error_rates(point: &Point, errors: &Errors) -> Table {
    let design = &point.design;
    let measured = format!(
        "{}{}, 95% interval {}; {} {}",
        format::estimate(errors.sser, errors.ci95),
        if errors.sser > Some(0.0) {
            " measured"
        } else {
            ""
        },
        format::interval(errors.ci95),
        theory_label(design),
        format::rate_from_log10(design.log10_sser)
    );
    let mut rows = vec![row!["SSER", measured]];
    for (index, user) in errors.users.iter().enumerate() {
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
    if errors.variance_inflation > 1.5 && errors.importance.is_none() {
        rows.push(row![
            "bursts",
            format!(
                "the interval allows for {:.1} times the variance of independent errors",
                errors.variance_inflation
            )
        ]);
    }
    rows.extend(point.trace.iter().flat_map(trace));
    if let Some(pilots) = &point.pilots {
        rows.push(row![
            "pilots",
            format!(
                "{} more, an overhead of {:.1}%",
                count(pilots.symbols, "symbol"),
                100.0 * pilots.overhead
            )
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
    rows.extend(
        point
            .stopped_by
            .iter()
            .map(|rule| row!["stopped by", format!("run.stop.{}", printable(rule))]),
    );
    let symbols = count(errors.symbols, "symbol");
    let Some(importance) = &errors.importance else {
        return Table::plain(
            &format!("Errors: {} in {symbols}", errors.symbol_errors),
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
        let gains: Vec<String> = gains.iter().map(|gain| format!("{gain:.1} dB")).collect();
        rows.push(row!["normalize", format!("took out {}", gains.join(", "))]);
    }
    rows
}

fn confusion(errors: &Errors) -> Option<Table> {
    let matrix = errors
        .confusion
        .as_ref()
        .filter(|m| m.len() <= CONFUSION_SHOWN && errors.symbol_errors > 0)?;
    let header = ["sent \\ decided".to_owned()]
        .into_iter()
        .chain((0..matrix.len()).map(|level| level.to_string()));
    let lines = matrix.iter().enumerate().map(|(level, counts)| {
        [format!("level {level}")]
            .into_iter()
            .chain(counts.iter().map(u64::to_string))
            .collect()
    });
    Some(Table::headed(
        "Confusion",
        [header.collect()].into_iter().chain(lines).collect(),
    ))
}

fn segments(point: &Point) -> Option<Table> {
    let segments = point
        .segments
        .as_ref()
        .filter(|segments| segments.len() > 1)?;
    let mut rows = vec![row![
        "",
        "from",
        "SSER",
        "95% interval",
        "ideal channel",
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
            segment
                .log10_ideal_sser
                .map_or("(ramp)".to_owned(), format::rate_from_log10),
            remarks.into_iter().flatten().collect::<Vec<_>>().join(", "),
        ]);
    }
    Some(Table::headed("Segments", rows))
}

fn control(control: &Control) -> Table {
    let (period, shortest) = (
        format::si(control.cycle_time_s, "s"),
        format::si(control.min_cycle_time_s, "s"),
    );
    let rate = format::estimate(control.packet_error_rate, control.ci95);
    let mut rows = vec![
        row![
            "cycle time",
            format!("{period}, of which the messages need {shortest}")
        ],
        row![
            "packet errors",
            format!("{rate}, 95% interval {}", format::interval(control.ci95))
        ],
        row![
            "failed cycles",
            format!(
                "{} of {}, at most {} in a row",
                control.failed_cycles, control.cycles, control.consecutive_failures
            )
        ],
    ];
    rows.extend(
        control
            .survival_violations
            .map(|violations| row!["survival time", count(violations, "violation")]),
    );
    Table::plain(
        &format!(
            "Control: messages of {}",
            count(control.message_bits, "bit")
        ),
        rows,
    )
}

fn percentiles(name: &str, latency: &Latency) -> Vec<String> {
    let times = [latency.p50, latency.p99, latency.p999, latency.max]
        .map(|nanos| format::nanos(nanos as f64));
    [name.to_owned()].into_iter().chain(times).collect()
}

fn pipeline(point: &Point) -> Option<Table> {
    let frames = point.frames.as_ref()?;
    let counts = format!(
        "{} sent, {} decoded, {} lost",
        frames.sent, frames.decoded, frames.lost
    );
    let mut summary = vec![row!["frames", counts]];
    if let Some(rate) = &point.rate {
        summary[0][1] += &format!(
            ", {} later than {}",
            frames.late,
            format::nanos(frames.deadline_ns as f64)
        );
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
        let [total, longest] =
            [stalls.total_ns, stalls.max_ns].map(|nanos| format::nanos(nanos as f64));
        summary.push(row![
            "host stalls",
            format!("{}, {total} in all, the longest {longest}", stalls.count)
        ]);
    }
    Some(Table::plain("Pipeline", summary))
}

fn latency(point: &Point) -> Option<Table> {
    let rows: Vec<_> = latencies(point)
        .iter()
        .map(|(name, latency)| percentiles(name, latency))
        .collect();
    (!rows.is_empty()).then(|| {
        Table::headed(
            "Latency",
            [vec![row!["", "p50", "p99", "p99.9", "max"]], rows].concat(),
        )
    })
}

/// Each latency that was measured, by name: end to end, and then each stage's two parts.
pub(crate) fn latencies(point: &Point) -> Vec<(String, &Latency)> {
    let mut all = Vec::from_iter(
        point
            .latency_ns
            .iter()
            .map(|latency| ("end to end".to_owned(), latency)),
    );
    for stage in point.stages.iter().flatten() {
        let work = if stage.name == "medium" && point.radio.is_some() {
            "and radio"
        } else {
            "computing"
        };
        all.push((format!("{} waiting", stage.name), &stage.waiting_ns));
        all.push((format!("{} {work}", stage.name), &stage.computing_ns));
    }
    all.retain(|(_, latency)| latency.count > 0);
    all
}
