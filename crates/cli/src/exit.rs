//! How the process ends.

use std::fmt::Display;

use simolab_orchestrator::report::Verdict;
use simolab_orchestrator::{Report, ScenarioError, StoreError};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Passed = 0,
    Failed = 1,
    BadInput = 2,
    Inconclusive = 3,
    Fault = 4,
    Interrupted = 130,
}

impl Status {
    pub(crate) fn of(reports: &[Report], interrupted: bool) -> Self {
        if reports.iter().any(|report| report.fault.is_some()) {
            Self::Fault
        } else if interrupted && reports.iter().any(|report| report.partial) {
            Self::Interrupted
        } else {
            reports
                .iter()
                .filter_map(|report| report.verdict)
                .max()
                .map_or(Self::Passed, Self::from)
        }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Passed,
            Verdict::Inconclusive => Self::Inconclusive,
            Verdict::Fail => Self::Failed,
        }
    }
}

/// A command that could not do its job.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) status: Status,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn bad_input(message: impl Display) -> Self {
        Self {
            status: Status::BadInput,
            message: message.to_string(),
        }
    }

    pub(crate) fn fault(message: impl Display) -> Self {
        Self {
            status: Status::Fault,
            message: message.to_string(),
        }
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::bad_input(error)
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::bad_input(error)
    }
}
