//! What a checkpoint was run with, so that results of different campaigns are never joined.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Campaign;
use crate::parts::{Parts, TraceFacts};
use crate::plan::{Stored, StoredScheme};
use crate::scenario::{Node, Scenario};
use crate::source::Source;

/// What was run. The scenario is kept as it was written, and is compared only after this version has
/// read it, so that keys added since do not make it look different.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    name: String,
    scenario: Value,
    schemes: Vec<StoredScheme>,
    /// The CRC-32 of each point's trace file.
    traces: Vec<Option<u32>>,
    /// What was measured of each. It follows from the file, and the first checkpoints lack it.
    #[serde(default)]
    trace_facts: Vec<Option<TraceFacts>>,
    /// The name and version of each part that is not built in.
    #[serde(default)]
    parts: BTreeSet<String>,
}

impl Identity {
    pub(crate) fn of(campaign: &Campaign) -> Self {
        let schemes = campaign
            .points
            .iter()
            .flat_map(|plan| &plan.script.schemes)
            .map(|scheme| StoredScheme::of(scheme));
        let traces = campaign
            .points
            .iter()
            .map(|plan| Some(plan.parts.channel().support.trace.as_ref()?.crc))
            .collect();
        Self {
            name: campaign.name.clone(),
            scenario: campaign.source.text.document.to_text_json(),
            schemes: schemes.collect(),
            traces,
            parts: campaign
                .points
                .iter()
                .flat_map(|plan| plan.parts.versions.clone())
                .collect(),
            trace_facts: campaign
                .points
                .iter()
                .map(|plan| plan.trace.clone())
                .collect(),
        }
    }

    /// The campaign, for interpreting its results.
    pub(crate) fn campaign(&self, parts: &Parts) -> Result<Campaign, String> {
        let mut document = Node::from_json(&self.scenario);
        document
            .set_default("name", &self.name)
            .map_err(|problem| problem.to_string())?;
        let source = Source::stored(&self.name, document);
        let stored = Stored {
            schemes: self.schemes.clone(),
            traces: self.trace_facts.clone(),
        };
        Campaign::plan(source, parts, Some(stored), &mut |_| {}).map_err(|error| error.to_string())
    }

    /// Takes what this lacks from `other`, which is of the same campaign.
    pub(crate) fn complete_from(&mut self, other: &Self) {
        if self.trace_facts.is_empty() {
            self.trace_facts.clone_from(&other.trace_facts);
        }
    }

    /// The first thing in which `other` was run differently.
    pub(crate) fn difference(&self, other: &Self, parts: &Parts) -> Option<String> {
        let points = |identity: &Self| -> Result<Value, String> {
            // The instruction set and the title have no effect on counts.
            let neutral = |mut scenario: Scenario| {
                (scenario.name, scenario.sweep, scenario.run.simd) =
                    (None, None, Default::default());
                scenario
            };
            let points: Vec<Scenario> = identity
                .campaign(parts)?
                .points
                .into_iter()
                .map(|plan| neutral(plan.scenario))
                .collect();
            serde_json::to_value(points).map_err(|error| error.to_string())
        };
        let keys = (self.scenario != other.scenario).then(|| match (points(self), points(other)) {
            (Ok(ours), Ok(theirs)) => {
                first_difference(&ours, &theirs).map(|path| match path.split_once('.') {
                    Some((_, key)) => format!("`{key}`"),
                    None => "the sweep".to_owned(),
                })
            }
            (Err(error), _) | (_, Err(error)) => Some(error),
        });
        let inputs = [
            (self.traces != other.traces, "the trace file"),
            (self.schemes != other.schemes, "the designed levels"),
        ];
        let part = self
            .parts
            .symmetric_difference(&other.parts)
            .next()
            .cloned();
        keys.flatten().or(part).or(inputs
            .into_iter()
            .find(|input| input.0)
            .map(|input| input.1.to_owned()))
    }
}

/// The dotted path at which two values first differ.
fn first_difference(a: &Value, b: &Value) -> Option<String> {
    let below = |key: String, a: &Value, b: &Value| {
        first_difference(a, b).map(|rest| {
            if rest.is_empty() {
                key
            } else {
                format!("{key}.{rest}")
            }
        })
    };
    match (a, b) {
        (Value::Object(x), Value::Object(y)) => x
            .keys()
            .chain(y.keys())
            .find_map(|key| below(key.clone(), &a[key], &b[key])),
        (Value::Array(x), Value::Array(y)) if x.len() == y.len() => {
            (0..x.len()).find_map(|index| below(index.to_string(), &a[index], &b[index]))
        }
        _ => (a != b).then(String::new),
    }
}
