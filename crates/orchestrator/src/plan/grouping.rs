//! Checks the keys that part the users into groups.

use simolab_phy::SumConstellation;

use crate::groups::Groups;
use crate::limits::check_count;
use crate::scenario::{Access, Link, Problem, Scenario, ensure};

const MOST_AT_ONCE: usize = SumConstellation::MAX_USERS;

pub(super) enum Grouping {
    Given(Groups),
    /// The design chooses groups of at most this size.
    Open(usize),
}

pub(super) fn read(link: &Link) -> Result<Grouping, Problem> {
    let users = link.user_count();
    let size = link.group_size.unwrap_or(MOST_AT_ONCE);
    check_count(size as u64, "link.group_size", MOST_AT_ONCE as u64)?;
    let groups = match &link.groups {
        Some(members) => named(members, users, size)?,
        None if users <= size => Groups::one(users),
        None => {
            ensure!(
                link.group_size.is_some(),
                "link.users",
                "there are {users} users, past the limit of {size} who send at once; set `link.group_size`, such \
                 as 2, and the groups take turns"
            );
            check_access(link)?;
            return Ok(Grouping::Open(size));
        }
    };
    if groups.take_turns() {
        check_access(link)?;
    }
    check_levels(link, &groups)?;
    Ok(Grouping::Given(groups))
}

fn check_access(link: &Link) -> Result<(), Problem> {
    ensure!(
        link.access == Access::Noma,
        "link.access",
        "`tdma` does not work with groups; remove it, and set `group_size: 1` for users who each have a turn alone"
    );
    Ok(())
}

pub(super) fn named(members: &[Vec<usize>], users: usize, size: usize) -> Result<Groups, Problem> {
    let mut is_placed = vec![false; users];
    for (index, group) in members.iter().enumerate() {
        let key = format!("link.groups.{index}");
        ensure!(
            (1..=size).contains(&group.len()),
            key,
            "this group has {} users; list at least 1, up to the limit of {size}",
            group.len()
        );
        for &user in group {
            ensure!(
                user < users,
                key,
                "there is no user {user}; the {users} users count from 0, with each `count` spelled out"
            );
            ensure!(!is_placed[user], key, "user {user} is listed twice");
            is_placed[user] = true;
        }
    }
    if let Some(user) = is_placed.iter().position(|is_placed| !is_placed) {
        let message = format!("user {user} is in no group");
        return Err(Problem::new("link.groups", message));
    }
    // One group has no turns to order, and its seats are the users' numbers.
    Ok(match members {
        [_] => Groups::one(users),
        _ => Groups::new(members.to_vec()),
    })
}

fn check_levels(link: &Link, groups: &Groups) -> Result<(), Problem> {
    let users: Vec<_> = link.each_user().collect();
    let most = SumConstellation::MAX_LEVELS;
    for members in groups.all() {
        let mut sums = 1usize;
        for (entry, user) in members.iter().map(|member| users[*member]) {
            sums = sums.saturating_mul(user.order);
            ensure!(
                sums <= most,
                format!("link.users.{entry}.order"),
                "the orders multiply to more than the limit of {most} sum levels; lower them"
            );
        }
    }
    Ok(())
}

/// A group sees a trace only in its own turns, and so would miss steps that an exhaustive one vouches for.
pub(super) fn check_exhaustive(scenario: &Scenario, round_symbols: u64) -> Result<(), Problem> {
    let channel = &scenario.channel;
    let step = channel.coherence_symbols.unwrap_or(1);
    ensure!(
        channel.exhaustive != Some(true) || step.is_multiple_of(round_symbols),
        "channel.exhaustive",
        "groups take turns, so each would meet only some steps of the trace; set `coherence_symbols` to \
         {round_symbols} or a multiple, or remove this key"
    );
    Ok(())
}

/// Users of one group whose lines of sight come from the same direction.
pub(super) fn shared_angle(link: &Link, groups: &Groups) -> Option<Problem> {
    let angles: Vec<f64> = link
        .each_user()
        .map(|(_, user)| user.angle.unwrap_or_default().0)
        .collect();
    let (first, second) = groups.all().iter().find_map(|members| {
        members.iter().enumerate().find_map(|(seat, first)| {
            let later = &members[seat + 1..];
            let second = later.iter().find(|user| angles[**user] == angles[*first])?;
            Some((first, second))
        })
    })?;
    let message = format!(
        "users {first} and {second} send at once from the same angle, where their lines of sight interfere; give \
         each its own `angle`, or part them in `link.groups`"
    );
    Some(Problem::new("link.users", message))
}
