//! The `sweep` section: which values each swept key takes.

use super::document::{Node, Value};
use super::range::{MAX_POINTS, Range};
use super::{Problem, ProblemKind, ensure};

/// One swept key.
pub struct Axis {
    pub key: String,
    pub values: Vec<Node>,
}

/// Reads the axes of `document`, first key first.
pub fn axes(document: &Node) -> Result<Vec<Axis>, Problem> {
    let Some(sweep) = document.get("sweep") else {
        return Ok(Vec::new());
    };
    ensure!(
        matches!(sweep.value, Value::Map(_) | Value::Empty),
        "sweep",
        "expected keys with lists, such as `link.antennas: [64, 128]`"
    );
    let mut axes = Vec::new();
    let mut points = 1;
    for (key, node) in sweep.entries() {
        let values = values(document, key, node)
            .map_err(|p| p.within(key).within("sweep").or_at(node.origin))?;
        points *= values.len();
        ensure!(
            points <= MAX_POINTS,
            "sweep",
            "the sweep passes the limit of {MAX_POINTS} points; split it"
        );
        axes.push(Axis {
            key: key.clone(),
            values,
        });
    }
    Ok(axes)
}

/// The key and value on each axis for point number `index`. The first axis changes slowest.
pub fn choices(axes: &[Axis], mut index: usize) -> Vec<(&str, &Node)> {
    let mut choices = Vec::new();
    for axis in axes.iter().rev() {
        choices.push((axis.key.as_str(), &axis.values[index % axis.values.len()]));
        index /= axis.values.len();
    }
    choices.reverse();
    choices
}

fn values(document: &Node, key: &str, node: &Node) -> Result<Vec<Node>, Problem> {
    ensure!(
        !matches!(key.split('.').next(), Some("sweep" | "version")),
        "",
        "this key cannot be swept"
    );
    match &node.value {
        Value::List(items) if !items.is_empty() => Ok(items.clone()),
        Value::Map(_) if node.get("from").is_some() || node.get("to").is_some() => {
            let texts = node.read::<Range>()?.expand(holds_count(document, key))?;
            Ok(texts
                .into_iter()
                .map(|text| Node::scalar(text, node.origin))
                .collect())
        }
        _ => Err(Problem::new(
            "",
            "expected a dotted key with a list, such as [64, 128], or a range, such as { from: 16, to: 1024, points: 7, scale: log }",
        )),
    }
}

/// Asks the scenario's own types whether `key` takes whole numbers only.
fn holds_count(document: &Node, key: &str) -> bool {
    let mut probe = document.clone();
    probe.set(key, Node::scalar("0.5", document.origin)).is_ok()
        && probe
            .read::<super::Scenario>()
            .is_err_and(|p| p.key == key && p.kind == ProblemKind::NotACount)
}
