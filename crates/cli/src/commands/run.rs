//! The `run` command, for one scenario or for several.

use std::path::Path;

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{
    Campaign, Checkpoints, RecordingPath, Report, RunOptions, SoftwareRadio,
};
use simolab_render::names::file_name;
use simolab_render::{files, text};

use super::radio;
use crate::args::RunArgs;
use crate::exit::{Failure, Status};
use crate::out_dir::{Claim, Contents, Earlier, Obstacles, OutDir};
use crate::{console, progress, results, scenarios, signals};

/// A scenario that is checked, with its place on the disk.
struct Job<'a> {
    path: &'a Path,
    campaign: Campaign,
    store: Option<(OutDir, Checkpoints)>,
}

pub(super) fn run(args: &RunArgs) -> Result<Status, Failure> {
    let paths = scenarios::find(&args.scenarios)?;
    let is_suite = paths.len() > 1 || paths != args.scenarios;
    if is_suite && (args.shard.is_some() || args.record.is_some()) {
        return Err(Failure::bad_input(
            "--shard and --record take one scenario file",
        ));
    }
    // Nothing runs until every scenario is known to be good.
    let mut jobs = Vec::new();
    let mut errors = Vec::new();
    for path in &paths {
        match scenarios::load_and_warn(path, &args.common.set) {
            Ok(campaign) => jobs.push(Job {
                path,
                campaign,
                store: None,
            }),
            Err(error) => errors.push(error.to_string()),
        }
    }
    if !errors.is_empty() {
        return Err(Failure::bad_input(errors.join("\n")));
    }
    let options = options(args, &jobs[0].campaign)?;
    for job in jobs.iter().filter(|job| job.starts_radio(args, is_suite)) {
        SoftwareRadio::new(&job.campaign)?;
    }
    let suite_out = take_folders(&mut jobs, args, is_suite, options.record.as_ref())?;
    let reports = if is_suite {
        run_suite(jobs, suite_out, args, &options)?
    } else {
        let job = &mut jobs[0];
        let report = job.run(args, &options, args.with_radio)?;
        results::deliver(
            &report,
            job.campaign.warnings().len(),
            job.out(),
            args.common.json,
        )?;
        vec![report]
    };
    Ok(Status::of(&reports, options.interrupt.is_raised()))
}

fn options(args: &RunArgs, campaign: &Campaign) -> Result<RunOptions, Failure> {
    let mut options = RunOptions::default();
    options.threads = args.common.threads;
    options.record = args.record.as_deref().map(RecordingPath::new);
    if options.record.is_some() && !campaign.can_be_recorded() {
        return Err(Failure::bad_input(
            "--record takes one point with no stop rule and the `waveform` estimator; pin swept keys with --set",
        ));
    }
    options.interrupt = signals::watch()?;
    Ok(options)
}

/// Gives each job its folder, and returns that of a suite. Nothing is removed until all have been had.
fn take_folders(
    jobs: &mut [Job],
    args: &RunArgs,
    is_suite: bool,
    recording: Option<&RecordingPath>,
) -> Result<Option<OutDir>, Failure> {
    let (suite_claim, claims) = claims(jobs, args, is_suite);
    let mut obstacles = Obstacles::default();
    for claim in suite_claim.iter().chain(&claims) {
        claim.inspect(&mut obstacles)?;
    }
    if let Some(recording) = recording {
        if recording.is_in_use() {
            obstacles.busy.extend(args.record.clone());
        }
        obstacles.foreign.extend(recording.foreign_files());
    }
    obstacles.refuse()?;
    if recording.is_some_and(RecordingPath::exists) && !args.output.overwrite {
        return Err(Failure::bad_input(
            "a recording of that name exists; choose another or add --overwrite",
        ));
    }

    let mut suite_out = suite_claim.map(OutDir::lock).transpose()?;
    let outs: Vec<OutDir> = claims
        .into_iter()
        .map(OutDir::lock)
        .collect::<Result<_, _>>()?;
    for (job, out) in jobs.iter_mut().zip(outs) {
        let lock = out.folder_lock().clone();
        let checkpoints = Checkpoints::open_locked(lock, &job.campaign, args.shard, args.resume)?;
        // With no sound checkpoint, nothing shows that what is there came from this scenario.
        if args.resume && !checkpoints.resumes() {
            out.refuse_earlier_results()?;
        }
        job.store = Some((out, checkpoints));
    }
    for out in suite_out
        .iter_mut()
        .chain(jobs.iter_mut().filter_map(Job::out))
    {
        out.clear()?;
    }
    Ok(suite_out)
}

