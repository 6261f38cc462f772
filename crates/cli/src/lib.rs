//! The `simolab` command as a function, [`run`], and its output folder, [`out_dir`].
//!
//! It serves simolab's own crates, which ask for exactly its version. Its items may change in any release.

#![doc(hidden)]

mod args;
mod commands;
mod console;
mod exit;
mod launcher;
pub mod out_dir;
mod progress;
mod results;
mod scenarios;
mod signals;
mod starters;

use std::ffi::OsString;

use clap::Parser;

use crate::args::Cli;
pub use crate::exit::{Failure, Status};
pub use crate::launcher::set_launcher;

/// Does what the command line `args` asks for, of which the first is the program's name.
///
/// It prints to standard output and standard error, and never ends the process. A command that runs
/// something takes over Ctrl-C and SIGTERM for the rest of the process. `run --with-radio` and the scripts
/// of `slurm` start the current executable as `simolab`, unless [`set_launcher`] names another.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> Status {
    let cli = match Cli::try_parse_from(args.into_iter().map(Into::into)) {
        Ok(cli) => cli,
        // This is also how `--help` and `--version` arrive.
        Err(message) => {
            // A reader that has left is no fault.
            let _ = message.print();
            return if message.use_stderr() {
                Status::BadInput
            } else {
                Status::Passed
            };
        }
    };
    commands::execute(cli.command).unwrap_or_else(|failure| {
        console::error(&failure.message);
        failure.status
    })
}
