//! The shorter commands, and what all commands share.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use serde_json::json;
use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{
    Campaign, Comparison, Interrupt, Replay, Report, ScenarioError, Source, Study, Tolerances,
};

use crate::args::{
    CheckArgs, Cli, Common, CompareArgs, DesignArgs, MergeArgs, Output, ReplayArgs, ReportArgs,
};
use crate::exit::{Failure, Status};
use crate::file_names::{PAGE, REPORT};
use crate::out_dir::{Claim, Contents, Earlier, OutDir};
use crate::{console, progress, result_files, tables, text};

/// `paths`, with each folder replaced by the YAML files in it, in the order of their names.
pub(crate) fn scenario_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let is_scenario = |path: &PathBuf| {
        let is_hidden = path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden
            && path.extension().is_some_and(|end| {
                end.eq_ignore_ascii_case("yaml") || end.eq_ignore_ascii_case("yml")
            })
    };
    let mut files = Vec::new();
    for path in paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let entries = path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut inside: Vec<PathBuf> =
            entries.map_err(|error| Failure::bad_input(format!("{}: {error}", path.display())))?;
        inside.retain(is_scenario);
        if inside.is_empty() {
            return Err(Failure::bad_input(format!(
                "{} holds no .yaml or .yml file",
                path.display()
            )));
        }
        inside.sort();
        files.append(&mut inside);
    }
    Ok(files)
}

pub(crate) fn load(path: &Path, overrides: &[String]) -> Result<Campaign, ScenarioError> {
    let mut source = Source::from_file(path)?;
    overrides
        .iter()
        .try_for_each(|assignment| source.set(assignment))?;
    let display = progress::Display::new();
    Campaign::with_progress(source, &mut |share| display.show_search(share))
}

pub(crate) fn load_and_warn(path: &Path, common: &Common) -> Result<Campaign, ScenarioError> {
    load(path, &common.set).inspect(|campaign| {
        campaign
            .warnings()
            .iter()
            .for_each(|warning| console::warn(warning))
    })
}

pub(crate) fn watch_signals() -> Result<Interrupt, Failure> {
    Interrupt::on_signals()
        .map_err(|error| Failure::fault(format!("cannot watch for signals: {error}")))
}

/// The folder that `output` asks for, if it asks for one, ready to take `contents`.
fn prepare(output: &Output, contents: Contents) -> Result<Option<OutDir>, Failure> {
    let claim = |path| Claim::new(path, contents, Earlier::replace_if(output.overwrite));
    output
        .out
        .as_deref()
        .map(claim)
        .map(OutDir::prepare)
        .transpose()
}

/// Stores the report and prints it. If one of the two fails, the other is still done. The report's
/// first `warned` warnings have been shown already.
pub(crate) fn deliver(
    report: &Report,
    warned: usize,
    out: Option<&mut OutDir>,
    json: bool,
) -> Result<(), Failure> {
    let kept = out.map_or(Ok(()), |out| out.write(result_files::report(report)));
    report
        .warnings
        .iter()
        .skip(warned)
        .for_each(|warning| console::warn(warning));
    console::print(&if json {
        report.to_json()
    } else {
        text::render(report)
    })?;
    if let Some(fault) = &report.fault {
        console::error(fault);
    }
    kept
}

pub(crate) fn replay(args: &ReplayArgs) -> Result<Status, Failure> {
    let replay = Replay::open(&args.recording, &args.common.set)?;
    let interrupt = watch_signals()?;
    let mut out = prepare(&args.output, Contents::Results)?;
    let display = progress::Display::new();
    let report = replay.run(&interrupt, &mut |progress| display.show(progress));
    drop(display);
    deliver(&report, 0, out.as_mut(), args.common.json)?;
    Ok(Status::of(&[report], interrupt.is_raised()))
}

