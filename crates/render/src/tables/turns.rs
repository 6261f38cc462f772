//! The groups of a cell, and when each sends.

use simolab_orchestrator::report::{Design, format};

use super::design::{theory, theory_label};
use super::table::{Table, row};
use crate::cell;

/// Of more groups than this, only the worst few are listed.
const GROUPS_LISTED: usize = 12;
const WORST_LISTED: usize = 5;

pub(super) fn table(design: &Design) -> Option<Table> {
    let turns = design.turns.as_ref()?;
    let (title, listed) = if turns.len() <= GROUPS_LISTED {
        ("Turns".to_owned(), (0..turns.len()).collect())
    } else if design.block.is_some() {
        (
            format!("Turns: the first {WORST_LISTED} of {}", turns.len()),
            (0..WORST_LISTED).collect(),
        )
    } else {
        (
            format!("Turns: the worst {WORST_LISTED} of {}", turns.len()),
            cell::highest(turns.iter().map(|turn| turn.log10_sser), WORST_LISTED),
        )
    };
    let rate = design
        .block
        .as_ref()
        .map_or(format!("SSER, {}", theory_label(design)), |_| String::new());
    let mut rows = vec![row![
        "group",
        "users",
        "path gains in dB",
        "from",
        "to",
        rate
    ]];
    for group in listed {
        let turn = &turns[group];
        let members = cell::members(design, group);
        let users: Vec<String> = members.iter().map(usize::to_string).collect();
        let gains: Vec<String> = (members.iter())
            .filter_map(|user| design.path_gains_db.get(*user))
            .map(|gain| format!("{gain:.1}"))
            .collect();
        rows.push(row![
            group,
            users.join(", "),
            gains.join(", "),
            format::si(turn.start_s, "s"),
            format::si(turn.end_s, "s"),
            theory(turn.log10_sser).unwrap_or_default()
        ]);
    }
    Some(Table::headed(&title, rows))
}
