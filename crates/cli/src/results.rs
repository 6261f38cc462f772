//! Hands a command's results to the output folder and to the terminal.

use simolab_orchestrator::Report;
use simolab_render::files::{self, Files};
use simolab_render::text;

use crate::args::Output;
use crate::console;
use crate::exit::Failure;
use crate::out_dir::{Claim, Contents, Earlier, OutDir};

/// The folder that `output` asks for, if it asks for one, ready to take `contents`.
pub(crate) fn prepare(output: &Output, contents: Contents) -> Result<Option<OutDir>, Failure> {
    let Some(path) = &output.out else {
        return Ok(None);
    };
    let claim = Claim::new(path, contents, Earlier::replace_if(output.overwrite));
    OutDir::prepare(claim).map(Some)
}

/// Renders and writes the files, if there is a folder for them.
pub(crate) fn keep(
    out: Option<&mut OutDir>,
    render: impl FnOnce() -> Files,
) -> Result<(), Failure> {
    match out {
        Some(out) => out.write(render()),
        None => Ok(()),
    }
}

/// Shows the report's warnings but the first `warned`, which have been shown already.
pub(crate) fn warn(report: &Report, warned: usize) {
    console::warn(report.warnings.get(warned..).unwrap_or_default());
}

/// Stores the report and prints it. If one of the two fails, the other is still done. The report's
/// first `warned` warnings have been shown already.
pub(crate) fn deliver(
    report: &Report,
    warned: usize,
    out: Option<&mut OutDir>,
    json: bool,
) -> Result<(), Failure> {
    let kept = keep(out, || files::report(report));
    warn(report, warned);
    console::print(&if json {
        report.to_json()
    } else {
        text::report(report)
    })?;
    if let Some(fault) = &report.fault {
        console::error(fault);
    }
    kept
}
