//! Judges reports against a baseline.

use serde::Serialize;
use serde_json::Value;

use crate::Report;
use crate::measure::Rate;
use crate::report::{Errors, Latency, Params, Point, Verdict, format};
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
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { alpha: 0.01, latency: 0.5, tail: false }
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
    /// It fails if it is a regression.
    pub verdict: Verdict,
    /// The reason, in words.
    pub detail: String,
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
            let after = take(&mut reports, |report| !by_name || report.name == before.name);
            warnings.extend(
                after
                    .and_then(|after| host_warning(before, after))
                    .filter(|warning| !warnings.contains(warning)),
            );
            let mut points: Vec<&Point> = after.iter().flat_map(|after| &after.points).collect();
            for point in before.points.iter().filter(|point| point.errors.is_some()) {
                let place =
                    format!("{} {}", before.name, format::params(&point.params)).trim_end().to_owned();
                let found = match take(&mut points, |other| {
                    is_same(&other.params, &point.params) && other.errors.is_some()
                }) {
                    Some(other) => {
                        matched += 1;
                        compare_point(point, other, tolerances)
                    }
                    None => vec![undecided("point", "the new report does not have this point")],
                };
                changes.extend(found.into_iter().map(|change| Change { point: place.clone(), ..change }));
            }
            warnings.extend(
                (!points.is_empty())
                    .then(|| format!("{} has no baseline for {} of its points", before.name, points.len())),
            );
        }
        warnings.extend(reports.iter().map(|report| format!("{} has no baseline", report.name)));
        correct(&mut changes, tolerances.alpha);
        let verdict = changes.iter().map(|change| change.verdict).max().filter(|_| matched > 0)?;
        Some(Self { format: 1, verdict, warnings, changes })
    }
}

/// Whether the same keys have the same values, in whatever unit.
fn is_same(a: &Params, b: &Params) -> bool {
    let agree = |a: &Value, b: &Value| {
        a == b
            || (a.is_string() || b.is_string()) && units::mean_the_same(&format::value(a), &format::value(b))
    };
    a.len() == b.len() && a.iter().all(|(key, value)| b.get(key).is_some_and(|other| agree(value, other)))
}

fn take<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool) -> Option<T> {
    items.iter().position(is_wanted).map(|index| items.remove(index))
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
        format!("the hosts differ, so latencies may too: {} before, {} now", describe(old), describe(new))
    })
}

fn undecided(name: &str, detail: &str) -> Change {
    Change { name: name.to_owned(), detail: detail.to_owned(), ..Change::default() }
}

fn compare_point(old: &Point, new: &Point, tolerances: &Tolerances) -> Vec<Change> {
    let mut changes: Vec<Change> =
        old.errors.iter().zip(&new.errors).map(|(old, new)| error_rate("sser", old, new)).collect();
    for segment in old
        .segments
        .iter()
        .filter(|segments| segments.len() > 1)
        .flatten()
        .filter(|segment| segment.errors.symbols > 0)
    {
        let name = format!("sser in {}", segment.name);
        let other = new.segments.iter().flatten().find(|other| other.name == segment.name);
        changes.push(other.map_or_else(
            || undecided(&name, "the new report does not have this segment"),
            |other| error_rate(&name, &segment.errors, &other.errors),
        ));
    }
    if let (Some(old), Some(new)) = (&old.frames, &new.frames) {
        changes.push(rate(
            "frame_loss",
            Rate::independent(old.lost, old.sent),
            Rate::independent(new.lost, new.sent),
        ));
    }
    match (&old.latency_ns, &new.latency_ns) {
        (Some(before), Some(after)) => {
            let mut judge = |name, least, pick| {
                changes.push(latency(
                    name,
                    least,
                    pick,
                    [before, after, new.latency_without_stalls_ns.as_ref().unwrap_or(after)],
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

fn error_rate(name: &str, old: &Errors, new: &Errors) -> Change {
    if [old, new]
        .iter()
        .any(|errors| errors.importance.as_ref().is_some_and(|importance| importance.degenerate))
    {
        return undecided(name, "the importance weights are degenerate");
    }
    // If nothing has changed, both sides cluster alike, and one with few errors cannot show by how much.
    let counted = [old, new].into_iter().filter(|errors| errors.importance.is_none());
    let clustering = counted.map(|errors| errors.variance_inflation).fold(1.0, f64::max);
    let [old, new] = [old, new].map(|errors| Rate {
        events: errors.sser.unwrap_or(0.0) * errors.symbols as f64,
        inflation: if errors.importance.is_some() { errors.variance_inflation } else { clustering },
        ..Rate::independent(0, errors.symbols)
    });
    rate(name, old, new)
}

/// The verdict is the one without a significant rise, which is left for [`correct`] to find.
fn rate(name: &str, old: Rate, new: Rate) -> Change {
    if old.trials == 0.0 || new.trials == 0.0 {
        return undecided(name, "one of the runs has nothing to compare");
    }
    let [was, is] = [old, new].map(|rate| rate.interval(0.05));
    let (before, after) = (format::estimate(old.value(), was), format::estimate(new.value(), is));
    Change {
        old: old.value(),
        new: new.value(),
        p_value: Some(new.chance_of_rise_from(&old)),
        verdict: if is[1] > UNSEEN_RISE * was[1] { Verdict::Inconclusive } else { Verdict::Pass },
        ..undecided(name, &format!("{before} before, {after} now"))
    }
}

/// Holm's correction, which holds however the rates depend on each other.
fn correct(changes: &mut [Change], alpha: f64) {
    let mut tested: Vec<(f64, &mut Change)> =
        changes.iter_mut().filter_map(|change| Some((change.p_value?, change))).collect();
    tested.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (count, mut corrected) = (tested.len(), 0f64);
    for (rank, (p_value, change)) in tested.into_iter().enumerate() {
        corrected = corrected.max(p_value * (count - rank) as f64).min(1.0);
        let (verdict, words) = match change.verdict {
            _ if corrected <= alpha => (Verdict::Fail, "a significant rise"),
            Verdict::Pass => (Verdict::Pass, "no significant rise"),
            _ => (Verdict::Inconclusive, "the new run is too short to rule out a tenfold rise"),
        };
        let shown = if corrected < 1e-6 { "p < 1e-6".to_owned() } else { format!("p = {corrected:.2e}") };
        change.detail += &format!(": {words} ({shown})");
        (change.p_value, change.verdict) = (Some(corrected), verdict);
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
        return undecided(name, &format!("this percentile needs {least_frames} frames in each run"));
    }
    let [old, new, own] = latencies.map(|latency| pick(latency) as f64);
    let (verdict, words) = match old * (1.0 + tolerance) {
        limit if new <= limit => (Verdict::Pass, "within"),
        limit if own <= limit => (Verdict::Inconclusive, "the host's stalls explain that it is beyond"),
        _ => (Verdict::Fail, "beyond"),
    };
    let detail = format!(
        "{} before, {} now: {words} the tolerance of {:.0}%",
        format::nanos(old),
        format::nanos(new),
        100.0 * tolerance
    );
    Change { old: Some(old), new: Some(new), verdict, ..undecided(name, &detail) }
}
