//! A checked scenario with all its points, and the run that goes through them.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::measure::Outcome;
use crate::plan::{Plan, Planner, StoredScheme};
use crate::report::{self, Report};
use crate::scenario::{Mode, Node, Problem, sweep};
use crate::{Progress, RunOptions, ScenarioError, Source, Study, batch, realtime};

/// A scenario that can be run: every point of its sweep is checked and designed.
#[derive(Debug)]
pub struct Campaign {
    name: String,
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
        Report::new(&self.name, &self.points[0].scenario, points, self.warnings.clone())
    }

    /// Runs every point and judges its budgets. `watch` is called on this thread some 20 times a second.
    ///
    /// An interrupt or a fault gives a report marked [`partial`](Report::partial).
    pub fn run(&self, options: &RunOptions, watch: &mut dyn FnMut(&Progress)) -> Report {
        let started = Instant::now();
        let mut outcomes: Vec<Outcome> = self.points.iter().map(Outcome::new).collect();
        let total = self.points.iter().fold(0u64, |total, plan| total.saturating_add(plan.symbols()));
        let mut warnings = self.warnings.clone();

        let (paced, unpaced): (Vec<_>, Vec<_>) =
            self.points.iter().zip(&mut outcomes).partition(|(plan, _)| {
                plan.scenario.run.mode == Mode::Realtime || plan.radio.is_some() || options.record.is_some()
            });
        let mut before: u64 =
            total - paced.iter().fold(0u64, |sum, (plan, _)| sum.saturating_add(plan.symbols()));
        let mut result = match options.record {
            Some(_) if self.points.len() > 1 => Err("a recording holds one point, not a sweep".to_owned()),
            _ => batch::run(unpaced, options, &mut |done| watch(&Progress { done, total })),
        };
        // Points that stream through rings go one at a time, on an otherwise idle machine.
        for (plan, outcome) in paced {
            if result.is_err() || options.interrupt.is_raised() {
                break;
            }
            let mut watch = |done| watch(&Progress { done: before + done, total });
            result = realtime::run(plan, outcome, options, &mut warnings, &mut watch);
            before += plan.symbols();
        }

        self.report(&outcomes, warnings, result.err(), started.elapsed())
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
        let mut report = Report::new(&self.name, &self.points[0].scenario, points.collect(), warnings);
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
