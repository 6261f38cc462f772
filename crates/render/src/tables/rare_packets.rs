//! What importance sampling says of control cycles, and what it cannot say.

use simolab_orchestrator::report::PacketImportance;

use super::table::row;
use crate::style::count;

pub(super) fn rows(importance: &PacketImportance) -> Vec<Vec<String>> {
    let remark = match importance.degenerate_users.len() {
        _ if importance.degenerate => ": degenerate, so the estimate says nothing".to_owned(),
        0 => String::new(),
        users => format!(", but degenerate for {}", count(users as u64, "user")),
    };
    let effective = importance.effective_sample_size;
    vec![
        row!["runs of failures", "not estimated by importance sampling"],
        row![
            "weights",
            format!("an effective sample size of {effective:.0}{remark}")
        ],
    ]
}
