//! Verdicts in the forms that CI systems read: JUnit XML and a Markdown summary.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};
use simolab_orchestrator::report::{Point, Verdict, format};
use simolab_orchestrator::{Comparison, Report};

use crate::console::printable;

/// One thing that was judged.
struct Case {
    /// The scenario and the point.
    place: String,
    name: String,
    verdict: Verdict,
    /// A fault while running, as opposed to a measurement.
    is_fault: bool,
    detail: String,
}

/// All that one command judged.
pub(crate) struct Gate {
    title: &'static str,
    cases: Vec<Case>,
    warnings: Vec<String>,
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

    /// JUnit has no word for inconclusive, so those cases are skipped, with the reason.
    pub(crate) fn junit(&self) -> String {
        let mut suite = TestSuite::new(self.title);
        for case in &self.cases {
            let mut status = match case.verdict {
                _ if case.is_fault => TestCaseStatus::non_success(NonSuccessKind::Error),
                Verdict::Pass => TestCaseStatus::success(),
                Verdict::Inconclusive => TestCaseStatus::skipped(),
                Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
            };
            status.set_message(printable(&format!("{}: {}", case.verdict, case.detail)));
            let mut test = TestCase::new(printable(&case.name), status);
            test.set_classname(printable(&case.place))
                .set_system_out(printable(&case.detail));
            suite.add_test_case(test);
        }
        if !self.warnings.is_empty() {
            suite.set_system_err(printable(&self.warnings.join("; ")));
        }
        let mut report = quick_junit::Report::new(self.title);
        report.add_test_suite(suite);
        report.to_string().expect("writing to memory cannot fail")
    }

    /// The worst cases come first.
    pub(crate) fn markdown(&self) -> String {
        let mut cases: Vec<&Case> = self.cases.iter().collect();
        cases.sort_by_key(|case| std::cmp::Reverse(case.verdict));
        let word = |verdict: Verdict| verdict.to_string().to_uppercase();
        let worst = cases
            .first()
            .map_or(Verdict::Inconclusive, |case| case.verdict);
        let mut text = format!(
            "## {}: {}\n\n| Verdict | Where | What | Detail |\n|---|---|---|---|\n",
            self.title,
            word(worst)
        );
        for case in cases {
            let [place, name, detail] =
                [&case.place, &case.name, &case.detail].map(|text| plain(text));
            text += &format!("| {} | {place} | {name} | {detail} |\n", word(case.verdict));
        }
        self.warnings.iter().fold(text, |text, warning| {
            format!("{text}\nWarning: {}\n", plain(warning))
        })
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
    let budgets = point.budgets.iter().flatten();
    let mut cases: Vec<Case> = budgets
        .map(|budget| case(budget.title(), budget.verdict, budget.detail.clone()))
        .collect();
    if let Some(verdict) = point
        .verdict
        .filter(|verdict| cases.iter().all(|case| case.verdict < *verdict))
    {
        let detail = match &point.errors {
            Some(errors) if point.partial != Some(true) => {
                format!(
                    "SSER {}, 95% interval {}",
                    format::estimate(errors.sser, errors.ci95),
                    format::interval(errors.ci95)
                )
            }
            _ => "the run ended early".to_owned(),
        };
        cases.push(case("run".to_owned(), verdict, detail));
    }
    cases
}

/// `text` as Markdown that shows exactly it, on one line.
fn plain(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        escaped.extend(
            r"\`*_[]<>|&~$"
                .contains(c)
                .then_some('\\')
                .into_iter()
                .chain([c]),
        );
    }
    escaped
}
