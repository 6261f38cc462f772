//! The colours and the small rules of wording that all output shares.

use anstyle::{AnsiColor, Style};
use simolab_orchestrator::report::Verdict;

pub(crate) const BOLD: Style = Style::new().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const RED: Style = AnsiColor::Red.on_default().bold();

/// A user's text without the characters that would steer a terminal, or that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// A number with its noun, such as `1 point` or `2 points`.
pub fn count(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}

/// `message` under a yellow label, with no newline at its end.
pub fn warning(message: &str) -> String {
    remark(YELLOW, "warning", message)
}

/// `message` under a red label, with no newline at its end.
pub fn error(message: &str) -> String {
    remark(RED, "error", message)
}

fn remark(style: Style, label: &str, message: &str) -> String {
    let lines: Vec<String> = message.lines().map(printable).collect();
    format!("{style}{label}:{style:#} {}", lines.join("\n  "))
}

/// The verdict in capitals and in its colour.
pub(crate) fn verdict(verdict: Verdict) -> String {
    let style = match verdict {
        Verdict::Pass => GREEN,
        Verdict::Inconclusive => YELLOW,
        Verdict::Fail => RED,
    };
    format!("{style}{}{style:#}", verdict.to_string().to_uppercase())
}
