//! Measured error rates with their intervals, beside theory.

use serde_json::Value;
use simolab_orchestrator::report::{Errors, Point, format};

use super::axis::{Axis, Scale, number};
use super::chart::{BLACK, Chart, PENS, Shape};
use crate::cell;
use crate::tables::theory_label;

pub(super) const KIND: &str = "sser";
const MAX_CHARTS: usize = 24;
/// Theory is drawn down to this many decades below the lowest measurement.
const DECADES_BEYOND: f64 = 2.0;

/// One place on a curve.
struct Sample {
    x: f64,
    /// A rate and its interval.
    measured: Option<(f64, [f64; 2])>,
    log10_theory: Option<f64>,
}

impl Sample {
    fn new(x: f64, errors: Option<&Errors>, log10_theory: Option<f64>) -> Self {
        let trusted = errors.filter(|errors| {
            errors
                .importance
                .as_ref()
                .is_none_or(|weights| !weights.degenerate)
        });
        Self {
            x,
            measured: trusted.and_then(|errors| Some((errors.sser?, errors.ci95))),
            log10_theory: log10_theory.filter(|rate| !rate.is_nan()),
        }
    }
}

struct Curve {
    /// Empty for a chart's only curve.
    name: String,
    samples: Vec<Sample>,
}

pub(super) fn charts(points: &[Point]) -> Vec<Chart> {
    match points {
        [] => Vec::new(),
        [point] => Vec::from_iter(single(point)),
        _ => sweep(points),
    }
}

/// The segments side by side, or if there is only one, the system beside each user, or the worst of many.
fn single(point: &Point) -> Option<Chart> {
    let errors = point.errors.as_ref()?;
    let mut names = Vec::new();
    let mut samples = Vec::new();
    if let Some(segments) = point
        .segments
        .as_ref()
        .filter(|segments| segments.len() > 1)
    {
        for segment in segments {
            samples.push(Sample::new(
                names.len() as f64,
                Some(&segment.errors),
                segment.log10_ideal_sser,
            ));
            names.push(segment.name.clone());
        }
    } else {
        samples.push(Sample::new(
            0.0,
            Some(errors),
            Some(point.design.log10_sser),
        ));
        names.push("system".to_owned());
        for index in cell::listed_by_symbols(errors) {
            let user = &errors.users[index];
            let measured = samples[0]
                .measured
                .and(user.ser)
                .map(|ser| (ser, user.ser_ci95));
            samples.push(Sample {
                x: names.len() as f64,
                measured,
                log10_theory: None,
            });
            names.push(format!("user {index}"));
        }
    }
    let x = Axis::new("", Scale::names(names));
    let curve = Curve {
        name: String::new(),
        samples,
    };
    let mut chart = chart(x, &[curve], std::slice::from_ref(point), false);
    let is_scripted = point.segments.iter().flatten().count() > 1;
    if errors.users.len() > cell::USERS_LISTED && !is_scripted {
        chart.title += &format!(" These are the worst of {} users.", errors.users.len());
    }
    Some(chart)
}

fn distinct<'a>(points: &'a [Point], key: &str) -> Vec<&'a Value> {
    let mut seen = std::collections::HashSet::new();
    points
        .iter()
        .filter_map(|point| point.params.get(key))
        .filter(|value| seen.insert(*value))
        .collect()
}

/// The values as numbers, if they share a unit.
fn numbers(values: &[&Value]) -> Option<(Vec<f64>, &'static str)> {
    let (_, unit) = format::quantity(values.first()?)?;
    let mut numbers = Vec::new();
    for value in values {
        let (number, its_unit) = format::quantity(value)?;
        if its_unit != unit {
            return None;
        }
        numbers.push(number);
    }
    Some((numbers, unit))
}

/// The axis for `key`, and the place of each of its `values`.
fn abscissa(key: &str, values: &[&Value]) -> (Axis, Vec<f64>) {
    let name = if key == "link.antennas" {
        "Antennas, N"
    } else {
        key
    };
    let Some((numbers, unit)) = numbers(values) else {
        let scale = Scale::names(values.iter().map(|value| format::value(value)));
        return (
            Axis::new(name, scale),
            (0..values.len()).map(|place| place as f64).collect(),
        );
    };
    let label = if unit.is_empty() {
        name.to_owned()
    } else {
        format!("{name} ({unit})")
    };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let low = sorted[0];
    let middle = sorted[(sorted.len() - 1) / 2];
    let high = sorted[sorted.len() - 1];
    let is_geometric =
        low > 0.0 && high >= 4.0 * low && middle < 0.4 * (low + high) && !unit.starts_with("dB");
    let places: Vec<f64> = numbers
        .iter()
        .map(|value| if is_geometric { value.log10() } else { *value })
        .collect();
    let named = places
        .iter()
        .zip(&numbers)
        .map(|(place, value)| (*place, number(*value)));
    let scale = if is_geometric || numbers.len() <= 6 {
        Scale::Fixed(named.step_by(numbers.len().div_ceil(12)).collect())
    } else {
        Scale::Linear
    };
    (Axis::new(label, scale), places)
}

