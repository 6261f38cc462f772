//! The `simolab` command.

mod args;
mod commands;
mod console;
mod exit;
mod export;
mod file_names;
mod gate;
mod out_dir;
mod page;
mod plots;
mod progress;
mod radio;
mod result_files;
mod run;
mod slurm;
mod starters;
mod tables;
mod text;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Cli, Command};
use crate::exit::Status;

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Init(args) => starters::init(&args),
        Command::Run(args) => run::run(&args),
        Command::Design(args) => commands::design(&args),
        Command::Check(args) => commands::check(&args),
        Command::Radio(args) => radio::serve(&args),
        Command::Replay(args) => commands::replay(&args),
        Command::Merge(args) => commands::merge(&args),
        Command::Compare(args) => commands::compare(&args),
        Command::Slurm(args) => slurm::prepare(&args),
        Command::Report(args) => commands::report(&args),
        Command::Schema => {
            console::print(&simolab_orchestrator::scenario_schema()).map(|()| Status::Passed)
        }
        Command::Completions { shell } => commands::completions(shell),
    };
    let status = result.unwrap_or_else(|failure| {
        console::error(&failure.message);
        failure.status
    });
    ExitCode::from(status as u8)
}
