//! The indices that `channel.select` takes of one axis.

use serde::Deserialize;
use serde_json::Value;

use crate::scenario::{Node, Problem, ensure};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Span {
    from: Option<usize>,
    to: Option<usize>,
    step: Option<usize>,
}

/// The axis has this `length`. A span includes its end.
pub(super) fn indices(choice: &Value, length: usize) -> Result<Vec<usize>, Problem> {
    let node = Node::from_json(choice);
    let check = |index: usize| {
        ensure!(
            index < length,
            "",
            "there is no index {index}; this axis has 0 to {}, counted from 0 in MATLAB's files too",
            length - 1
        );
        Ok(index)
    };
    let indices: Vec<usize> = match choice {
        Value::Array(_) => node.read()?,
        Value::Object(_) => {
            let Span { from, to, step } = node.read()?;
            ensure!(step != Some(0), "step", "must be at least 1");
            (check(from.unwrap_or(0))?..=check(to.unwrap_or(length - 1))?)
                .step_by(step.unwrap_or(1))
                .collect()
        }
        _ => vec![node.read()?],
    };
    ensure!(
        !indices.is_empty(),
        "",
        "this takes nothing; give at least one index, and `from` no later than `to`"
    );
    let mut sorted = indices.clone();
    sorted.sort_unstable();
    if let Some(twice) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Problem::new(
            "",
            format!(
                "index {} is listed twice, and a copy adds no fades",
                twice[0]
            ),
        ));
    }
    indices.into_iter().map(check).collect()
}
