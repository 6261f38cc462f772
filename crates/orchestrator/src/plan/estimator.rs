//! Checks that the estimator and the stop rules suit the rest of the scenario.

use super::Plan;
use super::limits::{MAX_SYMBOLS, check_count, check_memory, check_range};
use crate::scenario::{ChannelModel, Estimator, Mode, Problem, Stop, ensure};

pub(super) fn check(plan: &Plan) -> Result<(), Problem> {
    if plan.scenario.run.estimator == Estimator::Importance {
        check_importance(plan)?;
    }
    plan.scenario.run.stop.as_ref().map_or(Ok(()), |stop| check_stop(plan, stop))
}

fn check_importance(plan: &Plan) -> Result<(), Problem> {
    let (scenario, script) = (&plan.scenario, &plan.script);
    let obstacles = [
        (plan.radio.is_some(), "a radio, whose effect on the samples has no known likelihood"),
        (scenario.channel.model == ChannelModel::Trace, "a trace, which is given and cannot be tilted"),
        (
            plan.framing != Default::default(),
            "pilots or a tracked or trained receiver, which would learn from the tilted samples",
        ),
        (scenario.run.mode == Mode::Realtime, "real time, as its draws are not the link's traffic"),
        (plan.cycle.is_some(), "a `control` section, as its draws do not form packets"),
        (
            script.stretches.iter().any(|stretch| stretch.is_ramp()),
            "a ramp, as each state of the link needs tilts of its own",
        ),
        (
            script.extremes().any(|(conditions, _)| conditions.correlation == 1.0),
            "a correlation of exactly 1",
        ),
    ];
    for (is_there, obstacle) in obstacles {
        ensure!(
            !is_there,
            "run.estimator",
            "importance sampling does not work with {obstacle}; use `waveform`"
        );
    }
    let per_antenna =
        16 + if scenario.channel.model == ChannelModel::Rician { 8 * plan.model.users } else { 0 };
    check_memory(
        (6 * plan.scheme().levels() * plan.model.antennas * per_antenna) as u64,
        "run.estimator",
        "the tilts",
        "use fewer levels or antennas",
    )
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
    let has_error_budget = budgets.sser.or(budgets.packet_error_rate).is_some();
    ensure!(
        !stop.settled || has_error_budget,
        "run.stop.settled",
        "there is no `budgets.sser` or `budgets.packet_error_rate` to settle"
    );
    check_count(stop.errors.unwrap_or(1), "run.stop.errors", MAX_SYMBOLS)?;
    check_range(stop.precision.unwrap_or(0.5), "run.stop.precision", 1e-6, 1.0)
}
