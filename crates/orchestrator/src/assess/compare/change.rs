//! One thing that is compared, and what counts as a regression in it.

use serde::Serialize;

use crate::report::Verdict;

/// What counts as a regression.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tolerances {
    /// The chance that an unchanged link is flagged in any of its rates. 0.01 by default.
    pub alpha: f64,
    /// The fraction by which latency may rise. 0.5 by default.
    pub latency: f64,
    /// Whether the 99th percentile is judged as well as the median.
    pub tail: bool,
    /// A rate passes only if a rise by this fraction is ruled out. By default a tenfold rise must be.
    pub max_rise: Option<f64>,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self {
            alpha: 0.01,
            latency: 0.5,
            tail: false,
            max_rise: None,
        }
    }
}

/// One quantity at one point, before and after.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The scenario and its swept values.
    pub point: String,
    /// Such as `sser` or `latency.p50`.
    pub name: String,
    /// The baseline's value. Times are in nanoseconds.
    pub old: Option<f64>,
    /// The new value.
    pub new: Option<f64>,
    /// For a rate, the chance of a rise this large if nothing had changed, corrected for the number of rates.
    pub p_value: Option<f64>,
    /// For a rate, the smallest rise that the two runs rule out with 97.5% confidence, as a fraction of the
    /// baseline. Absent if the baseline has no errors.
    pub ruled_out_rise: Option<f64>,
    /// It fails if it is a regression.
    pub verdict: Verdict,
    /// The reason, in words.
    pub detail: String,
    /// How far a rate was shown not to have risen, for when no rise is significant.
    #[serde(skip)]
    pub(super) reach: String,
}

pub(super) fn undecided(name: &str, detail: &str) -> Change {
    Change {
        name: name.to_owned(),
        detail: detail.to_owned(),
        ..Change::default()
    }
}
