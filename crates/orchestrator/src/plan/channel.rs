//! The fading model of a point.

use std::sync::Arc;

use simolab_channel::{Fading, Model, SimdPath, Trace};

use super::Script;
use super::limits::{MAX_SYMBOLS, check_count, check_level, check_memory};
use crate::scenario::{Channel, ChannelModel, Problem, Scenario, Simd, ensure, word_for};

/// Refuses keys that the model has no use for, unless they are `excused`.
pub(super) fn check_keys(channel: &Channel, excused: &dyn Fn(&str) -> bool) -> Result<(), Problem> {
    let (rician, trace) = (channel.model == ChannelModel::Rician, channel.model == ChannelModel::Trace);
    let keys = [
        ("channel.k_factor", channel.k_factor.is_some() && !rician, "it needs `model: rician`"),
        ("channel.trace", channel.trace.is_some() && !trace, "it needs `model: trace`"),
        ("channel.normalize", channel.normalize.is_some() && !trace, "it needs `model: trace`"),
        ("channel.exhaustive", channel.exhaustive.is_some() && !trace, "it needs `model: trace`"),
        ("channel.correlation", channel.correlation.is_some() && trace, "a trace has its own correlation"),
        ("channel.doppler", channel.doppler.is_some() && trace, "a trace has its own course in time"),
    ];
    for (key, unused, reason) in keys {
        ensure!(!unused || excused(key), key, "this key would be ignored, as {reason}");
    }
    ensure!(
        !rician || channel.k_factor.is_some(),
        "channel.k_factor",
        "`model: rician` needs this key, such as 7 dB"
    );
    Ok(())
}

pub(super) fn model(
    scenario: &Scenario,
    script: &Script,
    symbols: u64,
    trace: Option<Arc<Trace>>,
    warnings: &mut Vec<Problem>,
) -> Result<Model, Problem> {
    let (link, channel) = (&scenario.link, &scenario.channel);
    let coherence = channel.coherence_symbols.unwrap_or(1);
    check_count(coherence, "channel.coherence_symbols", MAX_SYMBOLS)?;
    let mut model = Model::new(link.antennas, link.users.len());
    model.simd = simd_path(scenario.run.simd)?;
    model.fading = if let Some(trace) = trace {
        check_trace(&trace, scenario, script, symbols.div_ceil(coherence), warnings)?;
        Fading::Trace(trace, coherence)
    } else if let Some(doppler) = channel.doppler.filter(|_| channel.model != ChannelModel::Trace) {
        let frequency = doppler.0 / scenario.run.symbol_rate.0;
        ensure!(coherence == 1, "channel.doppler", "give this or `coherence_symbols`, not both");
        ensure!(
            frequency <= 0.25,
            "channel.doppler",
            "the limit is a quarter of the symbol rate; remove the key for fading that is new at every symbol"
        );
        if frequency * (MAX_SYMBOLS as f64) < 1.0 {
            Fading::Block(MAX_SYMBOLS)
        } else {
            Fading::Doppler(frequency)
        }
    } else {
        Fading::Block(coherence)
    };
    check_memory(model.memory_bytes(), "link.antennas", "the channel's buffers", "use fewer antennas")?;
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
    let link = &scenario.link;
    for (index, power) in trace.mean_powers().into_iter().enumerate() {
        check_level(
            power * script.planned.path_gains[index] * link.users[index].power.0 / script.unit(),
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
        let message =
            format!("the trace ends after step {time} and is played in a loop, which adds no fades");
        warnings.push(Problem::new("channel.model", message));
    }
    Ok(())
}

fn simd_path(choice: Simd) -> Result<SimdPath, Problem> {
    let name = word_for(choice);
    SimdPath::available()
        .find(|path| choice == Simd::Auto || path.to_string() == name)
        .ok_or_else(|| Problem::new("run.simd", format!("this processor has no {name}; use `auto`")))
}
