//! A file's arrays, and its trace.

use simolab_orchestrator::report::{InspectedTrace, Inspection};

use super::table::{Table, row};
use crate::style::{count, printable};

/// The JSON has all users.
const USERS_SHOWN: usize = 32;

pub(crate) fn inspection(inspection: &Inspection) -> Vec<Table> {
    let mut rows = vec![row!["name", "shape", "type"]];
    for array in &inspection.arrays {
        let lengths: Vec<String> = array.shape.iter().map(usize::to_string).collect();
        let name = if array.name.is_empty() {
            "-"
        } else {
            &array.name
        };
        rows.push(row![
            printable(name),
            format!("({})", lengths.join(", ")),
            printable(&array.element)
        ]);
    }
    let arrays = count(inspection.arrays.len() as u64, "array");
    let mut tables = vec![Table::headed(
        &format!("{}: {arrays}", inspection.kind),
        rows,
    )];
    tables.extend(inspection.trace.iter().flat_map(trace));
    if let Some(reason) = &inspection.no_trace {
        let mut rows: Vec<_> = reason.lines().map(|line| row![printable(line)]).collect();
        rows.push(row!["Give such keys here as --set channel.KEY=VALUE."]);
        tables.push(Table::plain("No trace is chosen", rows));
    }
    tables
}

fn trace(trace: &InspectedTrace) -> [Table; 2] {
    let steps = count(trace.steps, "step");
    let (antennas, users) = (
        count(trace.antennas as u64, "antenna"),
        count(trace.powers_db.len() as u64, "user"),
    );
    let coherence = if trace.coherence_steps < trace.steps {
        format!("about {}", count(trace.coherence_steps, "step"))
    } else {
        "the whole trace".to_owned()
    };
    let mut facts = vec![
        row!["read as", format!("{steps} of time × {antennas} × {users}")],
        row!["coherence time", coherence],
        row![
            "independent fades",
            format!("about {:.0}", trace.independent_fades)
        ],
    ];
    facts.extend(
        trace
            .period_steps
            .map(|steps| row!["repeats after", count(steps, "step")]),
    );

    let mut rows = vec![row![
        "user",
        "mean power",
        "antenna correlation",
        "steps with no signal"
    ]];
    let each = trace
        .powers_db
        .iter()
        .zip(&trace.correlations)
        .zip(&trace.silent_steps);
    for (user, ((power, correlation), silent)) in each.enumerate().take(USERS_SHOWN) {
        let power = power.map_or("none".to_owned(), |power| format!("{power:.1} dB"));
        rows.push(row![user, power, format!("{correlation:.2}"), silent]);
    }
    if let more @ 1.. = trace.powers_db.len().saturating_sub(USERS_SHOWN) {
        rows.push(row![format!("{more} more are in the JSON")]);
    }
    [
        Table::plain(format!("Trace {}", trace.variable).trim_end(), facts),
        Table::headed("Users", rows),
    ]
}
