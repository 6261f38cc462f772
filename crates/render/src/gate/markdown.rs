//! Verdicts as a Markdown summary.

use std::cmp::Reverse;

use simolab_orchestrator::report::Verdict;

use super::cases::{Case, Gate};
use crate::style::printable;
use crate::warnings;

/// The worst cases come first.
pub(crate) fn markdown(gate: &Gate) -> String {
    let mut cases: Vec<&Case> = gate.cases.iter().collect();
    cases.sort_by_key(|case| Reverse(case.verdict));
    let word = |verdict: Verdict| verdict.to_string().to_uppercase();
    let worst = cases
        .first()
        .map_or(Verdict::Inconclusive, |case| case.verdict);

    let mut text = format!("## {}: {}\n\n", gate.title, word(worst));
    text += "| Verdict | Where | What | Detail |\n|---|---|---|---|\n";
    for case in cases {
        let cells = [
            word(case.verdict),
            plain(&case.place),
            plain(&case.name),
            plain(&case.detail),
        ];
        text += &format!("| {} |\n", cells.join(" | "));
    }
    for warning in &warnings::brief(&gate.warnings) {
        text += &format!("\nWarning: {}\n", plain(warning));
    }
    text
}

/// `text` as Markdown that shows exactly it, on one line.
fn plain(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        if r"\`*_[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}
