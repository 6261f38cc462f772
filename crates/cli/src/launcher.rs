//! How another process of this command is started.

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::exit::Failure;

static HOST: OnceLock<(PathBuf, Vec<String>)> = OnceLock::new();

/// Says that `program` with these first `args` is the command, where the current executable is only its host. The
/// first call holds.
pub fn set_launcher(program: PathBuf, args: Vec<String>) {
    HOST.get_or_init(|| (program, args));
}

/// The program, and its first arguments.
pub(crate) fn launcher() -> Result<(PathBuf, Vec<String>), Failure> {
    match HOST.get() {
        Some(host) => Ok(host.clone()),
        None => Ok((std::env::current_exe().map_err(Failure::fault)?, Vec::new())),
    }
}
