//! Keeps a warning that applies to each user of a cell from filling the screen.

use std::collections::HashMap;

use crate::cell::USERS_LISTED;

/// What is left of a warning's first line without its numbers.
fn kind(warning: &str) -> String {
    let line = warning.lines().next().unwrap_or_default();
    line.chars().filter(|c| c.is_alphabetic()).collect()
}

/// `warnings` in their order. Of more than eight that differ only in numbers, the first stands for all.
pub fn brief(warnings: &[String]) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    for warning in warnings {
        *counts.entry(kind(warning)).or_default() += 1;
    }
    let mut shown = Vec::new();
    for warning in warnings {
        let kind = kind(warning);
        match counts.get(&kind) {
            None => {}
            Some(..=USERS_LISTED) => shown.push(warning.clone()),
            Some(count) => {
                let more = count - 1;
                shown.push(format!(
                    "{warning}\n({more} more like this are in the JSON)"
                ));
                counts.remove(&kind);
            }
        }
    }
    shown
}
