//! The `simolab` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(simolab_cli::run(std::env::args_os()).code())
}
