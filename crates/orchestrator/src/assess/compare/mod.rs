//! Judges reports against a baseline.

mod change;
mod point;
mod rates;

use serde::Serialize;
use serde_json::Value;

use change::undecided;
pub use change::{Change, Tolerances};
use point::compare_point;
use rates::correct;

use crate::Report;
use crate::report::{Params, Point, Verdict, format};
use crate::scenario::units;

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
