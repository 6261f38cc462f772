//! The commands that start from a scenario.

use std::path::Path;

use serde_json::json;
use simolab_orchestrator::{Campaign, Interrupt, Report, RunOptions, ScenarioError, Source};

use crate::args::{CheckArgs, Common, DesignArgs, RunArgs};
use crate::exit::{Failure, Status};
use crate::out_dir::OutDir;
use crate::{console, progress, text};

fn load(path: &Path, common: &Common) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_file(path)?;
    common.set.iter().try_for_each(|assignment| source.set(assignment))?;
    let campaign = Campaign::new(source)?;
    campaign.warnings().iter().for_each(|warning| console::warn(warning));
    Ok(campaign)
}

/// Stores the report and prints it. If one of the two fails, the other is still done.
fn deliver(report: &Report, out: Option<&OutDir>, json: bool) -> Result<Status, Failure> {
    let kept = out.map_or(Ok(()), |out| out.keep(report));
    console::print(&if json { report.to_json() } else { text::render(report) })?;
    if let Some(fault) = &report.fault {
        console::error(fault);
    }
    kept.map(|()| Status::of(report))
}

pub(crate) fn run(args: &RunArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.common)?;
    let mut options = RunOptions::default();
    options.threads = args.common.threads;
    options.interrupt = Interrupt::on_signals()
        .map_err(|error| Failure::fault(format!("cannot watch for signals: {error}")))?;
    let out = OutDir::prepare(&args.output)?;
    let display = progress::Display::new();
    let report = campaign.run(&options, &mut |progress| display.show(progress));
    drop(display);
    report.warnings.iter().skip(campaign.warnings().len()).for_each(|warning| console::warn(warning));
    deliver(&report, out.as_ref(), args.common.json)
}

pub(crate) fn design(args: &DesignArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.common)?;
    let out = OutDir::prepare(&args.output)?;
    deliver(&campaign.design(), out.as_ref(), args.common.json)
}

pub(crate) fn check(args: &CheckArgs) -> Result<Status, Failure> {
    let mut status = Status::Passed;
    let mut results = Vec::new();
    for path in &args.scenarios {
        let file = path.display().to_string();
        match load(path, &args.common) {
            Ok(campaign) => {
                let points = campaign.points();
                if !args.common.json {
                    console::print(&format!(
                        "{}: ok, {}\n",
                        console::printable(&file),
                        text::count(points as u64, "point")
                    ))?;
                }
                results.push(
                    json!({ "file": file, "valid": true, "points": points, "warnings": campaign.warnings() }),
                );
            }
            Err(error) => {
                console::error(&error.to_string());
                results.push(json!({ "file": file, "valid": false, "error": error.to_string() }));
                status = Status::BadInput;
            }
        }
    }
    if args.common.json {
        console::print(&format!("{:#}\n", json!({ "format": 1, "scenarios": results })))?;
    }
    Ok(status)
}
