//! Checks that the estimator and the stop rules suit the rest of the scenario.

use simolab_channel::PacketChannel;

use super::point::Plan;
use super::{Blocks, Cycle};
use crate::limits::{MAX_SYMBOLS, check_count, check_memory, check_range};
use crate::report::format;
use crate::scenario::{Estimator, Problem, Stop, ensure};

/// The longest turn that importance sampling draws whole.
const MAX_TURN_SYMBOLS: u64 = 1 << 16;

pub(super) fn check(plan: &Plan) -> Result<(), Problem> {
    match plan.scenario.run.estimator {
        Estimator::Waveform => {}
        Estimator::Importance => check_importance(plan)?,
        Estimator::Direct => check_direct(plan)?,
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
    if let Some(cycle) = &plan.cycle {
        check_rare_packets(plan, cycle)?;
    }
    if let Some(blocks) = plan.blocks() {
        return check_rare_blocks(plan, blocks);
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

fn check_rare_blocks(plan: &Plan, blocks: Blocks) -> Result<(), Problem> {
    check_borders(plan, blocks.symbols, "block")?;
    let groups = plan.script.groups.count();
    let bytes = 32 * blocks.symbols * (plan.model.antennas * groups) as u64;
    check_memory(
        bytes,
        "run.estimator",
        "the tilted blocks",
        "use shorter ones, or fewer antennas",
    )?;
    // Only a moving channel can still fail here, and the longest turn is the first to.
    let stretch = plan.script.stretch_at(0);
    let shapes = (0..groups).map(|group| (group, plan.drawn_shape(blocks, stretch, group)));
    let (group, shape) = shapes
        .max_by_key(|(_, shape)| shape.blocks)
        .expect("there is a group");
    plan.tilted_blocks(&shape, stretch, group)
        .map(drop)
        .map_err(|error| {
            Problem::new(
                "run.estimator",
                format!("for importance sampling {error}; shorten the message or use `waveform`"),
            )
        })
}

/// Every segment starts with a `unit` of so many `symbols`.
fn check_borders(plan: &Plan, symbols: u64, unit: &str) -> Result<(), Problem> {
    for segment in &plan.script.segments {
        let late = segment.symbols.start % symbols;
        let name = &segment.name;
        let period = format::si(plan.seconds(symbols), "s");
        let start = plan.seconds(segment.symbols.start - late);
        ensure!(
            late == 0,
            "script",
            "`{name}` starts within a {unit}, and importance sampling cannot draw a packet that straddles a change; \
             move the step to a multiple of the {unit} of {period}, such as {start} s, or use `waveform`"
        );
    }
    Ok(())
}

fn check_direct(plan: &Plan) -> Result<(), Problem> {
    let Some(obstacle) = plan.features.direct_obstacle() else {
        return Ok(());
    };
    let message = format!("`direct` has no antenna samples for {obstacle}; use `waveform`");
    Err(Problem::new("run.estimator", message))
}

fn check_rare_packets(plan: &Plan, cycle: &Cycle) -> Result<(), Problem> {
    let lengths = cycle.turns.iter().map(|turn| turn.end - turn.start);
    let longest = lengths.fold(0, u64::max);
    ensure!(
        longest <= MAX_TURN_SYMBOLS,
        "run.estimator",
        "importance sampling draws packets of up to {MAX_TURN_SYMBOLS} symbols, and these have {longest}; shorten \
         the message or use `waveform`"
    );
    check_borders(plan, cycle.symbols, "cycle")?;
    if plan.blocks().is_some() {
        return Ok(());
    }
    let states = plan.script.extremes();
    let bytes = states
        .map(|(conditions, _)| PacketChannel::memory_bytes(&plan.model, &conditions, longest));
    let each_turn = bytes.fold(0, u64::max);
    check_memory(
        each_turn * cycle.turns.len() as u64,
        "run.estimator",
        "the packets",
        "use fewer users or antennas, or shorter messages",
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
