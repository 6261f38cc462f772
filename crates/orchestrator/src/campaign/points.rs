//! A checked scenario with all its points.

use std::path::Path;
use std::time::Duration;

use super::Study;
use crate::assess;
use crate::measure::Outcome;
use crate::parts::Parts;
use crate::plan::{Plan, Planner, Stored};
use crate::report::{self, Report};
use crate::scenario::{Node, Problem, ProblemKind, sweep};
use crate::source::{ScenarioError, Source};

/// A scenario that can be run: every point of its sweep is checked and designed.
#[derive(Debug)]
pub struct Campaign {
    pub(crate) name: String,
    pub(crate) source: Source,
    pub(crate) points: Vec<Plan>,
    pub(crate) parts: Parts,
    warnings: Vec<String>,
}

impl Campaign {
    /// Checks `source` and designs the constellations of all its points.
    pub fn new(source: Source) -> Result<Self, ScenarioError> {
        Self::with_progress(source, &mut |_| {})
    }

    /// The same. A design that takes a while calls `progress` with the share of its effort that is spent.
    pub fn with_progress(
        source: Source,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self, ScenarioError> {
        Self::plan(source, &Parts::default(), None, progress)
    }

    /// The same for a scenario that may name any of `parts`.
    pub fn with_parts(source: Source, parts: &Parts) -> Result<Self, ScenarioError> {
        Self::plan(source, parts, None, &mut |_| {})
    }

    /// The same with `progress`, as for [`with_progress`](Self::with_progress).
    pub fn with_parts_and_progress(
        source: Source,
        parts: &Parts,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self, ScenarioError> {
        Self::plan(source, parts, None, progress)
    }

    /// With `stored` designs, it only interprets results that exist, and cannot be run.
    pub(crate) fn plan(
        source: Source,
        parts: &Parts,
        stored: Option<Stored>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self, ScenarioError> {
        let axes = sweep::axes(&source.text.document).map_err(|problem| source.error(problem))?;
        let mut planner = Planner::new(
            parts.clone(),
            axes.iter().map(|axis| axis.key.clone()).collect(),
            &source,
        );
        if let Some(stored) = stored {
            planner.reuse(stored);
        }
        let mut warnings: Vec<Problem> = source.text.warning.iter().cloned().collect();
        let mut points = Vec::new();
        let mut bare = source.clone();
        bare.text.document.remove("sweep");
        for index in 0..axes.iter().map(|axis| axis.values.len()).product() {
            let choices = sweep::choices(&axes, index);
            let mut point = bare.clone();
            let plan = plan_point(&mut point.text.document, &choices, &mut planner, progress)
                .map_err(|mut problem| {
                    if !choices.is_empty() && problem.kind != ProblemKind::UnknownKey {
                        problem.message +=
                            &format!(" (at {})", report::format::params(&params(&choices)));
                    }
                    point.error(problem)
                })?;
            for warning in &plan.warnings {
                if !warnings.iter().any(|known| known.key == warning.key) {
                    warnings.push(warning.clone());
                }
            }
            points.push(plan);
        }
        // The first point stands for the scenario in the report.
        points[0].scenario.sweep = source
            .text
            .document
            .get("sweep")
            .and_then(|node| node.read().ok());
        let stem = Path::new(&source.label)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let name = points[0]
            .scenario
            .name
            .get_or_insert_with(|| stem.into_owned())
            .clone();
        let warnings = warnings
            .into_iter()
            .map(|warning| source.error(warning).to_string())
            .collect();
        Ok(Self {
            name,
            source,
            points,
            parts: parts.clone(),
            warnings,
        })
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
        let mut settings: Vec<String> = self
            .points
            .iter()
            .filter_map(|plan| Some(plan.radio.as_ref()?.to_string()))
            .collect();
        settings.dedup();
        settings
    }

    /// The constellations and their theory, without running anything.
    pub fn design(&self) -> Report {
        self.study(&Study::default(), &mut |_| {})
    }

    /// Each point's design, as a run reports it.
    pub fn designs(&self) -> Vec<report::Design> {
        self.points
            .iter()
            .map(|plan| assess::designed_point(plan).design)
            .collect()
    }

    /// Refuses a `study` that theory cannot answer for every point.
    pub fn check_study(&self, study: &Study) -> Result<(), ScenarioError> {
        let refusal = self.points.iter().find_map(|plan| study.refusal(plan));
        refusal.map_or(Ok(()), |problem| Err(self.source.error(problem)))
    }

    /// The [design](Self::design), with the answers to `study`, and a warning where there are none.
    /// `progress` is as for [`with_progress`](Self::with_progress).
    pub fn study(&self, study: &Study, progress: &mut dyn FnMut(f64)) -> Report {
        let points = self
            .points
            .iter()
            .map(|plan| study.point(plan, progress))
            .collect();
        let mut warnings = self.warnings.clone();
        warnings.extend(self.check_study(study).err().map(|error| error.to_string()));
        assess::new_report(&self.name, &self.points[0], points, warnings)
    }

    pub(crate) fn report(
        &self,
        outcomes: &[Outcome],
        warnings: Vec<String>,
        fault: Option<String>,
        elapsed: Duration,
    ) -> Report {
        let points = self
            .points
            .iter()
            .zip(outcomes)
            .map(|(plan, outcome)| assess::measured_point(plan, outcome));
        let mut report =
            assess::new_report(&self.name, &self.points[0], points.collect(), warnings);
        assess::conclude(&mut report, fault, elapsed);
        report
    }
}

fn params(choices: &[(&str, &Node)]) -> report::Params {
    choices
        .iter()
        .map(|(key, node)| ((*key).to_owned(), node.to_json()))
        .collect()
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
