//! Tests whether a rate has risen.

use simolab_stats::{Rate, Reported};

use super::change::{Change, Tolerances, undecided};
use crate::report::{Control, Errors, Frames, Verdict, format};

/// A new run does not pass while its rate may be this many times the highest that the old one allows.
const UNSEEN_RISE: f64 = 10.0;

pub(super) fn symbol_errors(old: &Errors, new: &Errors, tolerances: &Tolerances) -> Change {
    let is_degenerate = |errors: &Errors| {
        errors
            .importance
            .as_ref()
            .is_some_and(|weights| weights.degenerate)
    };
    if is_degenerate(old) || is_degenerate(new) {
        return undecided("sser", "the importance weights are degenerate");
    }
    let [old, new] = [old, new].map(|errors| {
        let inflation = Some(errors.variance_inflation).filter(|inflation| *inflation > 0.0);
        Reported::new(
            errors.sser.unwrap_or(0.0),
            errors.symbols as f64,
            inflation,
            errors.ci95,
        )
    });
    rate("sser", old, new, tolerances.max_rise)
}

pub(super) fn packet_errors(
    old: &Control,
    new: Option<&Control>,
    tolerances: &Tolerances,
) -> Change {
    const NAME: &str = "packet_error_rate";
    let Some(new) = new else {
        return undecided(NAME, "the new report has no `control` section");
    };
    let mut weights = old.importance.iter().chain(&new.importance);
    if weights.any(|weights| weights.degenerate) {
        return undecided(NAME, "the importance weights are degenerate");
    }
    let [old, new] = [old, new].map(|control| {
        let counted = control.cycles as f64 * control.failed_packets.len() as f64;
        let packets = control
            .importance
            .as_ref()
            .map_or(counted, |weights| weights.draws as f64);
        Reported::new(
            control.packet_error_rate.unwrap_or(0.0),
            packets,
            control.variance_inflation,
            control.ci95,
        )
    });
    rate(NAME, old, new, tolerances.max_rise)
}

pub(super) fn frame_loss(old: &Frames, new: &Frames, tolerances: &Tolerances) -> Change {
    // No number of frames puts a ratio on none and none, which is what a sound link loses.
    let max_rise = tolerances.max_rise.filter(|_| old.lost > 0 || new.lost > 0);
    let [old, new] = [old, new].map(|frames| {
        let counted = Rate::independent(frames.lost.min(frames.sent), frames.sent);
        let interval = frames.loss_ci95.unwrap_or_else(|| counted.interval(0.05));
        let inflation = frames.loss_variance_inflation.or(Some(1.0));
        Reported::new(
            counted.value().unwrap_or(0.0),
            counted.trials,
            inflation,
            interval,
        )
    });
    rate("frame_loss", old, new, max_rise)
}

/// The verdict is the one without a significant rise, which is left for [`correct`] to find.
fn rate(name: &str, old: Reported, new: Reported, max_rise: Option<f64>) -> Change {
    if old.rate.trials == 0.0 || new.rate.trials == 0.0 {
        return undecided(name, "one of the runs has nothing to compare");
    }
    let ruled_out_rise = new.most_times(&old).map(|times| (times - 1.0).max(0.0));
    let shown = match ruled_out_rise {
        Some(0.0) => "any rise is ruled out".to_owned(),
        Some(rise) if rise < 1e3 => {
            format!("a rise of {}% is ruled out", (1000.0 * rise).ceil() / 10.0)
        }
        Some(_) => format!(
            "only a rise to {} is ruled out",
            format::rate(new.interval[1])
        ),
        None => format!(
            "a rise to {} is ruled out, but no ratio to a baseline without errors",
            format::rate(new.interval[1])
        ),
    };
    let shortfall = match max_rise {
        Some(most) if ruled_out_rise.is_some_and(|rise| rise <= most) => None,
        Some(most) => Some(format!(
            "{}% is not; {}",
            100.0 * most,
            to_rule_out(most, &old, &new)
        )),
        None if new.interval[1] > UNSEEN_RISE * old.interval[1]
            || new.was_seen_to_rise(&old, UNSEEN_RISE) =>
        {
            Some("the new run is too short to rule out a tenfold rise".to_owned())
        }
        None => None,
    };
    let [before, after] = [old, new].map(|side| format::estimate(side.rate.value(), side.interval));
    Change {
        old: old.rate.value(),
        new: new.rate.value(),
        p_value: Some(new.chance_of_rise_from(&old)),
        ruled_out_rise,
        verdict: if shortfall.is_none() {
            Verdict::Pass
        } else {
            Verdict::Inconclusive
        },
        reach: shortfall.map_or(shown.clone(), |shortfall| {
            format!("{shown}, but {shortfall}")
        }),
        ..undecided(name, &format!("{before} before, {after} now"))
    }
}

/// What it takes to rule out a rise by the fraction `most`, if the link is unchanged.
fn to_rule_out(most: f64, old: &Reported, new: &Reported) -> String {
    let spread = |side: &Reported| (side.interval[1] / side.interval[0]).ln() / 2.0;
    // A run that is to succeed 19 times in 20 needs 1.84 times the margin of its own interval.
    let factor = (1.84 * spread(old).hypot(spread(new)) / most.ln_1p()).powi(2);
    if factor.is_finite() {
        format!(
            "an unchanged link needs about {} times the symbols in both runs",
            factor.ceil().max(2.0)
        )
    } else {
        "that takes runs long enough to have errors, and a rise above 0".to_owned()
    }
}

/// Holm's correction, which holds however the rates depend on each other.
pub(super) fn correct(changes: &mut [Change], alpha: f64) {
    let mut tested: Vec<(f64, &mut Change)> = changes
        .iter_mut()
        .filter_map(|change| Some((change.p_value?, change)))
        .collect();
    tested.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, mut corrected) = (tested.len(), 0f64);
    for (rank, (p_value, change)) in tested.into_iter().enumerate() {
        corrected = corrected.max(p_value * (count - rank) as f64).min(1.0);
        let shown = if corrected < 1e-6 {
            "p < 1e-6".to_owned()
        } else {
            format!("p = {corrected:.2e}")
        };
        if corrected <= alpha {
            change.verdict = Verdict::Fail;
            change.detail += &format!(": a significant rise ({shown})");
        } else {
            change.detail += &format!(": no significant rise ({shown}); {}", change.reach);
        }
        change.p_value = Some(corrected);
    }
}
