//! A checked scenario with all its points, and the run that goes through them.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::Outcome;
use crate::plan::{Plan, Planner, StoredScheme};
use crate::report::{self, Report};
use crate::scenario::{Estimator, Node, Problem, sweep};
use crate::{Checkpoints, Progress, RunOptions, ScenarioError, Source, Study, batch, realtime};

/// A scenario that can be run: every point of its sweep is checked and designed.
#[derive(Debug)]
pub struct Campaign {
    pub(crate) name: String,
    pub(crate) source: Source,
    pub(crate) points: Vec<Plan>,
    warnings: Vec<String>,
}

impl Campaign {
    /// Checks `source` and designs the constellations of all its points.
    pub fn new(source: Source) -> Result<Self, ScenarioError> {
        Self::with_progress(source, &mut |_| {})
    }

    /// The same. A design that takes a while calls `progress` with the share of its effort that is spent.
    pub fn with_progress(source: Source, progress: &mut dyn FnMut(f64)) -> Result<Self, ScenarioError> {
        Self::plan(source, None, progress)
    }

    /// With `stored` designs, it only interprets results that exist, and cannot be run.
    pub(crate) fn plan(
        source: Source,
        stored: Option<Vec<StoredScheme>>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self, ScenarioError> {
        let axes = sweep::axes(&source.document).map_err(|problem| source.error(problem))?;
        let mut planner =
            Planner::new(axes.iter().map(|axis| axis.key.clone()).collect(), source.folder.clone());
        if let Some(schemes) = stored {
            planner.reuse(schemes);
        }
        let mut warnings: Vec<Problem> = source.warning.iter().cloned().collect();
        let mut points = Vec::new();
        let mut bare = source.clone();
        bare.document.remove("sweep");
        for index in 0..axes.iter().map(|axis| axis.values.len()).product() {
            let choices = sweep::choices(&axes, index);
            let mut point = bare.clone();
            let plan = plan_point(&mut point.document, &choices, &mut planner, progress).map_err(
                |mut problem| {
                    if !choices.is_empty() && !problem.message.starts_with("unknown key") {
                        problem.message += &format!(" (at {})", report::format::params(&params(&choices)));
                    }
                    point.error(problem)
                },
            )?;
            for warning in &plan.warnings {
                if !warnings.iter().any(|known| known.key == warning.key) {
                    warnings.push(warning.clone());
                }
            }
            points.push(plan);
        }
        // The first point stands for the scenario in the report.
        points[0].scenario.sweep = source.document.get("sweep").and_then(|node| node.read().ok());
        let stem = Path::new(&source.label).file_stem().unwrap_or_default().to_string_lossy();
        let name = points[0].scenario.name.get_or_insert_with(|| stem.into_owned()).clone();
        let warnings = warnings.into_iter().map(|warning| source.error(warning).to_string()).collect();
        Ok(Self { name, source, points, warnings })
    }

    /// The number of combinations in the sweep: 1 without one.
    pub fn points(&self) -> usize {
        self.points.len()
    }

    /// Values that are legal but probably not what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What the far end must be set to, for each distinct radio link of the sweep.
    pub fn radio_settings(&self) -> Vec<String> {
        let mut settings: Vec<String> =
            self.points.iter().filter_map(|plan| Some(plan.radio.as_ref()?.to_string())).collect();
        settings.dedup();
        settings
    }

    /// The constellations and their theory, without running anything.
    pub fn design(&self) -> Report {
        self.study(&Study::default(), &mut |_| {})
    }

    /// The same, with the answers to `study`. `progress` is as for [`with_progress`](Self::with_progress).
    pub fn study(&self, study: &Study, progress: &mut dyn FnMut(f64)) -> Report {
        let points = self.points.iter().map(|plan| study.point(plan, progress)).collect();
        Report::new(&self.name, &self.points[0], points, self.warnings.clone())
    }

    /// Runs every point and judges its budgets. `watch` is called on this thread some 20 times a second.
    ///
    /// An interrupt or a fault gives a report marked [`partial`](Report::partial).
    pub fn run(&self, options: &RunOptions, watch: &mut dyn FnMut(&Progress)) -> Report {
        self.run_from(None, options, watch)
    }

    /// The same, keeping its progress in `checkpoints`. If they are for a shard, only that is run.
    pub fn run_with_checkpoints(
        &self,
        checkpoints: &mut Checkpoints,
        options: &RunOptions,
        watch: &mut dyn FnMut(&Progress),
    ) -> Report {
        self.run_from(Some(checkpoints), options, watch)
    }

    fn run_from(
        &self,
        mut checkpoints: Option<&mut Checkpoints>,
        options: &RunOptions,
        watch: &mut dyn FnMut(&Progress),
    ) -> Report {
        let (started, shard) =
            (Instant::now(), checkpoints.as_ref().and_then(|checkpoints| checkpoints.shard));
        let fresh = |(point, plan): (usize, &Plan)| {
            Outcome::new(plan, shard.map_or(0..plan.chunks(), |shard| shard.chunks(point, plan)))
        };
        let resumed = checkpoints.as_mut().and_then(|checkpoints| checkpoints.resumed.take());
        let mut outcomes = resumed.unwrap_or_else(|| self.points.iter().enumerate().map(fresh).collect());
        for (plan, outcome) in self.points.iter().zip(&mut outcomes) {
            batch::complete_stored(plan, &mut outcome.tally);
        }
        let mut warnings = self.warnings.clone();
        warnings.extend(checkpoints.iter().flat_map(|checkpoints| checkpoints.warnings.clone()));

        let result = self.complete(&mut outcomes, checkpoints, options, &mut warnings, watch);
        let mut report = self.report(&outcomes, warnings, result.err(), started.elapsed());
        if let Some(shard) = shard {
            (report.shard, report.verdict) = (Some(shard.to_string()), None);
            report.points.iter_mut().for_each(|point| (point.verdict, point.budgets) = (None, None));
        }
        report
    }

    /// Runs what is left of `outcomes`.
    fn complete(
        &self,
        outcomes: &mut [Outcome],
        mut checkpoints: Option<&mut Checkpoints>,
        options: &RunOptions,
        warnings: &mut Vec<String>,
        watch: &mut dyn FnMut(&Progress),
    ) -> Result<(), String> {
        if options.record.is_some() && !self.can_be_recorded() {
            return Err(
                "only a single point without stop rules or importance sampling can be recorded".to_owned()
            );
        }
        let open = (0..outcomes.len()).filter(|point| !outcomes[*point].complete);
        let (streaming, chunked): (Vec<usize>, Vec<usize>) =
            open.partition(|point| self.points[*point].streams() || options.record.is_some());
        let mut save = |outcomes: &[Outcome], now: bool| match &mut checkpoints {
            Some(checkpoints) if now => checkpoints.save(outcomes),
            Some(checkpoints) => checkpoints.save_if_due(outcomes),
            None => Ok(()),
        };
        save(outcomes, true)?;
        let result = batch::run(&self.points, outcomes, &chunked, options, &mut |outcomes| {
            watch(&self.progress(outcomes));
            save(outcomes, false)
        });
        result.and(save(outcomes, true))?;

        // Points that stream go one at a time, on an otherwise idle machine.
        for point in streaming.into_iter().take_while(|_| !options.interrupt.is_raised()) {
            let (plan, before) = (&self.points[point], self.progress(outcomes));
            let outcome = &mut outcomes[point];
            realtime::run(plan, outcome, options, warnings, &mut |done, live| {
                watch(&Progress { done: before.done + done, total: before.total, live: Some(live) })
            })?;
            if !outcome.complete {
                break;
            }
            outcome.streamed = Some(report::measured_point(plan, outcome));
            (outcome.timing, outcome.chunks.end) = (None, outcome.last_chunk);
            save(outcomes, true)?;
        }
        Ok(())
    }

    /// Whether [`RunOptions::record`] works: it takes one point that sends all its symbols.
    pub fn can_be_recorded(&self) -> bool {
        matches!(&self.points[..], [plan] if plan.scenario.run.stop.is_none() && plan.scenario.run.estimator == Estimator::Waveform)
    }

    fn progress(&self, outcomes: &[Outcome]) -> Progress {
        let mut progress = Progress::default();
        for (plan, outcome) in self.points.iter().zip(outcomes) {
            let ends =
                [outcome.chunks.end, if outcome.complete { outcome.chunks.end } else { outcome.last_chunk }];
            let [done, total] = ends
                .map(|end| plan.symbols_of_chunks(outcome.chunks.start..end))
                .map(|symbols| symbols.end - symbols.start);
            (progress.done, progress.total) =
                (progress.done.saturating_add(done), progress.total.saturating_add(total));
        }
        progress
    }

    pub(crate) fn report(
        &self,
        outcomes: &[Outcome],
        warnings: Vec<String>,
        fault: Option<String>,
        elapsed: Duration,
    ) -> Report {
        let points =
            self.points.iter().zip(outcomes).map(|(plan, outcome)| report::measured_point(plan, outcome));
        let mut report = Report::new(&self.name, &self.points[0], points.collect(), warnings);
        report.conclude(fault, elapsed);
        report
    }
}

fn params(choices: &[(&str, &Node)]) -> report::Params {
    choices.iter().map(|(key, node)| ((*key).to_owned(), node.to_json())).collect()
}

fn plan_point(
    document: &mut Node,
    choices: &[(&str, &Node)],
    planner: &mut Planner,
    progress: &mut dyn FnMut(f64),
) -> Result<Plan, Problem> {
    for (key, value) in choices {
        document.set(key, (*value).clone())?;
    }
    planner.plan(document, params(choices), progress)
}
