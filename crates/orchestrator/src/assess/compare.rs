//! Judges reports against a baseline.

use serde::Serialize;
use serde_json::Value;
use simolab_stats::{Rate, Reported};

use crate::Report;
use crate::report::{Control, Errors, Frames, Latency, Params, Point, Verdict, format};
use crate::scenario::units;

/// A new run does not pass while its rate may be this many times the highest that the old one allows.
const UNSEEN_RISE: f64 = 10.0;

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
    reach: String,
}

/// New reports held against old ones.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The version of this format.
    pub format: u64,
    /// The worst verdict of any change.
    pub verdict: Verdict,
    /// What makes the comparison less telling.
    pub warnings: Vec<String>,
    /// Everything that was compared.
    pub changes: Vec<Change>,
}

impl Comparison {
    /// Points are matched by their swept values, and several reports by their names. Returns nothing if
    /// no measured point is in both.
    pub fn new(old: &[Report], new: &[Report], tolerances: &Tolerances) -> Option<Self> {
        let (mut warnings, mut changes, mut matched) = (Vec::new(), Vec::new(), 0);
        let (mut reports, by_name): (Vec<&Report>, _) =
            (new.iter().collect(), old.len() > 1 || new.len() > 1);
        for before in old {
            let after = take(&mut reports, |report| {
                !by_name || report.name == before.name
            });
            warnings.extend(
                after
                    .and_then(|after| host_warning(before, after))
                    .filter(|warning| !warnings.contains(warning)),
            );
            let mut points: Vec<&Point> = after.iter().flat_map(|after| &after.points).collect();
            for point in before.points.iter().filter(|point| point.errors.is_some()) {
                let place = format!("{} {}", before.name, format::params(&point.params))
                    .trim_end()
                    .to_owned();
                let found = match take(&mut points, |other| {
                    is_same(&other.params, &point.params) && other.errors.is_some()
                }) {
                    Some(other) => {
                        matched += 1;
                        compare_point(point, other, tolerances)
                    }
                    None => vec![undecided(
                        "point",
                        "the new report does not have this point",
                    )],
                };
                changes.extend(found.into_iter().map(|change| Change {
                    point: place.clone(),
                    ..change
                }));
            }
            warnings.extend((!points.is_empty()).then(|| {
                format!(
                    "{} has no baseline for {} of its points",
                    before.name,
                    points.len()
                )
            }));
        }
        warnings.extend(
            reports
                .iter()
                .map(|report| format!("{} has no baseline", report.name)),
        );
        correct(&mut changes, tolerances.alpha);
        let verdict = changes
            .iter()
            .map(|change| change.verdict)
            .max()
            .filter(|_| matched > 0)?;
        Some(Self {
            format: 1,
            verdict,
            warnings,
            changes,
        })
    }
}

/// Whether the same keys have the same values, in whatever unit.
fn is_same(a: &Params, b: &Params) -> bool {
    let agree = |a: &Value, b: &Value| {
        a == b
            || (a.is_string() || b.is_string())
                && units::mean_the_same(&format::value(a), &format::value(b))
    };
    a.len() == b.len()
        && a.iter()
            .all(|(key, value)| b.get(key).is_some_and(|other| agree(value, other)))
}

fn take<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool) -> Option<T> {
    items
        .iter()
        .position(is_wanted)
        .map(|index| items.remove(index))
}

fn host_warning(old: &Report, new: &Report) -> Option<String> {
    let describe = |report: &Report| {
        let host = &report.host;
        format!(
            "`{}` ({}, {} cores, {}, {} on {})",
            host.name,
            host.cpu.as_deref().unwrap_or("unknown processor"),
            host.cores,
            host.simd,
            host.os,
            host.arch
        )
    };
    (old.host != new.host).then(|| {
        format!(
            "the hosts differ, so latencies may too: {} before, {} now",
            describe(old),
            describe(new)
        )
    })
}

fn undecided(name: &str, detail: &str) -> Change {
    Change {
        name: name.to_owned(),
        detail: detail.to_owned(),
        ..Change::default()
    }
}

