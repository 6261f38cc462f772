//! Results as tidy CSV: a file for each kind of observation, with a row for each and a column for each variable.

use serde_json::{Value, json};
use simolab_orchestrator::Report;
use simolab_orchestrator::report::{Point, format};

use crate::cell;
use crate::latency::latencies;

pub(super) struct Sheet {
    pub(super) file: &'static str,
    /// A point's rows.
    records: fn(&Point) -> Value,
    /// The path of each column in a record. It is named after the last part, or as `name=path` says.
    columns: &'static str,
}

pub(super) const SHEETS: &[Sheet] = &[
    Sheet {
        file: "results.csv",
        records: results,
        columns: "verdict design/antennas design/access design/method design/min_ratio theory_sser=design/sser \
            theory_log10_sser=design/log10_sser errors/symbols errors/symbol_errors errors/sser \
            ci95_low=errors/ci95/0 ci95_high=errors/ci95/1 errors/importance/effective_sample_size \
            errors/lost_symbols frames_sent=frames/sent frames_lost=frames/lost frames_late=frames/late \
            latency_p50_ns=latency_ns/p50 latency_p99_ns=latency_ns/p99 rate/achieved_hz \
            control/packet_error_rate control/consecutive_failures control/survival_violations \
            control/cycle_error_rate control/min_cycle_time_s control/worst_user \
            worst_packet_error_rate=worst/packet_error_rate worst_ci95_low=worst/ci95/0 worst_ci95_high=worst/ci95/1 \
            design/scheme design/min_antennas",
    },
    Sheet {
        file: "users.csv",
        records: users,
        columns: "user symbols symbol_errors ser ser_ci95_low=ser_ci95/0 ser_ci95_high=ser_ci95/1 bits bit_errors \
            ber ber_ci95_low=ber_ci95/0 ber_ci95_high=ber_ci95/1 group path_gain_db packets/packet_error_rate \
            packet_ci95_low=packets/ci95/0 packet_ci95_high=packets/ci95/1",
    },
    Sheet {
        file: "segments.csv",
        records: segments,
        columns: "segment=name start_s end_s log10_ideal_sser errors/symbols errors/symbol_errors errors/sser \
            ci95_low=errors/ci95/0 ci95_high=errors/ci95/1 settling_s control/cycles control/failed_cycles",
    },
    Sheet {
        file: "timeline.csv",
        records: |point| json!(point.timeline),
        columns: "start_s end_s symbols symbol_errors mean_latency_ns max_latency_ns",
    },
    Sheet {
        file: "latency.csv",
        records: |point| json!(latencies(point)),
        columns: "part=0 frames=1/count min_ns=1/min mean_ns=1/mean p50_ns=1/p50 p90_ns=1/p90 p99_ns=1/p99 \
            p999_ns=1/p999 max_ns=1/max",
    },
    Sheet {
        file: "budgets.csv",
        records: |point| json!(point.budgets),
        columns: "budget=name segment limit measured ci95_low=ci95/0 ci95_high=ci95/1 verdict detail",
    },
];

/// Empties the counts of cycles in `record` where they do not describe the link.
fn hide_tilted_counts(point: &Point, record: &mut Value) {
    if let Some(control) = record["control"].as_object_mut()
        && !cell::is_counted(point)
    {
        for count in [
            "cycles",
            "failed_cycles",
            "consecutive_failures",
            "survival_violations",
        ] {
            control.remove(count);
        }
    }
}

fn results(point: &Point) -> Value {
    let mut record = json!(point);
    let worst = point.control.as_ref().and_then(cell::worst_user);
    record["worst"] = json!(worst.map(|(_, packets)| packets));
    hide_tilted_counts(point, &mut record);
    Value::Array(vec![record])
}

fn segments(point: &Point) -> Value {
    let segments = point.segments.iter().filter(|segments| segments.len() > 1);
    let records = segments.flatten().map(|segment| {
        let mut record = json!(segment);
        hide_tilted_counts(point, &mut record);
        record
    });
    records.collect()
}

/// Each user's errors, with the user's number and place in the cell.
fn users(point: &Point) -> Value {
    let users = point.errors.iter().flat_map(|errors| &errors.users);
    let packets = point
        .control
        .as_ref()
        .and_then(|control| control.users.as_ref());
    let numbered = users.enumerate().map(|(index, user)| {
        let mut record = json!(user);
        record["user"] = index.into();
        record["group"] = json!(cell::group_of(&point.design, index));
        record["path_gain_db"] = json!(point.design.path_gains_db.get(index));
        record["packets"] = json!(packets.and_then(|users| users.get(index)));
        record
    });
    numbered.collect()
}

/// A swept key.
struct Param<'a> {
    key: &'a str,
    /// Whether the numbers have units, which then get a column of their own.
    has_unit: bool,
}

fn params(reports: &[Report]) -> Vec<Param<'_>> {
    let mut params: Vec<Param> = Vec::new();
    for (key, value) in reports
        .iter()
        .flat_map(|report| &report.points)
        .flat_map(|point| &point.params)
    {
        let has_unit = format::quantity(value).is_some_and(|(_, unit)| !unit.is_empty());
        match params.iter_mut().find(|param| param.key == key) {
            Some(param) => param.has_unit |= has_unit,
            None => params.push(Param { key, has_unit }),
        }
    }
    params
}

impl Param<'_> {
    fn cells(&self, point: &Point) -> impl Iterator<Item = String> + use<> {
        let value = point.params.get(self.key).unwrap_or(&Value::Null);
        let cells = match format::quantity(value).filter(|_| self.has_unit) {
            Some((number, unit)) => [cell(&number.into()), unit.to_owned()],
            None => [cell(value), String::new()],
        };
        cells.into_iter().take(1 + usize::from(self.has_unit))
    }
}

/// Text that a spreadsheet would take for a formula gets an apostrophe in front.
fn text(text: &str) -> String {
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{text}", if is_formula { "'" } else { "" })
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        other => text(&format::value(other)),
    }
}

impl Sheet {
    /// Nothing if there are no rows.
    pub(super) fn render(&self, reports: &[Report]) -> Option<String> {
        let params = params(reports);
        let mut header = vec!["scenario".to_owned(), "point".to_owned()];
        for param in &params {
            header.push(text(param.key));
            header.extend(param.has_unit.then(|| text(&format!("{}.unit", param.key))));
        }
        let mut pointers = Vec::new();
        for column in self.columns.split_whitespace() {
            let (name, path) = column
                .split_once('=')
                .unwrap_or((column.rsplit('/').next()?, column));
            header.push(name.to_owned());
            pointers.push(format!("/{path}"));
        }

        let mut rows = vec![header];
        for report in reports {
            for (index, point) in report.points.iter().enumerate() {
                for record in (self.records)(point).as_array().into_iter().flatten() {
                    let mut row = vec![text(&report.name), index.to_string()];
                    row.extend(params.iter().flat_map(|param| param.cells(point)));
                    for pointer in &pointers {
                        row.push(record.pointer(pointer).map(cell).unwrap_or_default());
                    }
                    rows.push(row);
                }
            }
        }
        if rows.len() == 1 {
            return None;
        }
        // With text quoted, a spreadsheet that splits at semicolons finds no formula inside a name either.
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(Vec::new());
        rows.iter()
            .try_for_each(|row| writer.write_record(row))
            .expect("the rows are of one length");
        String::from_utf8(writer.into_inner().ok()?).ok()
    }
}
