//! Which of a file's arrays is the trace.

use simolab_arrays::ArrayInfo;

use super::axes::tuple;
use crate::scenario::{Channel, Problem, ensure, excerpt};

/// A message lists at most this many.
const LISTED: usize = 12;

fn listed<'a>(arrays: impl Iterator<Item = &'a ArrayInfo> + Clone) -> String {
    let line = |array: &ArrayInfo| {
        format!(
            "\n  {} {} {}",
            excerpt(&array.name),
            tuple(&array.shape),
            array.element
        )
    };
    let mut text: String = arrays.clone().take(LISTED).map(line).collect();
    if let more @ 1.. = arrays.count().saturating_sub(LISTED) {
        text += &format!("\n  and {more} more, which `simolab inspect` shows");
    }
    text
}

pub(super) fn choose(arrays: &[ArrayInfo], keys: &Channel) -> Result<usize, Problem> {
    let is_lone = matches!(arrays, [array] if array.name.is_empty());
    let index = match &keys.variable {
        Some(_) if is_lone => {
            return Err(Problem::new(
                "channel.variable",
                "there is one array, which has no name; remove this key",
            ));
        }
        Some(name) => {
            let found = arrays
                .iter()
                .position(|array| array.name == name.trim_start_matches('/'));
            let unknown = || {
                format!(
                    "there is no array `{}`; the file has:{}",
                    excerpt(name),
                    listed(arrays.iter())
                )
            };
            found.ok_or_else(|| Problem::new("channel.variable", unknown()))?
        }
        None if is_lone => 0,
        None => only_candidate(arrays)?,
    };
    let element = &arrays[index].element;
    ensure!(
        element.is_complex(),
        "channel.trace",
        "the array holds {element}; save it as complex64 or complex128"
    );
    Ok(index)
}

/// A complex scalar or vector is no candidate beside a larger array.
fn only_candidate(arrays: &[ArrayInfo]) -> Result<usize, Problem> {
    let complex = || (0..arrays.len()).filter(|index| arrays[*index].element.is_complex());
    let is_matrix = |index: &usize| {
        arrays[*index]
            .shape
            .iter()
            .filter(|length| **length > 1)
            .count()
            > 1
    };
    let has_matrix = complex().any(|index| is_matrix(&index));
    let candidates: Vec<usize> = complex()
        .filter(|index| is_matrix(index) || !has_matrix)
        .collect();
    match candidates[..] {
        [only] => Ok(only),
        [] if arrays.is_empty() => Err(Problem::new(
            "channel.trace",
            "the file has no numeric array; take the channel out of any cell or object",
        )),
        [] => {
            let message = format!(
                "no array is complex; save the channel as one that is. The file has:{}",
                listed(arrays.iter())
            );
            Err(Problem::new("channel.trace", message))
        }
        [first, ..] => {
            let message = format!(
                "several arrays could be the channel; name one, as with `variable: {}`:{}",
                excerpt(&arrays[first].name),
                listed(candidates.iter().map(|index| &arrays[*index]))
            );
            Err(Problem::new("channel.variable", message))
        }
    }
}
