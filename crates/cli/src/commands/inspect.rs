//! The `inspect` command: what a file of channels holds.

use simolab_render::{files, text};

use crate::args::InspectArgs;
use crate::console;
use crate::exit::{Failure, Status};

pub(super) fn inspect(args: &InspectArgs) -> Result<Status, Failure> {
    let inspection = simolab_orchestrator::inspect(&args.file, &args.set)?;
    console::print(&if args.json {
        files::json(&inspection)
    } else {
        text::inspection(&inspection)
    })?;
    Ok(Status::Passed)
}
