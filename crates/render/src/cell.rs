//! Picks what to show of a point that has too many users to list.

use simolab_orchestrator::report::{Control, Design, Errors, Point, UserPackets};

/// Up to this many users, each gets a line of its own.
pub(crate) const USERS_LISTED: usize = 8;
/// Of more, only the worst few do.
const WORST_LISTED: usize = 4;

/// The places of the `count` highest values, the highest first.
pub(crate) fn highest(values: impl Iterator<Item = f64>, count: usize) -> Vec<usize> {
    let mut ranked: Vec<(usize, f64)> = values.enumerate().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked.iter().take(count).map(|entry| entry.0).collect()
}

/// All users in their order, or of many those with the highest `rates`, the worst first.
pub(crate) fn listed(rates: impl ExactSizeIterator<Item = Option<f64>>) -> Vec<usize> {
    if rates.len() <= USERS_LISTED {
        return (0..rates.len()).collect();
    }
    highest(rates.map(Option::unwrap_or_default), WORST_LISTED)
}

pub(crate) fn listed_by_symbols(errors: &Errors) -> Vec<usize> {
    listed(errors.users.iter().map(|user| user.ser))
}

/// The group with the highest SSER in theory, if groups take turns.
pub(crate) fn worst_group(design: &Design) -> Option<usize> {
    let rates = design.turns.iter().flatten().map(|turn| turn.log10_sser);
    highest(rates, 1).pop()
}

pub(crate) fn members(design: &Design, group: usize) -> &[usize] {
    let groups = design.groups.as_deref().unwrap_or_default();
    groups.get(group).map_or(&[], Vec::as_slice)
}

pub(crate) fn group_of(design: &Design, user: usize) -> Option<usize> {
    (design.groups.iter().flatten()).position(|group| group.contains(&user))
}

pub(crate) fn worst_user(control: &Control) -> Option<(usize, &UserPackets)> {
    let user = control.worst_user?;
    Some((user, control.users.as_ref()?.get(user)?))
}

/// Whether counts of failed cycles describe the link. Under importance sampling they do not.
pub(crate) fn is_counted(point: &Point) -> bool {
    (point.errors.as_ref()).is_none_or(|errors| errors.importance.is_none())
}
