//! How the process ends.

use std::fmt::Display;

use simolab_orchestrator::report::Verdict;
use simolab_orchestrator::{Report, ScenarioError, StoreError};

/// How a command ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It did its job, and no budget failed.
    Passed = 0,
    /// A budget or a comparison failed.
    Failed = 1,
    /// The arguments, a file or a folder were refused.
    BadInput = 2,
    /// The measurements settle nothing.
    Inconclusive = 3,
    /// Something went wrong while it ran.
    Fault = 4,
    /// A signal ended it early.
    Interrupted = 130,
}

impl Status {
    /// The exit status of the process.
    pub fn code(self) -> u8 {
        self as u8
    }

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
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub(crate) status: Status,
    pub(crate) message: String,
}

impl Failure {
    /// Whether it was bad input or a fault.
    pub fn status(&self) -> Status {
        self.status
    }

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
