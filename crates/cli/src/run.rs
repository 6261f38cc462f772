//! The `run` command, for one scenario or for several.

use std::path::Path;

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{
    Campaign, Checkpoints, RecordingPath, Report, RunOptions, SoftwareRadio,
};

use crate::args::RunArgs;
use crate::commands::{deliver, load_and_warn, scenario_files, watch_signals};
use crate::exit::{Failure, Status};
use crate::file_names::file_name;
use crate::out_dir::{Claim, Contents, Earlier, Obstacles, OutDir};
use crate::{console, progress, radio, result_files, text};

/// A scenario that is checked, with its place on the disk.
struct Job<'a> {
    path: &'a Path,
    campaign: Campaign,
    store: Option<(OutDir, Checkpoints)>,
}

pub(crate) fn run(args: &RunArgs) -> Result<Status, Failure> {
    let paths = scenario_files(&args.scenarios)?;
    let is_suite = paths.len() > 1 || paths != args.scenarios;
    if is_suite && (args.shard.is_some() || args.record.is_some()) {
        return Err(Failure::bad_input(
            "--shard and --record take one scenario file",
        ));
    }
    // Nothing runs until every scenario is known to be good.
    let (mut jobs, mut errors) = (Vec::new(), Vec::new());
    for path in &paths {
        match load_and_warn(path, &args.common) {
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
        deliver(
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
            "--record takes one point with no stop rule and no importance sampling; pin swept keys with --set",
        ));
    }
    options.interrupt = watch_signals()?;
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
    suite_claim
        .iter()
        .chain(&claims)
        .try_for_each(|claim| claim.inspect(&mut obstacles))?;
    if let Some(recording) = recording {
        obstacles
            .busy
            .extend(args.record.clone().filter(|_| recording.is_in_use()));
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
    suite_out
        .iter_mut()
        .chain(jobs.iter_mut().filter_map(Job::out))
        .try_for_each(OutDir::clear)?;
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
    out: Option<OutDir>,
    args: &RunArgs,
    options: &RunOptions,
) -> Result<Vec<Report>, Failure> {
    let mut reports = Vec::new();
    for mut job in jobs {
        let with_radio = job.starts_radio(args, true) && !options.interrupt.is_raised();
        let report = job.run(args, options, with_radio)?;
        job.out()
            .map_or(Ok(()), |out| out.write(result_files::report(&report)))?;
        report
            .warnings
            .iter()
            .skip(job.campaign.warnings().len())
            .for_each(|warning| console::warn(warning));
        report.fault.iter().for_each(|fault| console::error(fault));
        if !args.common.json {
            console::print(&format!("{}\n", text::render(&report)))?;
        }
        reports.push(report);
    }
    let suite = Suite::new(reports);
    let kept = out.map_or(Ok(()), |mut out| out.write(result_files::suite(&suite)));
    console::print(&if args.common.json {
        result_files::json(&suite)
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
        let mut candidates = [stem.clone()]
            .into_iter()
            .chain((2..).map(|number| format!("{stem}-{number}")));
        let name = candidates.find(|name| {
            names
                .iter()
                .all(|taken| taken.to_lowercase() != name.to_lowercase())
        });
        names.extend(name);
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
