//! Packets and cycles.

use simolab_orchestrator::report::{Control, Design, Point, format};

use super::rare_packets;
use super::table::{Table, row};
use crate::cell;
use crate::style::count;

fn with_interval(rate: Option<f64>, ci95: [f64; 2]) -> String {
    format!(
        "{}, 95% interval {}",
        format::estimate(rate, ci95),
        format::interval(ci95)
    )
}

pub(super) fn table(point: &Point) -> Option<Table> {
    let control = point.control.as_ref()?;
    let period = format::si(control.cycle_time_s, "s");
    let shortest = format::si(control.min_cycle_time_s, "s");
    let mut rows = vec![
        row![
            "cycle time",
            format!("{period}, of which the messages need {shortest}")
        ],
        row![
            "packet errors",
            with_interval(control.packet_error_rate, control.ci95)
        ],
    ];
    rows.extend(users(&point.design, control));
    if let Some(ci95) = control.cycle_ci95 {
        let rate = match (&control.importance, control.cycle_error_rate) {
            (Some(_), None) => "not estimated".to_owned(),
            (_, rate) => with_interval(rate, ci95),
        };
        rows.push(row!["cycle errors", rate]);
    }
    if cell::is_counted(point) {
        rows.push(row![
            "failed cycles",
            format!(
                "{} of {}, at most {} in a row",
                control.failed_cycles, control.cycles, control.consecutive_failures
            )
        ]);
        if let Some(violations) = control.survival_violations {
            rows.push(row!["survival time", count(violations, "violation")]);
        }
    }
    rows.extend(control.importance.iter().flat_map(rare_packets::rows));
    let bits = count(control.message_bits, "bit");
    Some(Table::plain(&format!("Control: messages of {bits}"), rows))
}

/// The worst user, and then each user, or of many the worst few.
fn users(design: &Design, control: &Control) -> Vec<Vec<String>> {
    let Some(users) = &control.users else {
        return Vec::new();
    };
    let worst = match cell::worst_user(control) {
        Some((user, _)) => format!(
            "user {user}{}: {}",
            place(design, user),
            worst_rate(control)
        ),
        None => format!("none stands out: each is {}", worst_rate(control)),
    };
    let mut rows = vec![row!["worst user", worst]];
    let listed = cell::listed(users.iter().map(|user| user.packet_error_rate));
    if control.worst_user.is_none() && listed.len() < users.len() {
        return rows;
    }
    for index in &listed {
        let user = &users[*index];
        let rate = with_interval(user.packet_error_rate, user.ci95);
        rows.push(row![format!("user {index}"), rate]);
    }
    rows.extend(the_rest(users.len(), listed.len()));
    rows
}

/// Ends a list that has only the worst users.
pub(super) fn the_rest(users: usize, listed: usize) -> Option<Vec<String>> {
    (listed < users).then(|| row![format!("{} more", users - listed), "no higher"])
}

/// The user's path gain and group, in brackets.
fn place(design: &Design, user: usize) -> String {
    let Some(gain) = design.path_gains_db.get(user) else {
        return String::new();
    };
    match cell::group_of(design, user).filter(|_| design.turns.is_some()) {
        Some(group) => format!(" ({gain:.1} dB, group {group})"),
        None => format!(" ({gain:.1} dB)"),
    }
}

/// The worst user's rate, or if no packet failed, the highest of the users' upper bounds.
pub(super) fn worst_rate(control: &Control) -> String {
    let users = control.users.as_deref().unwrap_or_default();
    let widest = || users.iter().max_by(|a, b| a.ci95[1].total_cmp(&b.ci95[1]));
    let worst = cell::worst_user(control).map(|(_, user)| user);
    (worst.or_else(widest))
        .map(|user| format::estimate(user.packet_error_rate, user.ci95))
        .unwrap_or_default()
}