/// The numeric key with the most values goes across, and the other keys tell the curves apart.
fn sweep(points: &[Point]) -> Vec<Chart> {
    let keys = points[0]
        .params
        .keys()
        .map(|key| (key, distinct(points, key)));
    let merit = |(key, values): &(&String, Vec<&Value>)| {
        let varies = values.len() > 1;
        let is_numeric = numbers(values).is_some();
        (varies, *key != "seed", is_numeric, values.len())
    };
    let Some((key, values)) = keys.max_by_key(merit) else {
        return Vec::new();
    };
    let (x, places) = abscissa(key, &values);
    let mut curves: Vec<Curve> = Vec::new();
    for point in points {
        let Some(place) = values
            .iter()
            .position(|value| point.params.get(key) == Some(value))
        else {
            continue;
        };
        let name = curve_name(point, key);
        let sample = Sample::new(
            places[place],
            point.errors.as_ref(),
            Some(point.design.log10_sser),
        );
        match curves.iter_mut().find(|curve| curve.name == name) {
            Some(curve) => curve.samples.push(sample),
            None => curves.push(Curve {
                name,
                samples: vec![sample],
            }),
        }
    }
    for curve in &mut curves {
        curve.samples.sort_by(|a, b| a.x.total_cmp(&b.x));
    }
    let others: Vec<&str> = points[0]
        .params
        .keys()
        .filter(|other| *other != key)
        .map(String::as_str)
        .collect();
    let shown = PENS.len() * MAX_CHARTS;
    let group = |group| {
        let mut chart = chart(x.clone(), group, points, numbers(&values).is_some());
        if !others.is_empty() {
            chart.title += &format!(" The legend gives {}.", others.join(" and "));
        }
        if curves.len() > shown {
            chart.title += &format!(" The first {shown} of {} curves are drawn.", curves.len());
        }
        chart
    };
    curves
        .chunks(PENS.len())
        .take(MAX_CHARTS)
        .map(group)
        .collect()
}

/// The values of the swept keys but `across`. A number comes after the last part of its key.
fn curve_name(point: &Point, across: &str) -> String {
    let mut parts = Vec::new();
    for (key, value) in point.params.iter().filter(|(key, _)| *key != across) {
        let is_number = format::quantity(value).is_some();
        let label = if is_number {
            key.rsplit('.').next().unwrap_or_default()
        } else {
            ""
        };
        parts.push(
            format!("{label} {}", format::value(value))
                .trim_start()
                .to_owned(),
        );
    }
    parts.join(", ")
}

/// Theory is a curve if the places are `continuous`, and otherwise a dash at each.
fn chart(x: Axis, curves: &[Curve], points: &[Point], continuous: bool) -> Chart {
    let least_ideal = points
        .iter()
        .max_by_key(|point| point.design.sser_ignores.len())
        .unwrap_or(&points[0]);
    let theory = theory_label(&least_ideal.design);
    let measured = curves
        .iter()
        .flat_map(|curve| &curve.samples)
        .filter_map(|sample| sample.measured);
    let lowest = measured
        .map(|(_, [low, high])| if low > 0.0 { low } else { high }.log10())
        .reduce(f64::min);
    let floor = lowest.map_or(f64::NEG_INFINITY, |lowest| {
        lowest.floor() - DECADES_BEYOND + 0.1
    });
    let has_theory = points.iter().any(|point| point.design.block.is_none());
    let title = match lowest {
        _ if !has_theory => "Symbol error rate, measured with 95% intervals.".to_owned(),
        Some(_) => {
            format!(
                "Symbol error rate. Markers are measured, with 95% intervals, and lines are {theory}."
            )
        }
        None => format!("Symbol error rate by {theory}."),
    };
    let label = if points.len() > 1 {
        "System symbol error rate"
    } else {
        "Symbol error rate"
    };
    let mut chart = Chart::new(
        title,
        x,
        Axis {
            floor,
            ..Axis::new(label, Scale::Decades)
        },
    );

    for (pen, curve) in curves.iter().enumerate() {
        let name_or = |default| {
            if curve.name.is_empty() {
                default
            } else {
                curve.name.as_str()
            }
        };
        if curve
            .samples
            .iter()
            .any(|sample| sample.log10_theory.is_some())
        {
            chart.add(
                name_or(theory),
                pen,
                Shape::Line,
                theory_line(&curve.samples, continuous),
            );
        }
        add_measured(&mut chart, name_or("measured"), pen, &curve.samples);
    }
    if has_theory && curves.iter().any(|curve| !curve.name.is_empty()) {
        chart.explain(Shape::Line, theory);
    }
    chart.explain(Shape::Bounds, "no error: upper bound");
    if let Some(limit) = sser_budget(&points[0])
        && points.iter().all(|point| sser_budget(point) == Some(limit))
    {
        chart.add(
            "SSER budget",
            BLACK,
            Shape::Levels,
            [[f64::NAN, limit.log10()]],
        );
    }
    chart
}

fn theory_line(samples: &[Sample], continuous: bool) -> Vec<[f64; 2]> {
    let mut line = Vec::new();
    for sample in samples {
        let x = sample.x;
        let y = sample.log10_theory.unwrap_or(f64::NAN);
        if continuous {
            line.push([x, y]);
        } else {
            line.extend([[x - 0.25, y], [x + 0.25, y], [x, f64::NAN]]);
        }
    }
    line
}

/// Each rate with its interval, or its upper bound if there was no error.
fn add_measured(chart: &mut Chart, name: &str, pen: usize, samples: &[Sample]) {
    let mut rates = Vec::new();
    let mut intervals = Vec::new();
    let mut bounds = Vec::new();
    for sample in samples {
        let Some((rate, [low, high])) = sample.measured else {
            continue;
        };
        let at = |value: f64| [sample.x, value.log10()];
        if rate > 0.0 {
            rates.push(at(rate));
            intervals.extend([at(low), at(high)]);
        } else {
            bounds.push(at(high));
        }
    }
    chart.add(name, pen, Shape::Markers, rates);
    chart.add("", pen, Shape::Intervals, intervals);
    chart.add("", pen, Shape::Bounds, bounds);
}

/// The limit on the SSER of the whole run.
fn sser_budget(point: &Point) -> Option<f64> {
    let mut budgets = point.budgets.iter().flatten();
    let budget = budgets.find(|budget| budget.name == "sser" && budget.segment.is_none())?;
    Some(budget.limit)
}
