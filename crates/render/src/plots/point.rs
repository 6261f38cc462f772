//! The figures of one point.

use simolab_orchestrator::report::{Bin, Energies, Point};

use super::axis::{Axis, Scale};
use super::chart::{BLACK, Chart, Shape};
use crate::cell::{self, USERS_LISTED};
use crate::latency::{decode, latencies};
use crate::style::count;

type Draw = fn(&Point) -> Vec<Chart>;

/// Each kind's name in files, and how it is drawn.
pub(super) const KINDS: [(&str, Draw); 8] = [
    ("packets", super::cell::packets),
    ("schedule", super::cell::schedule),
    ("levels", levels),
    ("energy", energies),
    ("latency", latency),
    ("timeline", error_timeline),
    ("timeline-latency", latency_timeline),
    ("timeline-backlog", backlog_timeline),
];

/// More thresholds than this would hide the histogram.
const THRESHOLDS_SHOWN: usize = 64;

fn log_seconds(nanos: f64) -> f64 {
    nanos.max(1.0).log10() - 9.0
}

fn levels(point: &Point) -> Vec<Chart> {
    let design = &point.design;
    let all = &design.tx_levels_w;
    // Powers say little of QAM, and no theory picks a group of a cell that works in blocks.
    if design.scheme.as_deref() == Some("coherent")
        || design.block.is_some() && all.len() > USERS_LISTED
    {
        return Vec::new();
    }
    let (title, numbers) = match cell::worst_group(design).filter(|_| all.len() > USERS_LISTED) {
        Some(group) => (
            format!("The constellations of group {group}, the worst in theory."),
            cell::members(design, group).to_vec(),
        ),
        None => (
            "Each user's constellation.".to_owned(),
            (0..all.len()).collect(),
        ),
    };
    let users: Vec<&[f64]> = (numbers.iter())
        .map(|user| all.get(*user).map_or(&[][..], Vec::as_slice))
        .collect();
    let highest = users.concat().into_iter().fold(0.0, f64::max);
    let (unit, watts) = [("W", 1.0), ("mW", 1e-3), ("µW", 1e-6)]
        .into_iter()
        .find(|unit| highest >= unit.1)
        .unwrap_or(("nW", 1e-9));
    let names = numbers.iter().rev().map(|user| format!("user {user}"));
    let x = Axis::new(format!("Transmit power |x|² ({unit})"), Scale::Linear);
    let mut chart = Chart::new(title, x, Axis::new("", Scale::names(names)));
    for (user, levels) in users.iter().enumerate() {
        let place = (users.len() - 1 - user) as f64;
        for shape in [Shape::Line, Shape::Markers] {
            chart.add(
                "",
                user,
                shape,
                levels.iter().map(|level| [level / watts, place]),
            );
        }
    }
    vec![chart]
}

fn energies(point: &Point) -> Vec<Chart> {
    let design = &point.design;
    if design.block.is_some() {
        return Vec::new();
    }
    let Some(slots) = &design.slots else {
        return vec![energy(point, 0, &design.sum_levels_w, &design.thresholds_w)];
    };
    // Of many groups, only the worst is drawn.
    let only = cell::worst_group(design).filter(|_| design.tx_levels_w.len() > USERS_LISTED);
    let numbered = slots.iter().enumerate();
    numbered
        .filter(|(index, _)| only.is_none_or(|group| group == *index))
        .map(|(index, slot)| energy(point, index, &slot.sum_levels_w, &slot.thresholds_w))
        .collect()
}

/// The energies that were measured in one slot, against its levels and thresholds.
fn energy(point: &Point, slot: usize, levels: &[f64], thresholds: &[f64]) -> Chart {
    let histogram = point.energies.as_ref().and_then(|all| all.get(slot));
    let outline = histogram.map(density).unwrap_or_default();
    let top = outline.iter().map(|[_, y]| *y).reduce(f64::max);

    let subject = if top.is_none() {
        "The sum constellation and its thresholds"
    } else if point.design.sser_ignores.is_empty() {
        "Measured energy, with the sum constellation and its thresholds"
    } else {
        "Measured energy of the whole run, with the levels and thresholds as first designed"
    };
    let mut title = match point.design.slots {
        Some(_) if point.design.turns.is_some() => {
            format!("{subject}, in the turn of group {slot}.")
        }
        Some(_) => format!("{subject}, in the slot of user {slot}."),
        None => format!("{subject}."),
    };
    if let Some(histogram) = histogram
        && histogram.outside > 0
    {
        title += &format!(" {} fell outside.", count(histogram.outside, "symbol"));
    }

    let y = match top {
        Some(_) => Axis::new("Share of symbols per dB", Scale::Decades),
        None => Axis::new("", Scale::Fixed(Vec::new())),
    };
    let mut chart = Chart::new(
        title,
        Axis::new("Received energy ‖y‖²/N", Scale::Si("W")),
        y,
    );
    chart.add("measured", 0, Shape::Area, outline);
    if thresholds.len() <= THRESHOLDS_SHOWN {
        let places = thresholds
            .iter()
            .map(|threshold| [threshold.log10(), f64::NAN]);
        chart.add("thresholds", BLACK, Shape::Uprights, places);
    }
    let height = top.map_or(0.0, |top| top + 0.25);
    chart.add(
        "sum levels",
        1,
        Shape::Markers,
        levels.iter().map(|level| [level.log10(), height]),
    );
    chart
}

