//! The fading model of a point.

use simolab_channel::{Model, SimdPath, Trace};

use super::script::Script;
use crate::limits::{check_level, check_memory};
use crate::parts::{LoadedTrace, Support};
use crate::scenario::{Estimator, Problem, Scenario, Simd, ensure, word_for};

/// `channel` is what the scenario's model supports.
pub(super) fn model(
    scenario: &Scenario,
    script: &Script,
    channel: &Support,
    symbols: u64,
    warnings: &mut Vec<Problem>,
) -> Result<Model, Problem> {
    let mut model = Model::new(scenario.link.antennas, script.groups.width());
    model.simd = simd_path(scenario.run.simd)?;
    if let Some(fading) = &channel.fading {
        model.fading = fading.clone();
    }
    if let Some(trace) = &channel.trace {
        let steps = symbols.div_ceil(scenario.channel.coherence_symbols.unwrap_or(1));
        check_trace(trace, scenario, script, steps, warnings)?;
    }
    // Importance sampling follows no channel through time, so its groups have no emulators.
    let emulators = match scenario.run.estimator {
        Estimator::Importance => 1,
        _ => script.groups.count() as u64,
    };
    check_memory(
        emulators * model.memory_bytes(),
        "link.antennas",
        "the channel's buffers",
        "use fewer antennas",
    )?;
    Ok(model)
}

fn check_trace(
    trace: &LoadedTrace,
    scenario: &Scenario,
    script: &Script,
    steps: u64,
    warnings: &mut Vec<Problem>,
) -> Result<(), Problem> {
    let (time, ..) = trace.gains.dim();
    let users = scenario.link.each_user().zip(trace.gains.mean_powers());
    for (index, ((_, user), power)) in users.enumerate() {
        ensure!(
            power > 0.0,
            "channel.trace",
            "user {index} has no signal at any step; leave it out with `select`"
        );
        let received = power * script.planned.path_gains[index] * user.power.0;
        check_level(received / script.unit(), "channel.trace")?;
        if !(0.8..=1.25).contains(&power) {
            let message = format!(
                "user {index} has a mean power of {power:.2e} in the trace, while the design assumes 1; consider \
                 `path_gains: trace` to design for it, or `normalize: true` to take it out"
            );
            warnings.push(Problem::new("channel.trace", message));
        }
    }
    warnings.extend(silence(&trace.gains));
    warnings.extend(trace.facts.removed_gains.as_deref().and_then(erased_gap));
    if trace.facts.path_gains.is_some()
        && scenario
            .link
            .users
            .iter()
            .any(|user| user.distance.is_some())
    {
        let message = "the path loss of a user's `distance` comes on top of that in the trace; remove the distances";
        warnings.push(Problem::new("channel.path_gains", message));
    }
    if steps > time as u64 && scenario.channel.exhaustive != Some(true) {
        let message = format!(
            "the trace ends after step {time} and is played in a loop, which adds no fades"
        );
        warnings.push(Problem::new("channel.model", message));
    }
    Ok(())
}

fn silence(trace: &Trace) -> Option<Problem> {
    let silent = trace.silent_steps();
    let (user, (first, count)) = silent
        .iter()
        .enumerate()
        .find_map(|(user, steps)| Some((user, (*steps)?)))?;
    let others = match silent.iter().flatten().count() - 1 {
        0 => String::new(),
        more => format!(", and {more} more users have such steps"),
    };
    let message = format!(
        "user {user} has no signal in {count} of {} steps, the first being step {first}{others}; they are played as \
         outages, unless `select` leaves them out",
        trace.dim().0
    );
    Some(Problem::new("channel.select", message))
}

/// Says so if the users' mean powers, which were `removed`, lay further apart than chance puts them.
fn erased_gap(removed: &[f64]) -> Option<Problem> {
    let [lowest, highest] = [f64::min, f64::max].map(|pick| removed.iter().copied().reduce(pick));
    let gap = 10.0 * (highest? / lowest?).log10();
    let message = format!(
        "this erases a gap of {gap:.1} dB between the users' powers; `path_gains: trace` in its place keeps it"
    );
    (gap > 1.0).then(|| Problem::new("channel.normalize", message))
}

pub(super) fn simd_path(choice: Simd) -> Result<SimdPath, Problem> {
    let name = word_for(choice);
    SimdPath::available()
        .find(|path| choice == Simd::Auto || path.to_string() == name)
        .ok_or_else(|| {
            Problem::new(
                "run.simd",
                format!("this processor has no {name}; use `auto`"),
            )
        })
}
