//! The `report` command: draws a stored report again.

use std::path::Path;

use simolab_orchestrator::report::Suite;
use simolab_render::files;
use simolab_render::names::{PAGE, REPORT};
use simolab_render::style::printable;

use crate::args::ReportArgs;
use crate::console;
use crate::exit::{Failure, Status};
use crate::out_dir::{Claim, Contents, Earlier, OutDir};

pub(super) fn report(args: &ReportArgs) -> Result<Status, Failure> {
    let suite = Suite::from_file(&args.report)?;
    let mut out = OutDir::prepare(claim(args))?;
    out.write(files::drawing(&suite.reports))?;
    let page = out.path().join(PAGE).display().to_string();
    console::print(&format!("Wrote {}\n", printable(&page)))?;
    Ok(Status::Passed)
}

fn claim(args: &ReportArgs) -> Claim {
    let earlier = Earlier::replace_if(args.overwrite);
    match (&args.out, own_folder(&args.report)) {
        (Some(folder), _) => Claim::new(folder, Contents::Drawing, earlier),
        // What is replaced there came from the same report.
        (None, Some(own)) => Claim::new(
            &Path::new(".").join(own),
            Contents::Drawing,
            Earlier::Replace,
        ),
        (None, None) => Claim::new(&args.report.with_extension(""), Contents::Drawing, earlier),
    }
}

/// The output folder that `report` is, or is the report of.
fn own_folder(report: &Path) -> Option<&Path> {
    if report.is_dir() {
        Some(report)
    } else if report.ends_with(REPORT) {
        report.parent()
    } else {
        None
    }
}
