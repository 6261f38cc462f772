//! What a command judged, as a list of cases.

use simolab_orchestrator::report::{Point, Verdict, format};
use simolab_orchestrator::{Comparison, Report};

/// One thing that was judged.
pub(super) struct Case {
    /// The scenario and the point.
    pub(super) place: String,
    pub(super) name: String,
    pub(super) verdict: Verdict,
    /// A fault while running, as opposed to a measurement.
    pub(super) is_fault: bool,
    pub(super) detail: String,
}

/// All that one command judged.
pub(crate) struct Gate {
    pub(super) title: &'static str,
    pub(super) cases: Vec<Case>,
    pub(super) warnings: Vec<String>,
}

impl Gate {
    pub(crate) fn of_budgets(reports: &[Report]) -> Self {
        let mut cases = Vec::new();
        for report in reports {
            cases.extend(
                report
                    .points
                    .iter()
                    .flat_map(|point| point_cases(&report.name, point)),
            );
            cases.extend(report.fault.clone().map(|detail| Case {
                place: report.name.clone(),
                name: "fault".to_owned(),
                verdict: Verdict::Inconclusive,
                is_fault: true,
                detail,
            }));
        }
        Self {
            title: "simolab budgets",
            cases,
            warnings: reports
                .iter()
                .flat_map(|report| report.warnings.clone())
                .collect(),
        }
    }

    pub(crate) fn of_comparison(comparison: &Comparison) -> Self {
        let cases = comparison.changes.iter().map(|change| Case {
            place: change.point.clone(),
            name: change.name.clone(),
            verdict: change.verdict,
            is_fault: false,
            detail: change.detail.clone(),
        });
        Self {
            title: "simolab comparison",
            cases: cases.collect(),
            warnings: comparison.warnings.clone(),
        }
    }
}

/// Its budgets. A point with none, or one that they do not explain, is a case itself.
fn point_cases(scenario: &str, point: &Point) -> Vec<Case> {
    let place = format!("{scenario} {}", format::params(&point.params))
        .trim_end()
        .to_owned();
    let case = |name, verdict, detail| Case {
        place: place.clone(),
        name,
        verdict,
        is_fault: false,
        detail,
    };
    let mut cases = Vec::new();
    for budget in point.budgets.iter().flatten() {
        cases.push(case(budget.title(), budget.verdict, budget.detail.clone()));
    }
    if let Some(verdict) = point.verdict
        && cases.iter().all(|case| case.verdict < verdict)
    {
        cases.push(case("run".to_owned(), verdict, outcome(point)));
    }
    cases
}

fn outcome(point: &Point) -> String {
    match &point.errors {
        Some(errors) if point.partial != Some(true) => {
            let estimate = format::estimate(errors.sser, errors.ci95);
            format!(
                "SSER {estimate}, 95% interval {}",
                format::interval(errors.ci95)
            )
        }
        _ => "the run ended early".to_owned(),
    }
}
