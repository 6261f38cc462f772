//! What a file holds, and what its trace is like.

use std::path::Path;

use simolab_channel::Trace;

use super::store::Store;
use crate::report::{FORMAT, InspectedArray, InspectedTrace, Inspection};
use crate::scenario::{Channel, Problem, Text, ensure};
use crate::source::ScenarioError;

const KEYS: [&str; 3] = ["variable", "axes", "select"];

/// Lists the arrays in the file at `path`, and measures its trace.
///
/// `overrides` are `KEY=VALUE` for `channel.variable`, `channel.axes` and `channel.select`. If there are none and
/// the file leaves the trace open, the result says which of them to give.
pub fn inspect(path: &Path, overrides: &[String]) -> Result<Inspection, ScenarioError> {
    let label = path.display().to_string();
    inspection(path, overrides).map_err(|mut problem| {
        if let Some(cause) = problem.message.strip_prefix(&format!("{label}: ")) {
            problem = Problem::new("", cause);
        }
        ScenarioError::new(&label, &problem)
    })
}

fn keys(overrides: &[String]) -> Result<Channel, Problem> {
    let mut text = Text::from_bytes(b"channel: { model: trace }")?;
    for assignment in overrides {
        let assignment = assignment.trim_start();
        let bare = assignment.strip_prefix("channel.").unwrap_or(assignment);
        let key = bare.split(['.', '=']).next().unwrap_or_default().trim();
        ensure!(
            KEYS.contains(&key),
            "",
            "--set takes channel.variable, channel.axes and channel.select here"
        );
        text.set(&format!("channel.{bare}"))?;
    }
    let channel = text.document.get("channel").expect("it was given above");
    channel.read().map_err(|problem| problem.within("channel"))
}

fn inspection(path: &Path, overrides: &[String]) -> Result<Inspection, Problem> {
    let keys = keys(overrides)?;
    let mut store = Store::open(path)?;
    let arrays = store.arrays().iter().map(|array| InspectedArray {
        name: array.name.clone(),
        shape: array.shape.clone(),
        element: array.element.to_string(),
    });
    let mut inspection = Inspection {
        format: FORMAT,
        kind: store
            .format()
            .map(|format| format.to_string())
            .unwrap_or_default(),
        arrays: arrays.collect(),
        ..Inspection::default()
    };
    match store.choose(&keys, None) {
        Ok((array, _)) => {
            let (trace, _) = store.load(&keys, None)?;
            inspection.trace = Some(measured(&trace, &inspection.arrays[array].name));
        }
        Err(problem) if overrides.is_empty() => inspection.no_trace = Some(problem.to_string()),
        Err(problem) => return Err(problem),
    }
    Ok(inspection)
}

fn measured(trace: &Trace, name: &str) -> InspectedTrace {
    let (steps, antennas, _) = trace.dim();
    let memory = trace.memory();
    let is_frozen = memory.fade == steps;
    let power = |power: &f64| (*power > 0.0).then(|| 10.0 * power.log10());
    InspectedTrace {
        variable: name.to_owned(),
        steps: steps as u64,
        antennas,
        powers_db: trace.mean_powers().iter().map(power).collect(),
        correlations: trace.antenna_correlations(),
        silent_steps: trace
            .silent_steps()
            .iter()
            .map(|silent| silent.map_or(0, |(_, count)| count as u64))
            .collect(),
        coherence_steps: if is_frozen {
            steps
        } else {
            memory.fade.div_ceil(2)
        } as u64,
        independent_fades: memory.period as f64 / memory.fade.max(memory.shadow) as f64,
        period_steps: Some(memory.period as u64).filter(|_| memory.period < steps),
    }
}
