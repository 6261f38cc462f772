//! The commands that start from a scenario.

use std::path::Path;

use serde_json::json;
use simolab_orchestrator::{
    Campaign, Interrupt, RecordingPath, Replay, Report, RunOptions, ScenarioError, Source, Study,
};

use crate::args::{CheckArgs, Common, DesignArgs, ReplayArgs, RunArgs};
use crate::exit::{Failure, Status};
use crate::out_dir::OutDir;
use crate::{console, progress, radio, text};

pub(crate) fn load(path: &Path, overrides: &[String]) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_file(path)?;
    overrides.iter().try_for_each(|assignment| source.set(assignment))?;
    let display = progress::Display::new();
    Campaign::with_progress(source, &mut |share| display.show_search(share))
}

fn load_and_warn(path: &Path, common: &Common) -> Result<Campaign, ScenarioError> {
    load(path, &common.set)
        .inspect(|campaign| campaign.warnings().iter().for_each(|warning| console::warn(warning)))
}

pub(crate) fn watch_signals() -> Result<Interrupt, Failure> {
    Interrupt::on_signals().map_err(|error| Failure::fault(format!("cannot watch for signals: {error}")))
}

/// Stores the report and prints it. If one of the two fails, the other is still done. The report's
/// first `warned` warnings have been shown already.
fn deliver(report: &Report, warned: usize, out: Option<&OutDir>, json: bool) -> Result<(), Failure> {
    let kept = out.map_or(Ok(()), |out| out.keep(report));
    report.warnings.iter().skip(warned).for_each(|warning| console::warn(warning));
    console::print(&if json { report.to_json() } else { text::render(report) })?;
    if let Some(fault) = &report.fault {
        console::error(fault);
    }
    kept
}

pub(crate) fn run(args: &RunArgs) -> Result<Status, Failure> {
    let campaign = load_and_warn(&args.scenario, &args.common)?;
    let mut options = RunOptions::default();
    options.threads = args.common.threads;
    options.record = args.record.as_deref().map(RecordingPath::new);
    if options.record.is_some() && campaign.points() > 1 {
        return Err(Failure::bad_input(
            "--record takes one point, not a sweep; pin the swept keys with --set",
        ));
    }
    if options.record.as_ref().is_some_and(RecordingPath::exists) && !args.output.overwrite {
        return Err(Failure::bad_input("a recording of that name exists; choose another or add --overwrite"));
    }
    options.interrupt = watch_signals()?;
    let out = OutDir::prepare(&args.output)?;
    let radio = args
        .with_radio
        .then(|| radio::Child::start(&campaign, &args.scenario, &args.common.set))
        .transpose()?;
    let display = progress::Display::new();
    let report = campaign.run(&options, &mut |progress| display.show(progress));
    drop((display, radio));
    deliver(&report, campaign.warnings().len(), out.as_ref(), args.common.json)?;
    Ok(Status::of(&report, options.interrupt.is_raised()))
}

pub(crate) fn replay(args: &ReplayArgs) -> Result<Status, Failure> {
    let replay = Replay::open(&args.recording, &args.common.set)?;
    let (interrupt, out, display) =
        (watch_signals()?, OutDir::prepare(&args.output)?, progress::Display::new());
    let report = replay.run(&interrupt, &mut |progress| display.show(progress));
    drop(display);
    deliver(&report, 0, out.as_ref(), args.common.json)?;
    Ok(Status::of(&report, interrupt.is_raised()))
}

pub(crate) fn design(args: &DesignArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.common.set)?;
    let out = OutDir::prepare(&args.output)?;
    let (mut study, display) = (Study::default(), progress::Display::new());
    (study.target_sser, study.compare) = (args.target_sser, args.compare);
    let report = campaign.study(&study, &mut |share| display.show_search(share));
    drop(display);
    deliver(&report, 0, out.as_ref(), args.common.json).map(|()| Status::Passed)
}

pub(crate) fn check(args: &CheckArgs) -> Result<Status, Failure> {
    let mut status = Status::Passed;
    let mut results = Vec::new();
    for path in &args.scenarios {
        let file = path.display().to_string();
        match load_and_warn(path, &args.common) {
            Ok(campaign) => {
                let points = campaign.points();
                if !args.common.json {
                    console::print(&format!(
                        "{}: ok, {}\n",
                        console::printable(&file),
                        text::count(points as u64, "point")
                    ))?;
                }
                for settings in campaign.radio_settings().iter().filter(|_| !args.common.json) {
                    console::print(&format!("  its radio: {settings}\n"))?;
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
