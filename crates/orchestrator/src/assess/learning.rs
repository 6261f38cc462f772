//! Allows for a receiver that errs more often until it has learnt its thresholds.

use std::ops::Range;

use crate::plan::Plan;
use crate::scenario::{Gains, ThresholdRule};

/// The rounds of pilots, each with every word once, after which a trainer and a tracker learn no more.
const TRAINER_ROUNDS: f64 = 1024.0;
const TRACKER_ROUNDS: f64 = 20.0;
/// Beside a tracker, the trainer sits out these first rounds.
const SKIPPED_ROUNDS: f64 = 8.0;

/// The factor by which the long-run rate may lie below one that was counted at `sser` over `played`.
///
/// A threshold that rests on n pilots of each word is off by 1/√(2n) deviations. At z deviations from the
/// levels, that adds about z²/(4n) to the errors on average, and four times as much in an unlucky run.
pub(super) fn leeway(plan: &Plan, played: &Range<u64>, sser: f64) -> f64 {
    if !plan.learns() || played.is_empty() || sser == 0.0 {
        return 1.0;
    }
    let detector = &plan.scenario.detector;
    let (learnt, skipped) = match (detector.thresholds, detector.gains) {
        (ThresholdRule::Trained, Gains::Tracked) => (TRAINER_ROUNDS, SKIPPED_ROUNDS),
        (ThresholdRule::Trained, _) => (TRAINER_ROUNDS, 0.0),
        _ => (TRACKER_ROUNDS, 0.0),
    };
    let words = plan.scheme().levels() as f64;
    let round_symbols = words * detector.pilot_interval() as f64;
    let preamble = plan.framing.preamble();
    let first_rounds = (preamble as f64 / words - skipped).max(0.5);
    let rounds_at = |symbol: u64| {
        (first_rounds + symbol.saturating_sub(preamble) as f64 / round_symbols).min(learnt)
    };
    let mean_of_inverse = (rounds_at(played.end) / rounds_at(played.start)).ln() * round_symbols
        / (played.end - played.start) as f64;
    let z_squared = -2.0 * sser.ln();
    1.0 / (1.0 + z_squared * mean_of_inverse)
}
