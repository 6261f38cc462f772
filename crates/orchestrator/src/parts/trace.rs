//! A measured channel.

use std::sync::Arc;

use simolab_channel::Fading;

use super::recipe::{ChannelRecipe, Memory, Support};
use super::scattering::{coherence, of_fading};
use super::setup::{PartError, Setup};

pub(super) const KEYS: &[&str] = &[
    "trace",
    "variable",
    "axes",
    "select",
    "path_gains",
    "normalize",
    "exhaustive",
    "coherence_symbols",
];

pub(super) fn factory(setup: &Setup) -> Result<ChannelRecipe, PartError> {
    let scenario = setup.context.scenario;
    let trace = setup
        .context
        .traces
        .get(&scenario.channel, &scenario.link)
        .map_err(PartError)?;
    let coherence = coherence(setup)?;
    let fading = trace.as_ref().map_or(Fading::Block(coherence), |trace| {
        let gains = if setup.context.groups.take_turns() {
            Arc::new(trace.gains.of_users(setup.user_numbers()))
        } else {
            trace.gains.clone()
        };
        Fading::Trace(gains, coherence)
    });
    let support = Support {
        title: "the trace".to_owned(),
        obstacle: Some("a trace, which is given and cannot be tilted"),
        over_the_air: true,
        memory: Some(Memory {
            block: Some(coherence),
            burst: None,
        }),
        trace,
        ..Support::default()
    };
    Ok(of_fading(setup, fading, support))
}