/// The corners of the histogram's outline.
fn density(histogram: &Energies) -> Vec<[f64; 2]> {
    let total = histogram
        .counts
        .iter()
        .fold(histogram.outside as f64, |sum, count| sum + *count as f64);
    let mut corners = Vec::new();
    for (edges, count) in histogram.edges_w.windows(2).zip(&histogram.counts) {
        let from = edges[0].log10();
        let to = edges[1].log10();
        let height = (*count as f64 / total / (10.0 * (to - from))).log10();
        corners.extend([[from, height], [to, height]]);
    }
    footed(corners)
}

/// An outline that starts and ends on the axis.
fn footed(corners: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let foot = |[x, _]: &[f64; 2]| [*x, f64::NEG_INFINITY];
    let first = corners.first().map(foot);
    let last = corners.last().map(foot);
    first.into_iter().chain(corners).chain(last).collect()
}

/// Across, each unit is one more nine in the percentile.
fn latency(point: &Point) -> Vec<Chart> {
    let nines = (0..12usize).map(|nines| match nines {
        0 => "0%".to_owned(),
        1 => "90%".to_owned(),
        2 => "99%".to_owned(),
        _ => format!("99.{}%", "9".repeat(nines - 2)),
    });
    let title = "Latency by percentile, end to end and for each stage.";
    let mut chart = Chart::new(
        title,
        Axis::new("Percentile", Scale::names(nines)),
        Axis::new("Latency", Scale::Si("s")),
    );
    for (index, (name, latency)) in latencies(point).into_iter().enumerate() {
        let Some(histogram) = decode(latency) else {
            continue;
        };
        // The last point is the slowest frame.
        let reach = (histogram.len().max(2) as f64).log10();
        let curve = (0..=100).map(|step| {
            let nines = reach * f64::from(step) / 100.0;
            let quantile = if step == 100 {
                1.0
            } else {
                1.0 - 10f64.powf(-nines)
            };
            [
                nines,
                log_seconds(histogram.value_at_quantile(quantile) as f64),
            ]
        });
        let pen = index.checked_sub(1).map_or(BLACK, |part| part / 2);
        chart.add(
            &name,
            pen,
            if index % 2 == 1 {
                Shape::Dashed
            } else {
                Shape::Line
            },
            curve,
        );
    }
    vec![chart]
}

fn timeline(point: &Point, title: &str, y: Axis) -> Chart {
    let mut chart = Chart::new(title, Axis::new("Link time (s)", Scale::Linear), y);
    let steps = point.segments.iter().flatten().skip(1);
    chart.add(
        "script steps",
        BLACK,
        Shape::Uprights,
        steps.clone().map(|step| [step.start_s, f64::NAN]),
    );
    chart.notes = steps
        .map(|step| (step.start_s, step.name.clone()))
        .collect();
    chart
}

/// Each bin as a step of the height that `value` gives.
fn steps(point: &Point, value: impl Fn(&Bin) -> Option<f64>) -> impl Iterator<Item = [f64; 2]> {
    point.timeline.iter().flatten().flat_map(move |bin| {
        let height = value(bin).unwrap_or(f64::NAN);
        [[bin.start_s, height], [bin.end_s, height]]
    })
}

fn error_timeline(point: &Point) -> Vec<Chart> {
    let mut chart = timeline(
        point,
        "Errors over time. A bin with none has no bar.",
        Axis::new("System symbol error rate", Scale::Decades),
    );
    let rate = |bin: &Bin| Some((bin.symbol_errors as f64 / bin.symbols.max(1) as f64).log10());
    chart.add(
        "measured",
        0,
        Shape::Area,
        footed(steps(point, rate).collect()),
    );
    let mut theory = Vec::new();
    if point.timeline.is_some() {
        for segment in point.segments.iter().flatten() {
            let expects_errors =
                |log10: &f64| 10f64.powf(*log10) * segment.errors.symbols as f64 > 1.0;
            let height = segment
                .log10_ideal_sser
                .filter(expects_errors)
                .unwrap_or(f64::NAN);
            theory.extend([[segment.start_s, height], [segment.end_s, height]]);
        }
    }
    chart.add("ideal-channel theory", 1, Shape::Dashed, theory);
    vec![chart]
}

fn latency_timeline(point: &Point) -> Vec<Chart> {
    let mut chart = timeline(
        point,
        "End-to-end latency over time.",
        Axis::new("Latency", Scale::Si("s")),
    );
    let slowest = steps(point, |bin| Some(log_seconds(bin.max_latency_ns? as f64)));
    chart.add("slowest frame", 1, Shape::Line, slowest);
    chart.add(
        "mean",
        0,
        Shape::Line,
        steps(point, |bin| bin.mean_latency_ns.map(log_seconds)),
    );
    vec![chart]
}

fn backlog_timeline(point: &Point) -> Vec<Chart> {
    let Some(bins) = point
        .radio
        .as_ref()
        .and_then(|radio| radio.backlog.as_ref())
    else {
        return Vec::new();
    };
    let title = "How long frames waited for the radio's converter, beyond the reserve.";
    let mut chart = timeline(point, title, Axis::new("Backlog (ms)", Scale::Linear));
    let corners = bins
        .iter()
        .flat_map(|bin| [bin.start_s, bin.end_s].map(|time| [time, 1e3 * bin.max_s]));
    chart.add("longest wait", 0, Shape::Line, corners);
    vec![chart]
}