fn compare_point(old: &Point, new: &Point, tolerances: &Tolerances) -> Vec<Change> {
    let whole = old.errors.iter().zip(&new.errors);
    let mut changes: Vec<Change> = whole
        .map(|(old, new)| symbol_errors(old, new, tolerances))
        .collect();
    changes.extend(
        old.control
            .as_ref()
            .map(|control| packet_errors(control, new.control.as_ref(), tolerances)),
    );
    let segments = old
        .segments
        .iter()
        .filter(|segments| segments.len() > 1)
        .flatten();
    for segment in segments.filter(|segment| segment.errors.symbols > 0) {
        let mut found = Vec::new();
        match new
            .segments
            .iter()
            .flatten()
            .find(|other| other.name == segment.name)
        {
            None => found.push(undecided(
                "sser",
                "the new report does not have this segment",
            )),
            Some(other) => {
                found.push(symbol_errors(&segment.errors, &other.errors, tolerances));
                let control = segment
                    .control
                    .as_ref()
                    .filter(|control| control.packet_error_rate.is_some());
                found.extend(
                    control
                        .map(|control| packet_errors(control, other.control.as_ref(), tolerances)),
                );
            }
        }
        let named = |change: Change| Change {
            name: format!("{} in {}", change.name, segment.name),
            ..change
        };
        changes.extend(found.into_iter().map(named));
    }
    if let Some(trace) = new.trace.as_ref().filter(|trace| trace.played < 1.0) {
        let detail = format!(
            "the new run played only {:.0}% of its trace",
            (100.0 * trace.played).floor()
        );
        changes.push(undecided("trace", &detail));
    }
    if let (Some(old), Some(new)) = (&old.frames, &new.frames) {
        changes.push(frame_loss(old, new, tolerances));
    }
    match (&old.latency_ns, &new.latency_ns) {
        (Some(before), Some(after)) => {
            let mut judge = |name, least, pick| {
                changes.push(latency(
                    name,
                    least,
                    pick,
                    [
                        before,
                        after,
                        new.latency_without_stalls_ns.as_ref().unwrap_or(after),
                    ],
                    tolerances.latency,
                ))
            };
            judge("latency.p50", 20, |latency| latency.p50);
            if tolerances.tail {
                judge("latency.p99", 1000, |latency| latency.p99);
            }
        }
        (Some(_), None) => changes.push(undecided("latency", "the new report has no latency")),
        (None, _) => {}
    }
    if new.partial == Some(true) {
        changes.push(undecided("run", "the new run ended early"));
    }
    changes
}

fn symbol_errors(old: &Errors, new: &Errors, tolerances: &Tolerances) -> Change {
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

fn packet_errors(old: &Control, new: Option<&Control>, tolerances: &Tolerances) -> Change {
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

fn frame_loss(old: &Frames, new: &Frames, tolerances: &Tolerances) -> Change {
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
fn correct(changes: &mut [Change], alpha: f64) {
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

/// Takes the old latency, the new one, and the new one without the host's stalls.
fn latency(
    name: &str,
    least_frames: u64,
    pick: fn(&Latency) -> u64,
    latencies: [&Latency; 3],
    tolerance: f64,
) -> Change {
    if latencies.iter().any(|latency| latency.count < least_frames) {
        return undecided(
            name,
            &format!("this percentile needs {least_frames} frames in each run"),
        );
    }
    let [old, new, own] = latencies.map(|latency| pick(latency) as f64);
    let (verdict, words) = match old * (1.0 + tolerance) {
        limit if new <= limit => (Verdict::Pass, "within"),
        limit if own <= limit => (
            Verdict::Inconclusive,
            "the host's stalls explain that it is beyond",
        ),
        _ => (Verdict::Fail, "beyond"),
    };
    let detail = format!(
        "{} before, {} now: {words} the tolerance of {:.0}%",
        format::nanos(old),
        format::nanos(new),
        100.0 * tolerance
    );
    Change {
        old: Some(old),
        new: Some(new),
        verdict,
        ..undecided(name, &detail)
    }
}
