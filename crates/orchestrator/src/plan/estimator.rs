//! Checks that the estimator and the stop rules suit the rest of the scenario.

use super::point::Plan;
use crate::limits::{MAX_SYMBOLS, check_count, check_memory, check_range};
use crate::scenario::{Estimator, Problem, Stop, ensure};

pub(super) fn check(plan: &Plan) -> Result<(), Problem> {
    if plan.scenario.run.estimator == Estimator::Importance {
        check_importance(plan)?;
    }
    if plan.scenario.run.estimator == Estimator::Direct {
        check_direct(plan)?;
    }
    plan.scenario
        .run
        .stop
        .as_ref()
        .map_or(Ok(()), |stop| check_stop(plan, stop))
}

fn check_importance(plan: &Plan) -> Result<(), Problem> {
    if let Some(obstacle) = plan.features.importance_obstacle() {
        let message = format!("importance sampling does not work with {obstacle}; use `waveform`");
        return Err(Problem::new("run.estimator", message));
    }
    let has_line_of_sight = plan.parts.channel_keys.contains(&"k_factor");
    let per_antenna = 16
        + if has_line_of_sight {
            8 * plan.model.users
        } else {
            0
        };
    check_memory(
        (6 * plan.scheme().levels() * plan.model.antennas * per_antenna) as u64,
        "run.estimator",
        "the tilts",
        "use fewer levels or antennas",
    )
}

fn check_direct(plan: &Plan) -> Result<(), Problem> {
    let Some(obstacle) = plan.features.direct_obstacle() else {
        return Ok(());
    };
    let message = format!("`direct` has no antenna samples for {obstacle}; use `waveform`");
    Err(Problem::new("run.estimator", message))
}

fn check_stop(plan: &Plan, stop: &Stop) -> Result<(), Problem> {
    let (scenario, budgets) = (&plan.scenario, &plan.scenario.budgets);
    ensure!(
        !plan.streams(),
        "run.stop",
        "a run in real time or through a radio keeps to its schedule; set `run.symbols` or `run.duration`"
    );
    ensure!(
        scenario.script.is_empty(),
        "run.stop",
        "stopping early would cut the script short; remove one of the two"
    );
    ensure!(
        *stop != Stop::default(),
        "run.stop",
        "give at least one of `errors`, `precision`, `settled` and `time`"
    );
    let has_error_budget = budgets
        .sser
        .or(budgets.packet_error_rate)
        .or(budgets.worst_packet_error_rate)
        .is_some();
    ensure!(
        !stop.settled || has_error_budget,
        "run.stop.settled",
        "there is no `budgets.sser` or `budgets.packet_error_rate` to settle"
    );
    check_count(stop.errors.unwrap_or(1), "run.stop.errors", MAX_SYMBOLS)?;
    check_range(
        stop.precision.unwrap_or(0.5),
        "run.stop.precision",
        1e-6,
        1.0,
    )
}