pub(crate) fn design(args: &DesignArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.common.set)?;
    let mut out = prepare(&args.output, Contents::Results)?;
    let (mut study, display) = (Study::default(), progress::Display::new());
    (study.target_sser, study.compare) = (args.target_sser, args.compare);
    let report = campaign.study(&study, &mut |share| display.show_search(share));
    drop(display);
    deliver(&report, 0, out.as_mut(), args.common.json).map(|()| Status::Passed)
}

pub(crate) fn check(args: &CheckArgs) -> Result<Status, Failure> {
    let mut status = Status::Passed;
    let mut results = Vec::new();
    for path in &scenario_files(&args.scenarios)? {
        let file = path.display().to_string();
        match load_and_warn(path, &args.common) {
            Ok(campaign) => {
                let points = campaign.points();
                if !args.common.json {
                    console::print(&format!(
                        "{}: ok, {}\n",
                        console::printable(&file),
                        tables::count(points as u64, "point")
                    ))?;
                }
                for settings in campaign
                    .radio_settings()
                    .iter()
                    .filter(|_| !args.common.json)
                {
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
        console::print(&format!(
            "{:#}\n",
            json!({ "format": 1, "scenarios": results })
        ))?;
    }
    Ok(status)
}

pub(crate) fn merge(args: &MergeArgs) -> Result<Status, Failure> {
    let report = simolab_orchestrator::merge(&args.folders)?;
    deliver(
        &report,
        0,
        prepare(&args.output, Contents::Results)?.as_mut(),
        args.json,
    )?;
    Ok(Status::of(&[report], false))
}

pub(crate) fn compare(args: &CompareArgs) -> Result<Status, Failure> {
    let (old, new) = (Suite::from_file(&args.old)?, Suite::from_file(&args.new)?);
    let mut tolerances = Tolerances::default();
    (tolerances.alpha, tolerances.latency, tolerances.tail) =
        (args.alpha, args.latency_tolerance, args.tail);
    tolerances.max_rise = args.max_rise;
    let comparison = Comparison::new(&old.reports, &new.reports, &tolerances).ok_or_else(|| {
        Failure::bad_input(format!(
            "{} and {} have no measured point in common; both must come from `run`, with the same sweep",
            args.old.display(),
            args.new.display()
        ))
    })?;
    let out = prepare(&args.output, Contents::Comparison)?;
    let kept = out.map_or(Ok(()), |mut out| {
        out.write(result_files::comparison(&comparison))
    });
    comparison
        .warnings
        .iter()
        .for_each(|warning| console::warn(warning));
    console::print(&if args.json {
        result_files::json(&comparison)
    } else {
        text::comparison(&comparison)
    })?;
    kept.map(|()| comparison.verdict.into())
}

pub(crate) fn report(args: &ReportArgs) -> Result<Status, Failure> {
    let suite = Suite::from_file(&args.report)?;
    let own = match args.report.parent() {
        _ if args.report.is_dir() => Some(args.report.as_path()),
        parent => parent.filter(|_| args.report.ends_with(REPORT)),
    };
    // In the report's own folder, what is replaced came from the same report.
    let (folder, overwrite) = match (&args.out, own) {
        (Some(folder), _) => (folder.clone(), args.overwrite),
        (None, Some(folder)) => (Path::new(".").join(folder), true),
        (None, None) => (args.report.with_extension(""), args.overwrite),
    };
    let mut out = OutDir::prepare(Claim::new(
        &folder,
        Contents::Drawing,
        Earlier::replace_if(overwrite),
    ))?;
    out.write(result_files::drawing(&suite.reports))?;
    let page = out.path().join(PAGE);
    console::print(&format!(
        "Wrote {}\n",
        console::printable(&page.display().to_string())
    ))
    .map(|()| Status::Passed)
}

pub(crate) fn completions(shell: clap_complete::Shell) -> Result<Status, Failure> {
    // Straight to a closed pipe, the generator would panic.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "simolab", &mut script);
    console::print(&String::from_utf8_lossy(&script)).map(|()| Status::Passed)
}
