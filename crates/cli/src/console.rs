//! Standard output and standard error. Colour is dropped in a pipe and under `NO_COLOR`.

use std::io::{ErrorKind, Write};

use anstyle::{AnsiColor, Style};

use crate::exit::Failure;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const GREEN: Style = AnsiColor::Green.on_default().bold();
pub(crate) const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const RED: Style = AnsiColor::Red.on_default().bold();

/// A user's text without the characters that would steer a terminal, or that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        })
        .collect()
}

/// Writes to standard output. A reader that has left is no fault.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = anstream::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::fault(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

fn remark(style: Style, label: &str, message: &str) {
    let message = message
        .lines()
        .map(printable)
        .collect::<Vec<_>>()
        .join("\n  ");
    // If standard error is gone, there is nowhere left to say so.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}");
}

pub(crate) fn warn(message: &str) {
    remark(YELLOW, "warning", message);
}

pub(crate) fn error(message: &str) {
    remark(RED, "error", message);
}
