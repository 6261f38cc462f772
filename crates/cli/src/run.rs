//! The `run` command, for one scenario or for several.

use std::path::{Path, PathBuf};

use simolab_orchestrator::report::Suite;
use simolab_orchestrator::{Campaign, Checkpoints, RecordingPath, Report, RunOptions};

use crate::args::RunArgs;
use crate::commands::{deliver, load_and_warn, scenario_files, watch_signals};
use crate::exit::{Failure, Status};
use crate::out_dir::{self, OutDir};
use crate::{console, progress, radio, text};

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
        return Err(Failure::bad_input("--shard and --record take one scenario file"));
    }
    // Nothing runs until every scenario is known to be good.
    let (mut jobs, mut errors) = (Vec::new(), Vec::new());
    for path in &paths {
        match load_and_warn(path, &args.common) {
            Ok(campaign) => jobs.push(Job { path, campaign, store: None }),
            Err(error) => errors.push(error.to_string()),
        }
    }
    if !errors.is_empty() {
        return Err(Failure::bad_input(errors.join("\n")));
    }
    let options = options(args, &jobs[0].campaign)?;
    let reports = if is_suite {
        run_suite(jobs, args, &options)?
    } else {
        let job = &mut jobs[0];
        args.output.out.iter().try_for_each(|folder| job.claim(folder, args))?;
        let report = job.run(args, &options, args.with_radio)?;
        deliver(&report, job.campaign.warnings().len(), job.out(), args.common.json)?;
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
    if options.record.as_ref().is_some_and(RecordingPath::exists) && !args.output.overwrite {
        return Err(Failure::bad_input("a recording of that name exists; choose another or add --overwrite"));
    }
    options.interrupt = watch_signals()?;
    Ok(options)
}

fn run_suite(mut jobs: Vec<Job>, args: &RunArgs, options: &RunOptions) -> Result<Vec<Report>, Failure> {
    let out = match &args.output.out {
        Some(folder) => {
            let folders: Vec<PathBuf> = subfolders(&jobs).iter().map(|name| folder.join(name)).collect();
            let resumes = args.resume && folders.iter().any(|folder| Checkpoints::exist_in(folder));
            let out = OutDir::create(folder, args.output.overwrite || resumes)?;
            jobs.iter_mut().zip(&folders).try_for_each(|(job, folder)| job.claim(folder, args))?;
            Some(out)
        }
        None => None,
    };
    let mut reports = Vec::new();
    for mut job in jobs {
        let with_radio = args.with_radio && !job.campaign.radio_settings().is_empty();
        let report = job.run(args, options, with_radio && !options.interrupt.is_raised())?;
        job.out().map_or(Ok(()), |out| out.keep(&report))?;
        report.warnings.iter().skip(job.campaign.warnings().len()).for_each(|warning| console::warn(warning));
        report.fault.iter().for_each(|fault| console::error(fault));
        if !args.common.json {
            console::print(&format!("{}\n", text::render(&report)))?;
        }
        reports.push(report);
    }
    let suite = Suite::new(reports);
    let kept = out.map_or(Ok(()), |out| out.keep_suite(&suite));
    console::print(&if args.common.json { out_dir::json(&suite) } else { text::suite(&suite) })?;
    kept.map(|()| suite.reports)
}

/// A name for each scenario's results, distinct even where the file system ignores case.
fn subfolders(jobs: &[Job]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for job in jobs {
        let stem = out_dir::file_name(&job.path.file_stem().unwrap_or_default().to_string_lossy());
        let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        let name =
            candidates.find(|name| names.iter().all(|taken| taken.to_lowercase() != name.to_lowercase()));
        names.extend(name);
    }
    names
}

impl Job<'_> {
    fn claim(&mut self, folder: &Path, args: &RunArgs) -> Result<(), Failure> {
        let out = OutDir::create(folder, args.output.overwrite || args.resume)?;
        let checkpoints = Checkpoints::open(folder, &self.campaign, args.shard, args.resume)?;
        // With no checkpoint, nothing shows that what is there came from this scenario.
        if args.resume && !checkpoints.resumes() {
            out.refuse_earlier_results()?;
        }
        self.store = Some((out, checkpoints));
        Ok(())
    }

    fn out(&self) -> Option<&OutDir> {
        self.store.as_ref().map(|store| &store.0)
    }

    fn run(&mut self, args: &RunArgs, options: &RunOptions, with_radio: bool) -> Result<Report, Failure> {
        let _radio = with_radio
            .then(|| radio::Child::start(&self.campaign, self.path, &args.common.set))
            .transpose()?;
        let display = progress::Display::new();
        let watch = &mut |progress: &_| display.show(progress);
        Ok(match &mut self.store {
            Some((_, checkpoints)) => self.campaign.run_with_checkpoints(checkpoints, options, watch),
            None => self.campaign.run(options, watch),
        })
    }
}
