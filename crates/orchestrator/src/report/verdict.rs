//! Pass, inconclusive or fail.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The outcome of a budget, a point or a run. A worse one is greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Shown to be within the limit.
    Pass,
    /// The measurement cannot tell.
    #[default]
    Inconclusive,
    /// Shown to be beyond the limit.
    Fail,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&crate::scenario::word_for(self))
    }
}

impl super::record::Field for Verdict {}
