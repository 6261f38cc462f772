//! Checks that each budget can be judged.

use super::Script;
use crate::scenario::{Budgets, Problem, Scenario, choices, ensure};

pub(super) fn check(scenario: &Scenario, script: &Script) -> Result<(), Problem> {
    check_scope(scenario, &scenario.budgets).map_err(|problem| problem.within("budgets"))?;
    let names: Vec<&str> = script
        .segments
        .iter()
        .map(|segment| segment.name.as_str())
        .collect();
    for (name, budgets) in &scenario.budgets.segments {
        let key = format!("budgets.segments.{name}");
        ensure!(
            names.contains(&name.as_str()),
            key,
            "no segment has this name; {}",
            choices(name, &names)
        );
        ensure!(
            budgets.segments.is_empty(),
            key,
            "a segment has no segments of its own"
        );
        check_scope(scenario, budgets).map_err(|problem| problem.within(&key))?;
    }
    Ok(())
}

fn check_scope(scenario: &Scenario, budgets: &Budgets) -> Result<(), Problem> {
    for (key, rate) in [
        ("sser", budgets.sser),
        ("packet_error_rate", budgets.packet_error_rate),
        ("worst_packet_error_rate", budgets.worst_packet_error_rate),
    ] {
        ensure!(
            rate.is_none_or(|rate| rate > 0.0 && rate <= 1.0),
            key,
            "must be above 0, which no run can prove, and at most 1"
        );
    }
    for (key, fraction) in [
        ("late_frames", budgets.late_frames),
        ("frame_loss", budgets.frame_loss),
    ] {
        let valid = fraction.is_none_or(|fraction| (0.0..=1.0).contains(&fraction));
        ensure!(
            valid,
            key,
            "is a fraction of the frames; write one from 0 to 1"
        );
    }
    let on_cycles = [
        ("packet_error_rate", budgets.packet_error_rate.is_some()),
        (
            "worst_packet_error_rate",
            budgets.worst_packet_error_rate.is_some(),
        ),
        ("cycle_time", budgets.cycle_time.is_some()),
        (
            "consecutive_failures",
            budgets.consecutive_failures.is_some(),
        ),
    ];
    for (key, is_set) in on_cycles {
        ensure!(
            !is_set || scenario.control.is_some(),
            key,
            "this budget needs a `control` section with `message_bytes`"
        );
    }
    let has_survival_time = scenario
        .control
        .as_ref()
        .is_some_and(|control| control.survival_time.is_some());
    ensure!(
        budgets.survival_violations.is_none() || has_survival_time,
        "survival_violations",
        "this budget needs `control.survival_time`"
    );
    Ok(())
}
