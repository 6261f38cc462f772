//! The commands, each in a module of its own.

mod check;
mod compare;
mod completions;
mod design;
mod init;
mod inspect;
mod merge;
mod probe;
mod radio;
mod replay;
mod report;
mod run;
mod slurm;

use crate::args::Command;
use crate::console;
use crate::exit::{Failure, Status};

pub(crate) fn execute(command: Command) -> Result<Status, Failure> {
    match command {
        Command::Init(args) => init::init(&args),
        Command::Run(args) => run::run(&args),
        Command::Design(args) => design::design(&args),
        Command::Check(args) => check::check(&args),
        Command::Inspect(args) => inspect::inspect(&args),
        Command::Probe(args) => probe::probe(&args),
        Command::Radio(args) => radio::serve(&args),
        Command::Replay(args) => replay::replay(&args),
        Command::Merge(args) => merge::merge(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Slurm(args) => slurm::prepare(&args),
        Command::Report(args) => report::report(&args),
        Command::Schema => {
            console::print(&simolab_orchestrator::scenario_schema()).map(|()| Status::Passed)
        }
        Command::Completions { shell } => completions::completions(shell),
    }
}