/// The claim of a suite as a whole, and that of each job.
fn claims(jobs: &[Job], args: &RunArgs, is_suite: bool) -> (Option<Claim>, Vec<Claim>) {
    let Some(folder) = &args.output.out else {
        return (None, Vec::new());
    };
    let afresh = Earlier::replace_if(args.output.overwrite);
    let earlier = if args.resume { Earlier::Resume } else { afresh };
    if !is_suite {
        return (None, vec![Claim::new(folder, Contents::Run, earlier)]);
    }
    let names = subfolders(jobs);
    let claims = names
        .iter()
        .map(|name| Claim::new(&folder.join(name), Contents::Run, earlier))
        .collect();
    let has_progress = names
        .iter()
        .any(|name| Checkpoints::exist_in(&folder.join(name)));
    let whole = Claim::new(
        folder,
        Contents::Results,
        if has_progress { earlier } else { afresh },
    );
    (Some(whole.with_subfolders(names)), claims)
}

fn run_suite(
    jobs: Vec<Job>,
    mut out: Option<OutDir>,
    args: &RunArgs,
    options: &RunOptions,
) -> Result<Vec<Report>, Failure> {
    let mut reports = Vec::new();
    for mut job in jobs {
        let with_radio = job.starts_radio(args, true) && !options.interrupt.is_raised();
        let report = job.run(args, options, with_radio)?;
        results::keep(job.out(), || files::report(&report))?;
        results::warn(&report, job.campaign.warnings().len());
        if let Some(fault) = &report.fault {
            console::error(fault);
        }
        if !args.common.json {
            console::print(&format!("{}\n", text::report(&report)))?;
        }
        reports.push(report);
    }
    let suite = Suite::new(reports);
    let kept = results::keep(out.as_mut(), || files::suite(&suite));
    drop(out);
    console::print(&if args.common.json {
        files::json(&suite)
    } else {
        text::suite(&suite)
    })?;
    kept.map(|()| suite.reports)
}

/// A name for each scenario's results, distinct even where the file system ignores case.
fn subfolders(jobs: &[Job]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for job in jobs {
        let stem = file_name(&job.path.file_stem().unwrap_or_default().to_string_lossy());
        let is_taken = |name: &str| {
            names
                .iter()
                .any(|taken| taken.to_lowercase() == name.to_lowercase())
        };
        let mut name = stem.clone();
        let mut number = 1;
        while is_taken(&name) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        names.push(name);
    }
    names
}

impl Job<'_> {
    /// In a suite, `--with-radio` is for those scenarios that have one.
    fn starts_radio(&self, args: &RunArgs, is_suite: bool) -> bool {
        args.with_radio && !(is_suite && self.campaign.radio_settings().is_empty())
    }

    fn out(&mut self) -> Option<&mut OutDir> {
        self.store.as_mut().map(|store| &mut store.0)
    }

    fn run(
        &mut self,
        args: &RunArgs,
        options: &RunOptions,
        with_radio: bool,
    ) -> Result<Report, Failure> {
        let _radio = with_radio
            .then(|| radio::Child::start(&self.campaign, self.path, &args.common.set))
            .transpose()?;
        let display = progress::Display::new();
        let watch = &mut |progress: &_| display.show(progress);
        Ok(match &mut self.store {
            Some((_, checkpoints)) => {
                self.campaign
                    .run_with_checkpoints(checkpoints, options, watch)
            }
            None => self.campaign.run(options, watch),
        })
    }
}
