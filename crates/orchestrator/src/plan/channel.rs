//! The fading model of a point.

use simolab_channel::{Model, SimdPath, Trace};

use super::script::Script;
use crate::limits::{check_level, check_memory};
use crate::parts::Support;
use crate::scenario::{Estimator, Problem, Scenario, Simd, word_for};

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
        check_trace(&trace.gains, scenario, script, steps, warnings)?;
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
    trace: &Trace,
    scenario: &Scenario,
    script: &Script,
    steps: u64,
    warnings: &mut Vec<Problem>,
) -> Result<(), Problem> {
    let (time, ..) = trace.dim();
    let users = scenario.link.each_user().zip(trace.mean_powers());
    for (index, ((_, user), power)) in users.enumerate() {
        check_level(
            power * script.planned.path_gains[index] * user.power.0 / script.unit(),
            "channel.trace",
        )?;
        if !(0.8..=1.25).contains(&power) {
            let message = format!(
                "user {index} has a mean power of {power:.2e} in the trace, while the design assumes 1; consider `normalize: true`"
            );
            warnings.push(Problem::new("channel.trace", message));
        }
    }
    if steps > time as u64 && scenario.channel.exhaustive != Some(true) {
        let message = format!(
            "the trace ends after step {time} and is played in a loop, which adds no fades"
        );
        warnings.push(Problem::new("channel.model", message));
    }
    Ok(())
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
