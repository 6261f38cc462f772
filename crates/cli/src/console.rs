//! Standard output and standard error. Colour is dropped in a pipe and under `NO_COLOR`.

use std::io::{ErrorKind, Write};

use simolab_render::style;

use crate::exit::Failure;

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

fn remark(text: &str) {
    // If standard error is gone, there is nowhere left to say so.
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub(crate) fn warn(messages: &[String]) {
    for message in &simolab_render::warnings::brief(messages) {
        remark(&style::warning(message));
    }
}

pub(crate) fn error(message: &str) {
    remark(&style::error(message));
}
