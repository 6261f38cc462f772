//! The figures of a cell: who sends when, and whose packets fail.

use simolab_orchestrator::report::{Point, UserPackets};

use super::axis::{Axis, Scale};
use super::chart::{BLACK, Chart, Shape};
use crate::cell;

/// More users than this have no room for a row each in the schedule.
const MAX_ROWS: usize = 32;
/// More markers than this would cover each other, so they become dots.
const MAX_MARKERS: usize = 64;
/// The budgets on packets, with their names in the legend and their pens.
const BUDGETS: [(&str, &str, usize); 2] = [
    ("worst_packet_error_rate", "budget for the worst", BLACK),
    ("packet_error_rate", "budget for the mean", 2),
];

fn path_gain() -> Axis {
    Axis::new("Path gain (dB)", Scale::Linear)
}

pub(super) fn schedule(point: &Point) -> Vec<Chart> {
    let design = &point.design;
    let Some(turns) = &design.turns else {
        return Vec::new();
    };
    let gains = &design.path_gains_db;
    let has_rows = gains.len() <= MAX_ROWS;
    let (title, y) = if has_rows {
        let named = (0..gains.len()).step_by(gains.len().div_ceil(16).max(1));
        let names = named.map(|user| (-(user as f64), format!("user {user}")));
        (
            "The schedule. Each user sends in the turn of its group.",
            Axis::new("", Scale::Fixed(names.collect())),
        )
    } else {
        (
            "The schedule. Each user is drawn at its path gain, in the turn of its group.",
            path_gain(),
        )
    };
    let period = point.control.as_ref().map(|control| control.cycle_time_s);
    let end = period.or(turns.last().map(|turn| turn.end_s));
    let (unit, seconds) = [("s", 1.0), ("ms", 1e-3)]
        .into_iter()
        .find(|unit| end >= Some(unit.1))
        .unwrap_or(("µs", 1e-6));
    let x = Axis::new(format!("Time in the cycle ({unit})"), Scale::Linear);
    let mut chart = Chart::new(title, x, y);

    let bars = |group: usize| {
        let times = [turns[group].start_s, turns[group].end_s];
        cell::members(design, group).iter().flat_map(move |user| {
            let gain = gains.get(*user).copied().unwrap_or(f64::NAN);
            let height = if has_rows { -(*user as f64) } else { gain };
            times.map(|time| [time / seconds, height])
        })
    };
    let [shape, stressed] = if has_rows {
        [Shape::Bars; 2]
    } else {
        [Shape::Dashes, Shape::Markers]
    };
    let worst = cell::worst_group(design);
    let others = (0..turns.len()).filter(|group| Some(*group) != worst);
    chart.add("", 0, shape, others.flat_map(bars));
    if let Some(group) = worst {
        let name = format!("group {group}, the worst in theory");
        chart.add(&name, 1, stressed, bars(group));
    }
    let next = period.map(|period| [period / seconds, f64::NAN]);
    chart.add("next cycle", BLACK, Shape::Uprights, next);
    vec![chart]
}

pub(super) fn packets(point: &Point) -> Vec<Chart> {
    let weights = (point.errors.as_ref()).and_then(|errors| errors.importance.as_ref());
    let Some(control) = &point.control else {
        return Vec::new();
    };
    let users = control.users.as_deref().unwrap_or_default();
    if users.is_empty() || weights.is_some_and(|weights| weights.degenerate) {
        return Vec::new();
    }
    let gains = &point.design.path_gains_db;
    let mut rates = Vec::new();
    let mut intervals = Vec::new();
    let mut bounds = Vec::new();
    for (user, gain) in users.iter().zip(gains) {
        let at = |value: f64| [*gain, value.log10()];
        match user.packet_error_rate {
            None => {}
            Some(0.0) => bounds.push(at(user.ci95[1])),
            Some(rate) => {
                rates.push(at(rate));
                intervals.extend(user.ci95.map(at));
            }
        }
    }
    let mut chart = Chart::new(
        "Each user's packet error rate against its path gain, with 95% intervals.",
        path_gain(),
        Axis::new("Packet error rate", Scale::Decades),
    );
    let [bar, marker] = if users.len() <= MAX_MARKERS {
        [Shape::Intervals, Shape::Markers]
    } else {
        [Shape::Whiskers, Shape::Dots]
    };
    chart.add("", 0, bar, intervals);
    chart.add("no error: upper bound", 6, Shape::Bounds, bounds);
    chart.add("a user", 0, marker, rates);
    if let Some((user, packets)) = cell::worst_user(control) {
        let name = format!("user {user}, the worst");
        chart.add(&name, 1, Shape::Markers, place(packets, gains.get(user)));
    }
    for (key, name, pen) in BUDGETS {
        let limits = (point.budgets.iter().flatten())
            .filter(|budget| budget.name == key && budget.segment.is_none())
            .map(|budget| [f64::NAN, budget.limit.log10()]);
        chart.add(name, pen, Shape::Levels, limits);
    }
    vec![chart]
}

fn place(packets: &UserPackets, gain: Option<&f64>) -> Option<[f64; 2]> {
    Some([*gain?, packets.packet_error_rate?.log10()])
}
