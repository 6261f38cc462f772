//! The `completions` command: a completion script for a shell.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Cli;
use crate::console;
use crate::exit::{Failure, Status};

pub(super) fn completions(shell: Shell) -> Result<Status, Failure> {
    // Straight to a closed pipe, the generator would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "simolab", &mut script);
    console::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Passed)
}
