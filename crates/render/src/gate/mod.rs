//! Verdicts in the forms that CI systems read: JUnit XML and a Markdown summary.

mod cases;
mod junit;
mod markdown;

pub(crate) use cases::Gate;
pub(crate) use junit::junit;
pub(crate) use markdown::markdown;
